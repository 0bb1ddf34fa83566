//! Where the head would be, if the subject is someone standing.

use crate::model::face::Face;
use crate::model::geometry::{Area, Size};
use crate::model::saliency::{SIDE, Saliency};

/// Cells of at least this saliency make up the subject's shape.
const SALIENT: u8 = 80;
/// From this height over width a shape may be a standing figure, and from this it is taken for one.
const TALL: (f64, f64) = (2.2, 3.0);
/// The most that such a guess counts for, where a face that was seen counts for 1.
const CERTAINTY: f64 = 0.15;
const HEADS_TO_A_FIGURE: f64 = 7.0;

impl Saliency {
    /// The top of a tall subject, as a doubtful face. `source` is the size of all of the picture.
    pub(in crate::subject) fn likely_head(&self, source: Size) -> Option<Face> {
        let shape = self.largest_shape();
        let (top, bottom) = (shape.iter().min()? / SIDE, shape.iter().max()? / SIDE + 1);
        let (cell_width, cell_height) =
            (f64::from(source.width) / SIDE as f64, f64::from(source.height) / SIDE as f64);
        let rows = (bottom - top) as f64;
        let (height, mean_width) = (rows * cell_height, shape.len() as f64 / rows * cell_width);
        let tallness = ((height / mean_width - TALL.0) / (TALL.1 - TALL.0)).min(1.0);
        // What runs out of the top has no head in the picture.
        if tallness <= 0.0 || top == 0 || bottom - top < SIDE / 3 {
            return None;
        }
        let head_rows = rows / HEADS_TO_A_FIGURE;
        let columns = shape
            .iter()
            .filter(|cell| ((*cell / SIDE - top) as f64) < head_rows)
            .map(|cell| (cell % SIDE) as f64 + 0.5);
        let (middle, width) = (
            columns.clone().sum::<f64>() / columns.count() as f64,
            head_rows * cell_height / cell_width,
        );
        let left = (middle - width / 2.0).max(0.0);
        let area = Area {
            x: left,
            y: top as f64,
            width: width.min(SIDE as f64 - left),
            height: head_rows,
        };
        Some(Face {
            area: area.scaled(1.0 / SIDE as f64, 1.0 / SIDE as f64),
            certainty: CERTAINTY * tallness,
        })
    }

    /// The cells of the connected salient region that holds the most.
    fn largest_shape(&self) -> Vec<usize> {
        let mut is_open: Vec<_> = self.cells.iter().map(|cell| *cell >= SALIENT).collect();
        let shape_from = |seed: usize| {
            let mut shape = Vec::from_iter(std::mem::take(&mut is_open[seed]).then_some(seed));
            let mut done = 0;
            while let Some(&cell) = shape.get(done) {
                let near = |at: usize| at.saturating_sub(1)..(at + 2).min(SIDE);
                let neighbours =
                    near(cell / SIDE).flat_map(|y| near(cell % SIDE).map(move |x| y * SIDE + x));
                shape.extend(neighbours.filter(|other| std::mem::take(&mut is_open[*other])));
                done += 1;
            }
            shape
        };
        let held =
            |shape: &Vec<usize>| shape.iter().map(|cell| u32::from(self.cells[*cell])).sum::<u32>();
        (0..SIDE * SIDE).map(shape_from).max_by_key(held).unwrap_or_default()
    }
}
