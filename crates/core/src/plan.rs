//! What will be done for a request, in exact integers.

use crate::decode::Kind;
use crate::effects::Effects;
use crate::error::Result;
use crate::fit::{Framing, Window};
use crate::limits::Limits;
use crate::negotiate::{self, Cargo};
use crate::placeholder::{self, Placeholder};
use crate::source::Source;
use crate::transform::{Accepted, Encoding, Format, Point, Transform};

/// The work that answers a request for one source. Requests that mean the same have equal plans,
/// and the `Debug` text is complete and the same on every machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Plan {
    pub(crate) answer: Answer,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Answer {
    /// The source's bytes, with this content type.
    Untouched(&'static str),
    /// The SVG inside an SVGZ file.
    Inflated,
    Picture(Picture),
    Placeholder(Placeholder, Framing, Effects),
    /// The asset's point, in billionths, is here only to tell descriptions apart.
    Description {
        window: Window,
        asset_focal: Option<(u32, u32)>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Picture {
    pub(crate) framing: Framing,
    pub(crate) effects: Effects,
    pub(crate) encoding: Encoding,
    pub(crate) quality: u8,
    pub(crate) animated: bool,
    pub(crate) reuse: Reuse,
}

/// When the source itself, less its metadata, is the answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Reuse {
    Never,
    UnlessBeaten,
    Always,
}

impl Plan {
    /// Plans `transform` for `source`. A box over the top size shrinks in proportion.
    pub fn new(
        transform: &Transform,
        source: &Source,
        asset_focal: Option<Point>,
        accepted: Accepted,
        limits: &Limits,
    ) -> Result<Self> {
        let framing = || Framing::new(transform, source, asset_focal, limits.max_output_side);
        let placeholder = |kind| {
            framing().map(|framing| {
                let small = framing.within(placeholder::SIDE);
                let shrink = small.canvas.longest() as f32 / framing.canvas.longest() as f32;
                let softened =
                    Transform { blur: transform.blur * shrink, sharpen: 0.0, ..*transform };
                Answer::Placeholder(kind, small, Effects::new(&softened, source, &small, false))
            })
        };
        let header = &source.header;
        let answer = match transform.format {
            Format::Original if header.gzipped => Answer::Untouched("application/gzip"),
            Format::Original => Answer::Untouched(header.kind.content_type()),
            Format::Auto { .. } | Format::Source if header.gzipped => Answer::Inflated,
            Format::Auto { .. } | Format::Source if source.is_vector() => {
                Answer::Untouched(Kind::Svg.content_type())
            }
            Format::Json => Answer::Description {
                window: framing()?.window,
                asset_focal: asset_focal
                    .map(|point| ((point.x * 1e9) as u32, (point.y * 1e9) as u32)),
            },
            Format::BlurHash => placeholder(Placeholder::BlurHash)?,
            Format::ThumbHash => placeholder(Placeholder::ThumbHash)?,
            Format::Auto { .. } | Format::Source | Format::Exact(_) => {
                Answer::Picture(Picture::new(transform, source, framing()?, accepted, limits)?)
            }
        };
        Ok(Self { answer })
    }

    /// The content type, when the answer is the source's bytes untouched.
    pub fn passthrough(&self) -> Option<&'static str> {
        match self.answer {
            Answer::Untouched(content_type) => Some(content_type),
            _ => None,
        }
    }

    /// Whether the plan is for [`Renderer::describe`](crate::Renderer::describe).
    pub fn is_description(&self) -> bool {
        matches!(self.answer, Answer::Description { .. })
    }

    /// Whether [`Effort::Refined`](crate::Effort::Refined) may give fewer bytes.
    pub fn is_refinable(&self) -> bool {
        matches!(self.answer, Answer::Picture(picture)
            if picture.reuse != Reuse::Always && !picture.animated && picture.encoding != Encoding::Gif)
    }

    /// An estimate of the most memory that rendering this plan takes, the source's bytes apart.
    pub fn working_bytes(&self, source: &Source) -> usize {
        /// Codec state, tables and thumbnails.
        const OVERHEAD: u64 = 2 << 20;
        let overview = || Framing::overview(source, placeholder::SIDE);
        let bytes = match &self.answer {
            Answer::Untouched(_) => return 0,
            Answer::Inflated => source.header.decoder_bytes,
            Answer::Description { .. } => source.decoding_bytes(&overview()),
            Answer::Placeholder(_, framing, _) => source.decoding_bytes(framing),
            Answer::Picture(picture) => picture.working_bytes(source),
        };
        usize::try_from(bytes.saturating_add(OVERHEAD)).unwrap_or(usize::MAX)
    }
}

impl Picture {
    fn new(
        transform: &Transform,
        source: &Source,
        framing: Framing,
        accepted: Accepted,
        limits: &Limits,
    ) -> Result<Self> {
        let header = &source.header;
        let alpha = match transform.background {
            Some([.., 255]) => false,
            Some(_) => header.alpha || framing.is_padded(),
            None => header.alpha,
        };
        let animated = transform.animate && header.frames > 1;
        let cargo = Cargo { size: framing.canvas, alpha, animated };
        let encoding = negotiate::choose(transform.format, header.kind, accepted, cargo)?;
        let animated = animated && encoding.animates();
        limits.check_result(framing.canvas, if animated { header.frames } else { 1 })?;
        let effects = Effects::new(transform, source, &framing, encoding == Encoding::Jpeg);

        let unchanged = header.fit_to_serve
            && framing == Framing::overview(source, u32::MAX)
            && effects == Effects::NONE
            && animated == (header.frames > 1)
            && negotiate::allows_source(transform.format, header.kind, accepted);
        let usual_quality = Transform::default().quality;
        let quality = match encoding {
            Encoding::Png | Encoding::Gif => usual_quality,
            _ => transform.quality.clamp(1, 100),
        };
        // A quality below the usual asks for fewer bytes, so the encoder gets its chance.
        let (reuse, quality) = match unchanged {
            false => (Reuse::Never, quality),
            true if encoding.kind() == header.kind && quality >= usual_quality => {
                (Reuse::Always, usual_quality)
            }
            true => (Reuse::UnlessBeaten, quality),
        };
        Ok(Self { framing, effects, encoding, quality, animated, reuse })
    }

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
