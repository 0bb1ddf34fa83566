//! Settling which part of the source is kept.

use super::steps::{Form, Recipe};
use super::{Run, timed};
use crate::decode::part::Demand;
use crate::model::error::Result;
use crate::model::geometry::{Rect, Size};
use crate::model::orientation::Orientation;
use crate::model::source::Source;
use crate::plan::effects::Effects;
use crate::plan::fit::{Framing, Window};
use crate::plan::scale::{SMALLEST_PLANAR_SIDE, scale_for};
use crate::plan::window::Keep;

/// A framing with its window settled, in terms of the source as it is stored. Pixels are turned
/// last, when they are fewest.
#[derive(Clone, Copy)]
pub(super) struct StoredFraming {
    pub(super) window: Rect,
    /// The window's size in the result, before it is turned.
    pub(super) size: Size,
    pub(super) turn: Orientation,
    pub(super) canvas: Size,
    pub(super) is_great: bool,
}

impl StoredFraming {
    fn new(source: &Source, framing: &Framing, upright_window: Rect) -> Self {
        let orientation = source.header.orientation;
        let turn = orientation.then(framing.turn);
        Self {
            window: orientation.undo(upright_window, source.extent()),
            size: turn.size(framing.content),
            turn,
            canvas: framing.canvas,
            is_great: framing.is_great(),
        }
    }

    pub(super) fn demand(&self, recipe: &Recipe) -> Demand {
        Demand {
            window: self.window,
            scale: scale_for(self.window.size(), self.size),
            exact: self.window.size() == self.size,
            planar: recipe.form.takes_planes()
                && recipe.effects == Effects::NONE
                && self.turn.size(self.size) == self.canvas
                && self.size.width.min(self.size.height) >= SMALLEST_PLANAR_SIDE,
            resized_to: None,
        }
    }
}

impl Run<'_> {
    /// Settles the window. One that depends on the subject has the source decoded just once, at the
    /// scale that the picture and the search will need.
    pub(super) fn frame(&mut self, recipe: &Recipe) -> Result<StoredFraming> {
        let (source, framing) = (self.job.source, &recipe.framing);
        let search = match framing.window {
            Window::Fixed(rect) => return Ok(StoredFraming::new(source, framing, rect)),
            Window::Sought(search) => search,
        };
        let mut demand = StoredFraming::new(source, framing, search.size.whole()).demand(recipe);
        let lacks_faces = framing.window.needs_faces() && source.faces.get().is_none();
        let lacks_saliency =
            !matches!(search.keep, Keep::Faces { .. }) && source.saliency.get().is_none();
        if lacks_faces {
            demand.scale =
                demand.scale.max(scale_for(source.size(), Framing::for_faces(source).content));
        }
        if (lacks_faces || lacks_saliency) && !source.is_drawn() {
            let whole = Demand { window: source.header.size.whole(), ..demand };
            timed(&mut self.timings.decode, || {
                let means = self.job.means();
                self.decoded.part_with(means, self.job.bytes, source, &whole, self.job.shelf)
            })?;
        }
        let form = if demand.planar { Form::PackedFromPlanes } else { Form::Packed };
        Ok(StoredFraming::new(source, framing, self.seek(&search, form)?))
    }
}
