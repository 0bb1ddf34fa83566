//! Settling which part of the source is kept.

use super::steps::{Form, Recipe};
use super::{Run, timed};
use crate::decode::part::Demand;
use crate::model::error::Result;
use crate::model::geometry::{Rect, Size};
use crate::model::orientation::Orientation;
use crate::model::saliency::{self, Saliency};
use crate::model::source::Source;
use crate::plan::effects::Effects;
use crate::plan::fit::{Framing, Window};
use crate::plan::scale::{SMALLEST_PLANAR_SIDE, scale_for};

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
        }
    }
}

impl<'a> Run<'a> {
    /// Settles the window. One that depends on saliency has the source decoded just once, at the
    /// scale that the picture will need.
    pub(super) fn frame(&mut self, recipe: &Recipe) -> Result<StoredFraming> {
        let (source, framing) = (self.job.source, &recipe.framing);
        let (within, size) = match framing.window {
            Window::Fixed(rect) => return Ok(StoredFraming::new(source, framing, rect)),
            Window::Salient { within, size } => (within, size),
        };
        let demand = StoredFraming::new(source, framing, size.whole()).demand(recipe);
        if source.saliency.get().is_none() && !source.is_vector() {
            let whole = Demand { window: source.header.size.whole(), ..demand };
            timed(&mut self.timings.decode, || {
                self.decoded.part_for(self.job.bytes, source, &whole, self.job.shelf)
            })?;
        }
        let window = self.saliency(demand.planar)?.best_window(source.extent(), within, size);
        Ok(StoredFraming::new(source, framing, window))
    }

    pub(super) fn saliency(&mut self, from_planes: bool) -> Result<&'a Saliency> {
        let source = self.job.source;
        if let Some(saliency) = source.saliency.get() {
            return Ok(saliency);
        }
        let square = Size::new(saliency::SIDE as u32, saliency::SIDE as u32);
        let framing = Framing { content: square, canvas: square, ..Framing::overview(source, 1) };
        let form = if from_planes { Form::PackedFromPlanes } else { Form::Packed };
        let thumbnail = self.rgba(&Recipe::small(framing, Effects::NONE, form))?;
        Ok(timed(&mut self.timings.resize, || {
            source.saliency.get_or_init(|| Saliency::of(&thumbnail))
        }))
    }
}
