//! Getting the pixels that the steps start from.

use std::sync::Arc;

use super::Job;
use super::frame::StoredFraming;
use super::steps::{Form, Recipe};
use crate::decode::kept::Decoded;
use crate::decode::part::DecodedPart;
use crate::decode::{self, pdf, svg};
use crate::model::error::Result;
use crate::model::raster::Raster;
use crate::model::stop::Stop;
use crate::plan::Output;

pub(super) enum Input {
    Decoded(Arc<DecodedPart>),
    /// A drawing, which is made at the result's size and in sRGB.
    Drawn(Raster),
}

/// Gives `sink` each frame that the recipe needs, with its delay in milliseconds.
pub(super) fn decode_each_frame(
    job @ Job { bytes, source, plan, stop, shelf, .. }: Job<'_>,
    kept: &Decoded,
    framing: &StoredFraming,
    recipe: &Recipe,
    mut sink: impl FnMut(Input, u32) -> Result<()>,
) -> Result<()> {
    if source.is_drawn() {
        let draw = if source.is_document() { pdf::draw } else { svg::draw };
        let drawn = draw(bytes, source, framing.window, framing.size, Stop(stop))?;
        return sink(Input::Drawn(drawn), 0);
    }
    let mut demand = framing.demand(recipe);
    // Whatever else is planned looks at the source more than once, or must not vary by a level.
    if matches!(plan.output, Output::Picture(_)) && !demand.exact {
        demand.resized_to = Some(framing.size);
    }
    if recipe.form != Form::Animated {
        return sink(
            Input::Decoded(kept.part_with(job.means(), bytes, source, &demand, shelf)?),
            0,
        );
    }
    decode::frames(bytes, source, source.header.frames, &mut |frame| {
        let delay_ms = frame.delay_ms;
        let part = frame.into_part().ready_for(&demand);
        kept.note_mending(&part);
        sink(Input::Decoded(Arc::new(part)), delay_ms)
    })
}
