//! How a picture is written, and what its encoder takes.

use super::Picture;
use super::digest::Fields;
use super::memory::MIB;
use crate::model::kind::Kind;
use crate::model::source::Source;
use crate::model::transform::{Encoding, Transform};
use crate::model::ycbcr::FULL_CHROMA_QUALITY;

/// Each option is on only where it can change the result, so that it makes no needless variant.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Writing {
    pub(crate) progressive: bool,
    pub(crate) lossless: bool,
    pub(crate) palette: bool,
    pub(crate) keep_copyright: bool,
    pub(crate) wide_gamut: bool,
}

impl Writing {
    pub(super) fn new(transform: &Transform, source: &Source, encoding: Encoding) -> Self {
        let header = &source.header;
        let is_srgb = header.fit_to_serve || header.kind == Kind::Gif || source.is_drawn();
        let has_no_credits = matches!(header.kind, Kind::Bmp | Kind::Ico) || source.is_drawn();
        Self {
            progressive: transform.progressive && encoding == Encoding::Jpeg,
            lossless: transform.lossless && encoding == Encoding::WebP,
            palette: transform.palette && encoding == Encoding::Png,
            keep_copyright: transform.keep_copyright && !has_no_credits,
            wide_gamut: transform.wide_gamut && encoding != Encoding::Gif && !is_srgb,
        }
    }

    /// Whether every file of this kind can answer for these options. Otherwise only its bytes tell,
    /// and the plan allows for encoding. Not every AVIF has a structure that can take credits.
    pub(super) fn suits_any_file(self, kind: Kind) -> bool {
        let needs_room = self.keep_copyright && kind == Kind::Avif;
        !(self.progressive || self.lossless || self.palette || needs_room)
    }

    /// Adds the options that are on to a plan's digest.
    pub(super) fn write(self, fields: &mut Fields) {
        let Self { progressive, lossless, palette, keep_copyright, wide_gamut } = self;
        fields.unless_zero("progressive", progressive.into());
        fields.unless_zero("lossless", lossless.into());
        fields.unless_zero("palette", palette.into());
        fields.unless_zero("keep-copyright", keep_copyright.into());
        fields.unless_zero("wide-gamut", wide_gamut.into());
    }
}

impl Picture {
    /// See [`Plan::cost`](crate::Plan::cost).
    pub(super) fn encoding_nanos_per_pixel(&self, source: &Source) -> f64 {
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
            Encoding::Jpeg if self.writing.progressive => 18.0,
            Encoding::Jpeg => 5.0,
            Encoding::Png if self.writing.palette => 80.0,
            Encoding::Png if graphic || source.is_drawn() => 10.0,
            Encoding::Png => 45.0,
            Encoding::Gif => 50.0,
        }
    }

    /// The encoder's memory with its pixels: a fixed part, and a part for each pixel.
    pub(super) fn encoder_bytes(&self, channels: u64, stays_halved: bool) -> (u64, u64) {
        match self.encoding {
            Encoding::Avif if stays_halved => (8 * MIB, 20),
            Encoding::Avif => (8 * MIB, if channels == 4 { 34 } else { 30 }),
            Encoding::WebP if self.animated => (2 * MIB, 44),
            Encoding::WebP if stays_halved => (2 * MIB, 3),
            Encoding::WebP if channels == 4 || self.quality == 100 => (2 * MIB, 32),
            Encoding::WebP => (2 * MIB, 23),
            Encoding::Jpeg if stays_halved => (0, 6),
            Encoding::Jpeg => (0, if self.quality < FULL_CHROMA_QUALITY { 11 } else { 13 }),
            Encoding::Png if self.writing.palette => (4 * MIB, 9),
            Encoding::Png => (0, 3 * channels + 1),
            Encoding::Gif => (2 * MIB, 44),
        }
    }
}
