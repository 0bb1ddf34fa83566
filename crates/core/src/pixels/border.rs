//! Finding where a border of one colour, or of transparency, ends.

use crate::model::geometry::{Rect, Size};
use crate::model::raster::Raster;
use crate::model::transform::Trim;

/// Without a tolerance, this much is noise in any file.
const FAINT: u8 = 10;
/// Compression leaves ripples around an edge, up to this strong and this far out.
const RIPPLE: u8 = 48;
const RIPPLE_REACH: usize = 16;

/// What each row and column holds that is not border, over all the frames it is shown.
pub(crate) struct Border {
    trim: Trim,
    /// Whether the source's edges may ripple.
    is_lossy: bool,
    colour: Option<[u8; 4]>,
    columns: Vec<Line>,
    rows: Vec<Line>,
}

/// The pixels that differ at all, and those that differ by more than a ripple.
#[derive(Clone, Copy, Default)]
struct Line {
    faint: u32,
    strong: u32,
}

impl Border {
    pub(crate) fn new(trim: Trim, size: Size, is_lossy: bool) -> Self {
        let lines = |side: u32| vec![Line::default(); side as usize];
        let colour = trim.colour.map(|[red, green, blue]| [red, green, blue, 255]);
        Self { trim, is_lossy, colour, columns: lines(size.width), rows: lines(size.height) }
    }

    pub(crate) fn examine(&mut self, frame: Raster) {
        // What is transparent is alike, whatever colour is stored there.
        let frame = frame.premultiplied();
        match frame.layout.channels() {
            1 => self.count(&frame, |[grey]| [grey, grey, grey, 255]),
            3 => self.count(&frame, |[red, green, blue]| [red, green, blue, 255]),
            _ => self.count(&frame, |pixel| pixel),
        }
    }

    fn count<const N: usize>(&mut self, frame: &Raster, rgba: impl Fn([u8; N]) -> [u8; 4]) {
        let pixels = frame.data.as_chunks::<N>().0;
        let corner = if self.trim.from_last_corner { pixels.len() - 1 } else { 0 };
        let (border, tolerance) = (
            *self.colour.get_or_insert(rgba(pixels[corner])),
            self.trim.tolerance.unwrap_or(FAINT),
        );
        for (row, pixels) in
            self.rows.iter_mut().zip(pixels.chunks_exact(frame.size.width as usize))
        {
            for (column, pixel) in self.columns.iter_mut().zip(pixels) {
                let difference =
                    rgba(*pixel).iter().zip(border).map(|(a, b)| a.abs_diff(b)).fold(0, u8::max);
                let (faint, strong) =
                    (u32::from(difference > tolerance), u32::from(difference > RIPPLE));
                *column = Line { faint: column.faint + faint, strong: column.strong + strong };
                *row = Line { faint: row.faint + faint, strong: row.strong + strong };
            }
        }
    }

    /// All of the picture if it is nothing but border.
    pub(crate) fn inside(&self) -> Rect {
        let span = |lines: &[Line]| {
            let first = self.depth(lines.iter())?;
            Some((
                first as u32,
                lines.len().checked_sub(first + self.depth(lines.iter().rev())?)?.max(1) as u32,
            ))
        };
        match (span(&self.columns), span(&self.rows)) {
            (Some((x, width)), Some((y, height))) => Rect { x, y, width, height },
            _ => Size::new(self.columns.len() as u32, self.rows.len() as u32).whole(),
        }
    }

    /// How many of the lines are border.
    fn depth<'a>(&self, mut lines: impl Iterator<Item = &'a Line> + Clone) -> Option<usize> {
        if self.trim.tolerance.is_some() || !self.is_lossy {
            return lines.position(|line| line.faint > 0);
        }
        // A stray pixel or two is noise, and so is what is faint just before a strong edge.
        let first = lines.clone().position(|line| line.faint > 2 || line.strong > 0)?;
        Some(
            first
                + lines
                    .skip(first)
                    .take(RIPPLE_REACH)
                    .position(|line| line.strong > 0)
                    .unwrap_or(0),
        )
    }
}
