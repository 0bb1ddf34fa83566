//! How far a source may be reduced while it is decoded, and when it stays in planes.

use super::Picture;
use super::effects::Effects;
use super::fit::Framing;
use crate::model::error::Result;
use crate::model::geometry::Size;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::source::Source;

/// How many times the output's size is left for Lanczos after a cheaper reduction. With less, the
/// aliasing of that reduction shows.
const MARGIN: f64 = 1.25;

/// In a smaller picture, a repeated column of chroma would be seen.
pub(crate) const SMALLEST_PLANAR_SIDE: u32 = 64;

/// The least scale at which `window` can be decoded to make a result of size `output`.
pub(crate) fn scale_for(window: Size, output: Size) -> f64 {
    let (window, output) = (window.floats(), output.floats());
    (MARGIN * (output.0 / window.0).max(output.1 / window.1)).min(1.0)
}

/// The least scale, in eighths, that is at least `scale` and quick to decode. Between a half and
/// the whole, a reduction loses more than it saves.
pub(crate) fn jpeg_eighths_for(scale: f64) -> u32 {
    [1, 2, 3, 4].into_iter().find(|eighths| f64::from(*eighths) / 8.0 >= scale).unwrap_or(8)
}

impl Source {
    /// The most pixels that the decoder gives for one frame.
    pub(super) fn decoded_pixels(&self, framing: &Framing) -> u64 {
        match self.header.kind {
            Kind::Svg | Kind::Pdf => framing.content.area(),
            _ => self.header.size.area() * u64::from(self.eighths(framing).pow(2)) / 64,
        }
    }

    /// The scale at which a raster is decoded.
    fn eighths(&self, framing: &Framing) -> u32 {
        if self.header.kind != Kind::Jpeg || !cfg!(feature = "tuned") {
            return 8;
        }
        jpeg_eighths_for(scale_for(framing.window.size(), framing.turn.size(framing.content)))
    }

    /// Whether `limits` allow decoding so many `frames` for `framing`.
    pub(super) fn check_work(&self, framing: &Framing, frames: u32, limits: &Limits) -> Result<()> {
        if self.is_drawn() {
            return Ok(());
        }
        // A JPEG of several scans holds all its coefficients, at any scale.
        let eighths = if self.header.multi_scan { 8 } else { self.eighths(framing) };
        limits.check_decoded(self.header.coded_size.scaled(f64::from(eighths) / 8.0), frames)
    }
}

impl Picture {
    /// Whether the picture is sure to be made from a JPEG's or a HEIC's planes. A smaller window may be
    /// cropped while it is decoded, which gives RGB.
    pub(super) fn is_from_planes(&self, source: &Source) -> bool {
        let Framing { window, content, .. } = self.framing;
        cfg!(feature = "tuned")
            && source.header.chroma_step > 0
            && self.encoding.halves_chroma_at(self.quality)
            && self.effects == Effects::NONE
            && !self.framing.is_padded()
            && content.width.min(content.height) >= SMALLEST_PLANAR_SIDE
            && window.size().area() * 3 >= source.header.size.area() * 2
    }
}
