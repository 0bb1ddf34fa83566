//! From decoded pixels to the finished picture: resize, colour, orientation, effects.

use crate::effects::Effects;
use crate::encode::{Image, content};
use crate::fit::Framing;
use crate::geometry::{Area, Rect, Size};
use crate::level::{Demand, Level, Pixels, scale_for};
use crate::orientation::Orientation;
use crate::raster::Raster;
use crate::resize::Resizer;
use crate::source::Source;
use crate::ycbcr::{Chroma, Ycbcr};

/// In a smaller picture, a repeated column of chroma would be seen.
const SMALLEST_PLANAR_SIDE: u32 = 64;

/// A framing with its window settled, in terms of the source as it is stored. Pixels are turned
/// last, when they are fewest.
#[derive(Clone, Copy)]
pub(crate) struct View {
    pub(crate) window: Rect,
    /// The window's size in the result, before it is turned.
    pub(crate) size: Size,
    turn: Orientation,
    canvas: Size,
}

impl View {
    pub(crate) fn new(source: &Source, framing: &Framing, upright_window: Rect) -> Self {
        let orientation = source.header.orientation;
        let turn = orientation.then(framing.turn);
        Self {
            window: orientation.undo(upright_window, source.extent()),
            size: turn.size(framing.content),
            turn,
            canvas: framing.canvas,
        }
    }

    /// `halves_chroma` says that the encoder takes 4:2:0 planes.
    pub(crate) fn demand(&self, effects: &Effects, halves_chroma: bool) -> Demand {
        Demand {
            window: self.window,
            scale: scale_for(self.window.size(), self.size),
            exact: self.window.size() == self.size,
            planar: halves_chroma
                && *effects == Effects::NONE
                && self.turn.size(self.size) == self.canvas
                && self.size.width.min(self.size.height) >= SMALLEST_PLANAR_SIDE,
        }
    }

    /// The picture, left in planes if the level has them and it is a photograph.
    pub(crate) fn develop(&self, level: &Level, effects: &Effects, resizer: &mut Resizer) -> Image {
        let Pixels::Planar { planes, chroma_step } = &level.pixels else {
            return Image::Packed(self.develop_packed(level, effects, resizer));
        };
        let window = level.locate(self.window);
        let luma = self.turn.apply(resizer.resize(&planes[0], window, self.size));
        let chroma_window = window.scaled(1.0 / chroma_step.0, 1.0 / chroma_step.1);
        // Text and drawings keep all the colour detail that the source has.
        if chroma_window.width > f64::from(self.size.width) * 0.6 && content::is_flat(&luma) {
            let full = |plane| self.turn.apply(resizer.resize(plane, chroma_window, self.size));
            let [cb, cr] = [&planes[1], &planes[2]].map(full);
            let picture = Ycbcr { planes: [luma, cb, cr], chroma: Chroma::Full };
            return Image::Packed(level.profile.to_srgb(picture.to_rgb()));
        }
        let [cb, cr] = [1, 2].map(|i| self.halved_chroma(&planes[i], chroma_window, resizer));
        let picture = Ycbcr { planes: [luma, cb, cr], chroma: Chroma::Halved };
        if level.profile.is_srgb() {
            return Image::Planar(picture);
        }
        Image::Planar(Ycbcr::from_raster(&level.profile.to_srgb(picture.to_rgb()), Chroma::Halved))
    }

    pub(crate) fn develop_packed(
        &self,
        level: &Level,
        effects: &Effects,
        resizer: &mut Resizer,
    ) -> Raster {
        let window = level.locate(self.window);
        let resized = match &level.pixels {
            Pixels::Packed(raster) => resizer.resize(raster, window, self.size),
            Pixels::Planar { planes, chroma_step: (across, down) } => {
                let chroma_window = window.scaled(1.0 / across, 1.0 / down);
                let windows = [window, chroma_window, chroma_window];
                let planes = [0, 1, 2].map(|i| resizer.resize(&planes[i], windows[i], self.size));
                Ycbcr { planes, chroma: Chroma::Full }.to_rgb()
            }
        };
        self.finish(level.profile.to_srgb(resized), effects, resizer)
    }

    /// The steps that follow resizing and colour conversion.
    pub(crate) fn finish(
        &self,
        resized: Raster,
        effects: &Effects,
        resizer: &mut Resizer,
    ) -> Raster {
        effects.apply(self.turn.apply(resized), self.canvas, resizer)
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
        let halved = self.turn.apply(resizer.resize(plane, part, blocks.size().halved()));
        if even == self.canvas { halved } else { halved.extended(self.canvas.halved()) }
    }
}
