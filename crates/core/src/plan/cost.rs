//! The time that a plan will take, estimated from the header alone.
//!
//! Every figure is in nanoseconds of one x86-64 core with AVX2, at the fast effort.

use std::time::Duration;

use super::fit::Framing;
use super::{Output, Picture, Plan, Reading, Reuse};
use crate::model::drawing::Drawing;
use crate::model::geometry::Size;
use crate::model::kind::Kind;
use crate::model::source::Source;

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
        let other_page = source.on_page(self.page).ok().flatten();
        let source = other_page.as_ref().unwrap_or(source);
        let nanos = match (&self.output, self.output.reading(source)) {
            (_, Some(Reading { framing, frames })) => {
                f64::from(frames) * source.frame_nanos(&framing)
            }
            (Output::Inflated, _) => source.byte_len() as f64 * 20.0,
            (Output::Picture(picture), _) => picture.nanos(source),
            _ => return Duration::ZERO,
        };
        Duration::from_nanos((nanos + self.output.extra_work(source).0 + OVERHEAD) as u64)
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
            Kind::Pdf => return header.drawing.page_nanos(framing.content),
            Kind::Svg => {
                return header.drawing.nanos(framing.content) + self.byte_len() as f64 * 30.0;
            }
            Kind::Jpeg if header.multi_scan => (0.8, 22.0),
            Kind::Jpeg if self.decoded_pixels(framing) < header.size.area() => (0.4, 5.5),
            Kind::Jpeg => (0.7, 9.0),
            Kind::Png => (4.0, 6.0),
            Kind::Gif => (8.0, 10.0),
            Kind::WebP if !header.alpha && header.frames == 1 => (6.0, 40.0),
            Kind::WebP => (15.0, 40.0),
            Kind::Avif => (20.0, 100.0),
            Kind::Heic => (12.0, 120.0),
            Kind::Tiff => (6.0, 6.0),
            Kind::Bmp | Kind::Ico => (4.0, 1.0),
            Kind::JpegXl => (100.0, 100.0),
        };
        let bytes = self.byte_len() as f64 / f64::from(header.frames);
        header.size.area() as f64 * per_pixel + bytes * per_byte
    }
}

impl Drawing {
    /// A few bytes of a PDF can ask for any work.
    fn page_nanos(self, size: Size) -> f64 {
        let nanos =
            self.weight as f64 * 20e3 + self.pixels as f64 * 15.0 + size.area() as f64 * 8.0;
        nanos.max(UNFORESEEABLE)
    }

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
