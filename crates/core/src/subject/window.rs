//! Choosing one window by faces and saliency together.

use super::heads::{self, Heads};
use crate::model::face::Face;
use crate::model::geometry::{Area, Rect, Size};
use crate::model::saliency::Saliency;
use crate::plan::window::{Keep, Search};

/// Positions tried on each side of the centre, along an axis with room to move.
const STEPS: i32 = 64;

/// What is known of a source's subject, as far as the search needs it.
pub(crate) struct Subject<'a> {
    /// The size of all of the upright source.
    pub(crate) extent: Size,
    pub(crate) faces: &'a [Face],
    pub(crate) saliency: Option<&'a Saliency>,
}

impl Subject<'_> {
    pub(crate) fn window(&self, search: &Search) -> Rect {
        let &Search { within, size, keep, close_up } = search;
        let is_kept = |face: &&Face| keep == Keep::Subject || face.is_likely();
        let faces = heads::inside(self.faces.iter().filter(is_kept), self.extent, within);
        if let Some(window) =
            close_up.and_then(|close_up| heads::close_up(&faces, within, size, close_up))
        {
            return window;
        }
        let heads = Heads::new(&faces, within, size);
        match (keep, self.saliency) {
            (Keep::Faces { otherwise }, _) if faces.is_empty() => size.at(otherwise.0, otherwise.1),
            (Keep::Salient, Some(saliency)) => saliency.best_window(self.extent, within, size),
            (Keep::Subject, Some(saliency)) => {
                let guess = saliency
                    .likely_head(self.extent)
                    .filter(|_| !faces.iter().any(Face::is_likely));
                let guess =
                    Heads::new(&heads::inside(guess.iter(), self.extent, within), within, size);
                let held = saliency.share_in_windows(self.extent, within, size);
                best(within, size, |window, off_centre| {
                    held(window, off_centre) + heads.worth(window) + guess.worth(window)
                })
            }
            _ => best(within, size, |window, _| heads.worth(window)),
        }
    }
}

/// The window of this size that scores most. `score` is also given its squared distance from the
/// centre, which is 1 at the end of an axis.
pub(super) fn best(within: Rect, size: Size, score: impl Fn(Area, f64) -> f64) -> Rect {
    // Each offset comes with its distance from the centre, 0 to 1, nearest first to win ties.
    let offsets = |room: u32| {
        let steps = if room == 0 { 0 } else { STEPS };
        (0..=steps).flat_map(|step| [step, -step]).skip(1).map(move |step| {
            let distance = f64::from(step) / f64::from(STEPS);
            ((f64::from(room) * (1.0 + distance) / 2.0).round() as u32, distance)
        })
    };
    let mut best = (f64::MIN, within);
    for (y, down) in offsets(within.height - size.height) {
        for (x, across) in offsets(within.width - size.width) {
            let window = size.at(within.x + x, within.y + y);
            let score = score(window.into(), across * across + down * down);
            if score > best.0 + 1e-6 {
                best = (score, window);
            }
        }
    }
    best.1
}
