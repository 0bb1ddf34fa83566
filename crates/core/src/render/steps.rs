//! The steps of a render, in order. Stills, animations, placeholders and thumbnails all take them.

use std::time::{Duration, Instant};

use super::Run;
use super::input::decode_each_frame;
use super::overlays::Overlays;
use crate::encode::Finished;
use crate::model::error::Result;
use crate::model::gamut::Gamut;
use crate::pixels::{blur, corners, flatten, pad, sharpen, tone, turn};
use crate::plan::Picture;
use crate::plan::effects::Effects;
use crate::plan::fit::Framing;
use crate::plan::overlays::OverlayDigest;

impl Run<'_> {
    /// Makes each frame of the picture and gives it to `encode`, with its gamut and its delay in
    /// milliseconds.
    /// With `release`, nothing is to be made from the decoded pixels afterwards.
    pub(super) fn steps(
        &mut self,
        recipe: &Recipe,
        release: bool,
        encode: &mut dyn FnMut(Finished, Gamut, u32) -> Result<()>,
    ) -> Result<()> {
        let framing = self.frame(recipe)?;
        let (effects, resizer, stop) = (&recipe.effects, &mut *self.resizer, self.stop);
        stop.check()?;
        let (mut stopwatch, mut overlays) = (Stopwatch(Instant::now()), None);
        decode_each_frame(self.job, self.decoded, &framing, recipe, |input, delay_ms| {
            self.timings.decode += stopwatch.lap();
            stop.check()?;
            if release {
                self.decoded.clear();
            }
            let gamut = input.gamut(recipe.wide_gamut);
            let finished = match framing.finish_in_planes(&input, recipe.form, gamut, resizer) {
                Some(finished) => {
                    drop(input);
                    finished
                }
                None => {
                    let (mut raster, profile) = framing.resize(input, resizer);
                    raster = profile.convert(raster, gamut);
                    raster = turn::apply(raster, framing.turn);
                    stop.check()?;
                    raster = blur::apply(raster, effects.blur, resizer);
                    stop.check()?;
                    raster = sharpen::apply(raster, effects.sharpen, resizer);
                    raster = tone::apply(raster, effects.tone);
                    raster = pad::apply(raster, framing.canvas, effects.blurred_padding, resizer);
                    raster = corners::apply(raster, effects.corners);
                    raster = flatten::apply(raster, effects.background.map(|it| gamut.colour(it)));
                    Finished::Packed(raster)
                }
            };
            // Once, with the first frame, which tells the gamut.
            let ready = overlays
                .take()
                .map_or_else(|| Overlays::prepare(recipe.overlays, &self.job, gamut), Ok)?;
            let finished = overlays.insert(ready).apply(finished);
            stop.check()?;
            self.timings.resize += stopwatch.lap();
            encode(finished, gamut, delay_ms)?;
            self.timings.encode += stopwatch.lap();
            if recipe.form == Form::Animated { stop.check() } else { Ok(()) }
        })
    }
}

/// The picture that the steps are to make.
pub(super) struct Recipe {
    pub(super) framing: Framing,
    pub(super) effects: Effects,
    pub(super) form: Form,
    pub(super) wide_gamut: bool,
    pub(super) overlays: Option<OverlayDigest>,
}

impl Recipe {
    pub(super) fn of(picture: &Picture, form: Form) -> Self {
        Self {
            wide_gamut: picture.writing.wide_gamut,
            overlays: picture.overlays,
            ..Self::small(picture.framing, picture.effects, form)
        }
    }

    /// For a placeholder or a thumbnail, which is in sRGB and has no overlays.
    pub(super) fn small(framing: Framing, effects: Effects, form: Form) -> Self {
        Self { framing, effects, form, wide_gamut: false, overlays: None }
    }
}

/// The form in which its pixels are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// The first frame, interleaved.
    Packed,
    /// The same, but made from planes, so as to share a decode with a picture that wants them.
    PackedFromPlanes,
    /// The first frame, in 4:2:0 planes where the source has planes.
    Planar,
    /// Every frame, interleaved.
    Animated,
}

impl Form {
    pub(super) fn takes_planes(self) -> bool {
        matches!(self, Self::PackedFromPlanes | Self::Planar)
    }
}

struct Stopwatch(Instant);

impl Stopwatch {
    /// The time since the last lap.
    fn lap(&mut self) -> Duration {
        let start = std::mem::replace(&mut self.0, Instant::now());
        self.0 - start
    }
}
