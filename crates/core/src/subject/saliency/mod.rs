//! Where the subject of a picture is, and the window that keeps most of it.

mod cues;
mod figure;
mod sums;

use self::cues::Thumbnail;
use self::sums::Sums;
use super::window::best;
use crate::model::geometry::{Area, Rect, Size};
use crate::model::raster::Raster;
use crate::model::saliency::{SIDE, Saliency};
use crate::model::transform::Point;

/// How much saliency a window at the very edge forfeits against one in the middle.
const CENTRE_PULL: f64 = 0.1;
/// What lies further inside a window than this share of its side counts extra, by `INNER_WEIGHT`.
/// That leaves the subject room to breathe.
const MARGIN: f64 = 0.08;
const INNER_WEIGHT: f64 = 0.5;
/// A picture whose strongest contrast is below this distance in CIELAB is flat.
const LEAST_CONTRAST: f64 = 2.0;

impl Saliency {
    /// From an RGBA thumbnail of `SIDE` by `SIDE`.
    pub(crate) fn of(rgba: &Raster) -> Self {
        let thumbnail = Thumbnail::new(rgba);
        let mut map = vec![0.0; SIDE * SIDE];
        // Each cue shares out `weight` among the visible pixels.
        let mut add = |cue: &[f64], weight: f64| {
            let visible =
                || cue.iter().zip(&thumbnail.opacity).map(|(value, opacity)| value * opacity);
            let total = visible().sum::<f64>().max(1e-3);
            map.iter_mut().zip(visible()).for_each(|(cell, value)| *cell += weight * value / total);
        };
        let contrast = thumbnail.surround_contrast();
        if contrast.iter().any(|squared| *squared >= LEAST_CONTRAST.powi(2)) {
            add(&contrast, 1.0);
            add(&thumbnail.enclosure(), 1.0);
            add(&thumbnail.border_contrast(), 1.0);
        }
        // On a transparent ground, being there at all stands out, even in one flat colour.
        let uncovered = 1.0 - thumbnail.opacity.iter().sum::<f64>() / (SIDE * SIDE) as f64;
        add(&thumbnail.opacity, 3.0 * uncovered);
        // The background's share would otherwise dilute the subject against the pull to the centre.
        let floor = *map.clone().select_nth_unstable_by(SIDE * SIDE / 2, f64::total_cmp).1 / 2.0;
        map.iter_mut().for_each(|value| *value -= floor);
        let peak = map.iter().copied().fold(1e-9, f64::max);
        Self { cells: map.iter().map(|value| (value / peak * 255.0).round() as u8).collect() }
    }

    /// The window of size `size` inside `within` that holds the most. `source` is the size of all.
    pub(super) fn best_window(&self, source: Size, within: Rect, size: Size) -> Rect {
        let sums = Sums::new(|x, y| f64::from(self.cells[y * SIDE + x]));
        best(within, size, held_in_windows(sums, source, within, size))
    }

    /// Scores a window by its share of the saliency, about 0 to 1.
    pub(super) fn share_in_windows(
        &self,
        source: Size,
        within: Rect,
        size: Size,
    ) -> impl Fn(Area, f64) -> f64 {
        let sums = Sums::new(|x, y| f64::from(self.cells[y * SIDE + x]));
        let total =
            sums.under(Size::new(SIDE as u32, SIDE as u32).whole().into()) * (1.0 + INNER_WEIGHT);
        let held = held_in_windows(sums, source, within, size);
        move |window, off_centre| held(window, off_centre) / total.max(1.0)
    }

    /// One point for the subject: the centre of mass of the most salient ninth of the picture.
    pub(crate) fn focus(&self) -> Point {
        let whole = Size::new(SIDE as u32, SIDE as u32);
        let window = self.best_window(whole, whole.whole(), whole.scaled(1.0 / 3.0));
        let (mut mass, mut x_moment, mut y_moment) = (0.0, 0.0, 0.0);
        for y in window.y..window.bottom() {
            for x in window.x..window.right() {
                let value = f64::from(self.cells[y as usize * SIDE + x as usize]).powi(2);
                mass += value;
                x_moment += value * (f64::from(x) + 0.5);
                y_moment += value * (f64::from(y) + 0.5);
            }
        }
        let share = |moment: f64| if mass > 0.0 { moment / mass / SIDE as f64 } else { 0.5 };
        Point { x: share(x_moment), y: share(y_moment) }
    }
}

/// Scores windows of this size by what they hold, with a margin and a pull to the centre.
fn held_in_windows(
    sums: Sums<f64>,
    source: Size,
    within: Rect,
    size: Size,
) -> impl Fn(Area, f64) -> f64 {
    let to_cells = (SIDE as f64 / f64::from(source.width), SIDE as f64 / f64::from(source.height));
    // A side that cannot move gains nothing from a margin.
    let margin = |side: u32, room: u32| if side < room { MARGIN } else { 0.0 };
    let margin = (margin(size.width, within.width), margin(size.height, within.height));
    move |window, off_centre| {
        let area = window.scaled(to_cells.0, to_cells.1);
        let inner = Area {
            width: area.width * (1.0 - 2.0 * margin.0),
            height: area.height * (1.0 - 2.0 * margin.1),
            ..area.moved(area.width * margin.0, area.height * margin.1)
        };
        (sums.under(area) + INNER_WEIGHT * sums.under(inner)) * (1.0 - CENTRE_PULL * off_centre)
    }
}
