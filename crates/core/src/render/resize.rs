//! From decoded pixels to those of the result's size.

use std::sync::Arc;

use super::frame::StoredFraming;
use super::input::Input;
use super::steps::Form;
use crate::decode::part::{DecodedPart, Pixels};
use crate::encode::{Finished, appearance};
use crate::model::gamut::Gamut;
use crate::model::geometry::{Area, Size};
use crate::model::raster::{Layout, Raster};
use crate::model::ycbcr::{Chroma, Ycbcr};
use crate::pixels::colour::Profile;
use crate::pixels::resize::Resizer;
use crate::pixels::turn;

impl Input {
    /// The gamut to write it in, where the request allows a `wide` one.
    pub(super) fn gamut(&self, wide: bool) -> Gamut {
        match self {
            Self::Decoded(part) if wide => part.profile.gamut(match &part.pixels {
                Pixels::Packed(raster) | Pixels::Resized(raster) => raster.layout,
                Pixels::Planar { .. } => Layout::Rgb,
            }),
            _ => Gamut::Srgb,
        }
    }
}

impl StoredFraming {
    /// The window at the result's size, and the profile that its pixels are in.
    pub(super) fn resize(&self, input: Input, resizer: &mut Resizer) -> (Raster, Arc<Profile>) {
        let part = match input {
            Input::Decoded(part) => part,
            Input::Drawn(raster) => return (raster, Arc::new(Profile::Srgb)),
        };
        let window = part.locate(self.window);
        // Pixels that nothing else holds, and that are the result as they are, need no copy.
        let part = match Arc::try_unwrap(part) {
            Ok(DecodedPart {
                pixels: Pixels::Packed(raster) | Pixels::Resized(raster),
                profile,
                ..
            }) if raster.size == self.size && window == self.size.whole().into() => {
                return (raster, profile);
            }
            unwrapped => unwrapped.map_or_else(|shared| shared, Arc::new),
        };
        let resized = match &part.pixels {
            Pixels::Packed(raster) | Pixels::Resized(raster) => {
                resizer.resize(raster, window, self.size)
            }
            Pixels::Planar { planes, chroma_step: (across, down) } => {
                let chroma_window = window.scaled(1.0 / across, 1.0 / down);
                let windows = [window, chroma_window, chroma_window];
                let planes = [0, 1, 2].map(|i| resizer.resize(&planes[i], windows[i], self.size));
                Ycbcr { planes, chroma: Chroma::Full }.to_rgb()
            }
        };
        (resized, part.profile.clone())
    }

    /// Resizes, turns and converts a JPEG's own planes, and leaves a photograph in planes. They
    /// are decoded only for a picture that needs no other step: see [`Self::demand`].
    pub(super) fn finish_in_planes(
        &self,
        input: &Input,
        form: Form,
        gamut: Gamut,
        resizer: &mut Resizer,
    ) -> Option<Finished> {
        let (Input::Decoded(part), Form::Planar) = (input, form) else { return None };
        let Pixels::Planar { planes, chroma_step } = &part.pixels else { return None };
        let window = part.locate(self.window);
        let luma = turn::apply(resizer.resize(&planes[0], window, self.size), self.turn);
        let chroma_window = window.scaled(1.0 / chroma_step.0, 1.0 / chroma_step.1);
        // Text and drawings keep all the colour detail that the source has. In a great picture it
        // would take several times the memory, and is too fine to be seen.
        let has_detail = chroma_window.width > f64::from(self.size.width) * 0.6;
        if has_detail && !self.is_great && appearance::is_flat(&luma) {
            let full =
                |plane| turn::apply(resizer.resize(plane, chroma_window, self.size), self.turn);
            let [cb, cr] = [&planes[1], &planes[2]].map(full);
            let picture = Ycbcr { planes: [luma, cb, cr], chroma: Chroma::Full };
            return Some(Finished::Packed(part.profile.convert(picture.to_rgb(), gamut)));
        }
        let [cb, cr] = [1, 2].map(|i| self.halved_chroma(&planes[i], chroma_window, resizer));
        let mut picture = Ycbcr { planes: [luma, cb, cr], chroma: Chroma::Halved };
        if !part.profile.matches(gamut) {
            picture.convert(&part.profile, gamut);
        }
        Some(Finished::Planar(picture))
    }

    /// A chroma sample covers a 2×2 block of the result. With an odd side only the whole blocks are
    /// resampled, and the last repeated: stretching them over the picture would shift its colour.
    fn halved_chroma(&self, plane: &Raster, window: Area, resizer: &mut Resizer) -> Raster {
        let even = Size::new(self.canvas.width & !1, self.canvas.height & !1);
        let blocks = self.turn.undo(even.whole(), self.canvas);
        let (width, height) = self.size.floats();
        let part = Area::from(blocks)
            .scaled(window.width / width, window.height / height)
            .moved(window.x, window.y);
        let halved = turn::apply(resizer.resize(plane, part, blocks.size().halved()), self.turn);
        if even == self.canvas { halved } else { halved.extended(self.canvas.halved()) }
    }
}
