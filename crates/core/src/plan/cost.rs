//! The time that a plan will take, estimated from the header alone.
//!
//! Every figure is in nanoseconds of one x86-64 core with AVX2, at the fast effort.

use std::time::Duration;

use super::effects::{Effects, WIDEST_KERNEL_SIGMA};
use super::fit::Framing;
use super::{Output, Picture, Placeholder, Plan, Reuse};
use crate::model::drawing::Drawing;
use crate::model::geometry::Size;
use crate::model::kind::Kind;
use crate::model::source::Source;
use crate::model::transform::Encoding;

/// Tables, codec state and thumbnails.
const OVERHEAD: f64 = 1e6;
/// The least for a drawing with filters, patterns, pictures or much text, where the header says
/// little of the work.
const UNFORESEEABLE: f64 = 300e6;
const MUCH_TEXT: u64 = 200;

impl Plan {
    /// An estimate of the time that one core takes to render this plan with the default encoders,
    /// at [`Effort::Fast`](crate::Effort::Fast). It is usually right within a factor of three.
    pub fn cost(&self, source: &Source) -> Duration {
        let nanos = match &self.output {
            Output::Untouched(_) => return Duration::ZERO,
            Output::Inflated => source.byte_len() as f64 * 20.0,
            Output::Description { .. } => {
                source.frame_nanos(&Framing::overview(source, Placeholder::SIDE))
            }
            Output::Placeholder(_, framing, _) => source.frame_nanos(framing),
            Output::Picture(picture) => picture.nanos(source),
        };
        Duration::from_nanos((nanos + OVERHEAD) as u64)
    }
}

impl Picture {
    fn nanos(&self, source: &Source) -> f64 {
        let frames = if self.animated { f64::from(source.header.frames) } else { 1.0 };
        if self.reuse == Reuse::Always && !source.header.open_ended {
            return frames * source.decoding_nanos(&self.framing.within(1));
        }
        let per_pixel = self.effects.nanos_per_pixel() + self.encoding_nanos_per_pixel(source);
        frames * (source.frame_nanos(&self.framing) + self.framing.canvas.area() as f64 * per_pixel)
    }

    fn encoding_nanos_per_pixel(&self, source: &Source) -> f64 {
        let photographic = source.header.kind == Kind::Jpeg;
        let pixels = source.header.size.area() * u64::from(source.header.frames);
        // Only flat colour packs so well without loss.
        let graphic = matches!(source.header.kind, Kind::Png | Kind::Tiff)
            && (source.byte_len() as u64) < pixels / 2;
        match self.encoding {
            Encoding::Avif => 75.0,
            Encoding::WebP if self.quality == 100 => 300.0,
            Encoding::WebP if photographic => 40.0,
            // It is coded twice: with sharp chroma, and without loss.
            Encoding::WebP if graphic => 280.0,
            Encoding::WebP => 75.0,
            Encoding::Jpeg => 5.0,
            Encoding::Png if graphic || source.is_vector() => 10.0,
            Encoding::Png => 45.0,
            Encoding::Gif => 50.0,
        }
    }
}

impl Effects {
    fn nanos_per_pixel(self) -> f64 {
        // The kernel grows with sigma, until the blur is made on a smaller copy.
        let nanos = |sigma: f32| {
            let shrink = (WIDEST_KERNEL_SIGMA / sigma).min(1.0);
            f64::from(8.0 + 30.0 * sigma * shrink.powi(3))
        };
        [self.blur, self.sharpen].iter().filter_map(|sigma| sigma.pixels()).map(nanos).sum()
    }
}

impl Source {
    /// Getting one frame at the result's size.
    fn frame_nanos(&self, framing: &Framing) -> f64 {
        let resized = self.decoded_pixels(framing) + framing.content.area();
        self.decoding_nanos(framing) + resized as f64 * 1.5
    }

    fn decoding_nanos(&self, framing: &Framing) -> f64 {
        let header = &self.header;
        let (per_pixel, per_byte) = match header.kind {
            Kind::Svg => {
                return header.drawing.nanos(framing.content) + self.byte_len() as f64 * 30.0;
            }
            Kind::Jpeg if header.multi_scan => (3.0, 35.0),
            Kind::Jpeg => (0.7, 9.0),
            Kind::Png => (4.0, 6.0),
            Kind::Gif => (8.0, 10.0),
            Kind::WebP => (15.0, 40.0),
            Kind::Avif => (20.0, 100.0),
            Kind::Tiff => (6.0, 6.0),
            Kind::Bmp | Kind::Ico => (4.0, 1.0),
            Kind::JpegXl => (100.0, 100.0),
        };
        let bytes = self.byte_len() as f64 / f64::from(header.frames);
        header.size.area() as f64 * per_pixel + bytes * per_byte
    }
}

impl Drawing {
    fn nanos(self, size: Size) -> f64 {
        let Self { weight, letters, effects, layers, pixels } = self;
        let is_unforeseeable = effects > 0 || pixels > 0 || letters > MUCH_TEXT;
        let [weight, letters, effects, layers, pixels] =
            [weight, letters, effects, layers, pixels].map(|count| count as f64);
        // The more shapes there are, the less of the picture each one covers.
        let per_pixel =
            2.0 + weight.sqrt() * 0.5 + layers + effects.sqrt() * 60.0 + pixels.min(1.0) * 40.0;
        let nanos = weight * 10e3 + letters * 30e3 + pixels * 30.0 + size.area() as f64 * per_pixel;
        if is_unforeseeable { nanos.max(UNFORESEEABLE) } else { nanos }
    }
}
