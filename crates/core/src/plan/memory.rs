//! The memory that a plan will take, estimated before any of it is allocated.

use super::effects::Effects;
use super::fit::Framing;
use super::{Output, Picture, Placeholder, Plan, Reuse};
use crate::model::drawing::Drawing;
use crate::model::geometry::Size;
use crate::model::kind::Kind;
use crate::model::source::Source;
use crate::model::transform::Encoding;

impl Plan {
    /// An estimate of the most memory that rendering this plan takes, the source's bytes apart.
    pub fn working_bytes(&self, source: &Source) -> usize {
        /// Codec state, tables and thumbnails.
        const OVERHEAD: u64 = 2 << 20;
        let overview = || Framing::overview(source, Placeholder::SIDE);
        let bytes = match &self.output {
            Output::Untouched(_) => return 0,
            // The text is in a buffer that doubles, and deflate packs no better than 1032 to 1.
            Output::Inflated => 3 * (source.byte_len() as u64 * 1032).min(32 << 20),
            Output::Description { .. } => source.decoding_bytes(&overview()),
            Output::Placeholder(_, framing, _) => source.decoding_bytes(framing),
            Output::Picture(picture) => picture.working_bytes(source),
        };
        usize::try_from(bytes.saturating_add(OVERHEAD)).unwrap_or(usize::MAX)
    }
}

impl Picture {
    fn working_bytes(&self, source: &Source) -> u64 {
        let copy = if self.reuse == Reuse::Never { 0 } else { source.byte_len() as u64 };
        if self.reuse == Reuse::Always {
            return copy + source.decoding_bytes(&self.framing.within(1));
        }
        let photographic = source.header.kind == Kind::Jpeg && self.effects == Effects::NONE;
        let per_pixel = match self.encoding {
            Encoding::Avif if photographic => 24,
            Encoding::Avif => 40,
            Encoding::WebP if photographic => 10,
            Encoding::WebP => 40,
            Encoding::Jpeg if photographic => 10,
            Encoding::Jpeg | Encoding::Png => 16,
            Encoding::Gif => 36,
        };
        // Encoded frames are held until the last is done, and then joined in a second buffer.
        let per_pixel = per_pixel + if self.animated { source.header.frames.into() } else { 0 };
        copy + source.decoding_bytes(&self.framing) + self.framing.canvas.area() * per_pixel
    }
}

impl Source {
    /// The memory that decoding and resizing take.
    fn decoding_bytes(&self, framing: &Framing) -> u64 {
        let (window, content) = (framing.window.size(), framing.content);
        if self.is_vector() {
            let drawing = self.header.drawing;
            return self.header.decoder_bytes
                + drawing.tree_bytes()
                + svg_layer_budget(drawing, content);
        }
        let pixels = self.decoded_pixels(framing);
        // The resizer's first pass changes one side only.
        let half_resized = (window.area().min(pixels) as f64 * content.area() as f64).sqrt() as u64;
        self.header.decoder_bytes + (pixels + half_resized) * if self.header.alpha { 4 } else { 3 }
    }
}

/// The memory allowed for the result, layers and tiles, when drawing an SVG at `size`.
pub(crate) fn svg_layer_budget(drawing: Drawing, size: Size) -> u64 {
    let most = (64 << 20) + size.area() * 4 * 8;
    if drawing.effects > 0 { most } else { most.min(size.area() * 4 * (1 + drawing.layers)) }
}
