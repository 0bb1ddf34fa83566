//! How a picture is written, and what its encoder takes.

use super::digest::Fields;
use super::fit::Framing;
use super::memory::MIB;
use super::{Output, Picture, Plan};
use crate::model::kind::Kind;
use crate::model::source::Source;
use crate::model::transform::{Encoding, Transform};
use crate::model::ycbcr::FULL_CHROMA_QUALITY;

/// Where the usual photograph has the score that `quality=auto` aims at. The search starts here,
/// and an animation, which is not searched, gets it.
pub(crate) const USUAL_AUTO_QUALITY: u8 = 69;
/// Of a larger picture, only parts are encoded in that search.
pub(crate) const MOST_PROBED_PIXELS: u64 = 3_000_000;
/// A shorter PNG is not worth any loss.
pub(crate) const LEAST_BLOATED: usize = 8 << 10;

/// Each option is on only where it can change the result, so that it makes no needless variant.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Writing {
    pub(crate) progressive: bool,
    pub(crate) lossless: bool,
    pub(crate) palette: bool,
    /// A PNG may be given a palette unasked, if its source has one.
    pub(crate) may_quantise: bool,
    pub(crate) auto_quality: bool,
    pub(crate) keep_copyright: bool,
    pub(crate) wide_gamut: bool,
}

impl Writing {
    pub(super) fn new(
        transform: &Transform,
        source: &Source,
        framing: &Framing,
        encoding: Encoding,
    ) -> Self {
        let header = &source.header;
        let is_srgb = header.fit_to_serve || header.kind == Kind::Gif || source.is_drawn();
        let has_no_credits = matches!(header.kind, Kind::Bmp | Kind::Ico) || source.is_drawn();
        let may_bloat =
            encoding == Encoding::Png && !transform.palette && may_bloat(source, framing);
        let lossless = match encoding {
            Encoding::WebP => transform.lossless,
            _ => may_bloat && (transform.lossless || transform.quality == 100),
        };
        let is_lossy = !lossless && !matches!(encoding, Encoding::Png | Encoding::Gif);
        let animated = transform.animate && header.frames > 1 && encoding.animates();
        Self {
            progressive: transform.progressive && encoding == Encoding::Jpeg,
            lossless,
            palette: transform.palette && encoding == Encoding::Png,
            may_quantise: may_bloat && !lossless,
            auto_quality: transform.auto_quality && is_lossy && !animated,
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
        let Self {
            progressive,
            lossless,
            palette,
            may_quantise,
            auto_quality,
            keep_copyright,
            wide_gamut,
        } = self;
        fields.unless_zero("progressive", progressive.into());
        fields.unless_zero("lossless", lossless.into());
        fields.unless_zero("palette", palette.into());
        fields.unless_zero("may-quantise", may_quantise.into());
        fields.unless_zero("auto-quality", auto_quality.into());
        fields.unless_zero("keep-copyright", keep_copyright.into());
        fields.unless_zero("wide-gamut", wide_gamut.into());
    }
}

/// Whether the source may have a palette, and be half the length of a shrunk PNG that has none.
fn may_bloat(source: &Source, framing: &Framing) -> bool {
    let area = framing.content.area();
    matches!(source.header.kind, Kind::Png | Kind::Gif)
        && area < framing.window.size().area()
        && 4 * area > (2 * source.byte_len()).max(LEAST_BLOATED) as u64
}

impl Plan {
    /// Whether the quality is searched for, so that a result at
    /// [`Effort::Refined`](crate::Effort::Refined) is the better one even if it is larger.
    pub fn aims_at_a_score(&self) -> bool {
        matches!(self.output, Output::Picture(picture) if picture.writing.auto_quality)
    }
}

impl Picture {
    /// See [`Plan::cost`].
    pub(super) fn encoding_nanos_per_pixel(&self, source: &Source) -> f64 {
        const DECODING_AND_SCORING: f64 = 55.0;
        let Writing { progressive, palette, may_quantise, auto_quality, .. } = self.writing;
        let photographic = source.header.kind == Kind::Jpeg;
        let pixels = source.header.size.area() * u64::from(source.header.frames);
        // Only flat colour packs so well without loss.
        let graphic = matches!(source.header.kind, Kind::Png | Kind::Tiff)
            && (source.byte_len() as u64) < pixels / 2;
        let once = match self.encoding {
            Encoding::Avif => 65.0,
            Encoding::WebP if self.quality == 100 && !auto_quality => 300.0,
            // Each frame is coded twice: with loss and without.
            Encoding::WebP if graphic && self.animated => 280.0,
            Encoding::WebP if photographic => 40.0,
            Encoding::WebP => 75.0,
            Encoding::Jpeg if progressive => 18.0,
            Encoding::Jpeg => 5.0,
            Encoding::Png if palette => 130.0,
            Encoding::Png if graphic && may_quantise => 70.0,
            Encoding::Png if graphic || source.is_drawn() => 10.0,
            Encoding::Png => 45.0,
            Encoding::Gif => 50.0,
        };
        once + if auto_quality { self.probed_share() * (once + DECODING_AND_SCORING) } else { 0.0 }
    }

    fn probed_share(&self) -> f64 {
        (MOST_PROBED_PIXELS as f64 / self.framing.canvas.area() as f64).min(1.0)
    }

    /// The encoder's memory with its pixels: a fixed part, and a part for each pixel.
    pub(super) fn encoder_bytes(&self, channels: u64, stays_halved: bool) -> (u64, u64) {
        let (fixed, per_pixel) = match self.encoding {
            Encoding::Avif if stays_halved => (8 * MIB, 20),
            Encoding::Avif => (8 * MIB, if channels == 4 { 34 } else { 30 }),
            Encoding::WebP if self.animated => (2 * MIB, 44),
            Encoding::WebP if stays_halved => (2 * MIB, 3),
            Encoding::WebP if channels == 4 || self.quality == 100 => (2 * MIB, 32),
            Encoding::WebP => (2 * MIB, 23),
            Encoding::Jpeg if stays_halved => (0, 6),
            Encoding::Jpeg => (0, if self.quality < FULL_CHROMA_QUALITY { 11 } else { 13 }),
            Encoding::Png => (0, 3 * channels + 1),
            Encoding::Gif => (2 * MIB, 44),
        };
        let area = self.framing.canvas.area();
        let probed = area.min(MOST_PROBED_PIXELS);
        let scoring = 200 * area.min(100_000) + 17 * probed;
        let quantising = 24 * area.min(1 << 17);
        let extra = match self.writing {
            // The picture is held while a copy of it, or of its parts, is encoded and scored.
            Writing { auto_quality: true, .. } => {
                let probing = (probed * (7 + per_pixel)).max(7 * probed + scoring);
                (area * channels + probing).saturating_sub(area * per_pixel)
            }
            Writing { may_quantise: true, .. } => scoring.max(quantising),
            Writing { palette: true, .. } => quantising,
            _ => 0,
        };
        (fixed + extra, per_pixel)
    }
}
