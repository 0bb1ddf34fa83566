//! What will be done for a request, in exact integers.

mod cost;
mod digest;
pub(crate) mod effects;
pub(crate) mod fit;
pub(crate) mod memory;
mod negotiate;
pub(crate) mod scale;

pub(crate) use self::digest::RENDITION_VERSION;
use self::effects::Effects;
use self::fit::{Framing, Window};
use self::negotiate::FormatNeeds;
use crate::model::error::Result;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::source::Source;
use crate::model::transform::{Accepted, Encoding, Format, Point, Transform};

/// The work that answers a request for one source. Requests that mean the same have equal plans.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Plan {
    pub(crate) output: Output,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Output {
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Placeholder {
    BlurHash,
    ThumbHash,
}

impl Placeholder {
    /// The longest side of the picture that a placeholder is made from. ThumbHash takes up to 100.
    pub(crate) const SIDE: u32 = 100;
}

impl Plan {
    /// Plans `transform` for `source`. A box over the top size shrinks in proportion. A plan
    /// that would decode or make more than `limits` allow is refused.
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
                let small = framing.within(Placeholder::SIDE);
                let shrink = small.canvas.longest() as f32 / framing.canvas.longest() as f32;
                let softened =
                    Transform { blur: transform.blur * shrink, sharpen: 0.0, ..*transform };
                Output::Placeholder(kind, small, Effects::new(&softened, source, &small, false))
            })
        };
        let header = &source.header;
        let output = match transform.format {
            Format::Original if header.gzipped => Output::Untouched("application/gzip"),
            Format::Original => Output::Untouched(header.kind.content_type()),
            Format::Auto { .. } | Format::Source if header.gzipped => Output::Inflated,
            Format::Auto { .. } | Format::Source if source.is_vector() => {
                Output::Untouched(Kind::Svg.content_type())
            }
            Format::Json => Output::Description {
                window: framing()?.window,
                asset_focal: asset_focal
                    .map(|point| ((point.x * 1e9) as u32, (point.y * 1e9) as u32)),
            },
            Format::BlurHash => placeholder(Placeholder::BlurHash)?,
            Format::ThumbHash => placeholder(Placeholder::ThumbHash)?,
            Format::Auto { .. } | Format::Source | Format::Exact(_) => {
                Output::Picture(Picture::new(transform, source, framing()?, accepted, limits)?)
            }
        };
        match &output {
            Output::Untouched(_) | Output::Inflated | Output::Picture(_) => {}
            Output::Placeholder(_, framing, _) => source.check_work(framing, 1, limits)?,
            Output::Description { .. } => {
                source.check_work(&Framing::overview(source, Placeholder::SIDE), 1, limits)?;
            }
        }
        Ok(Self { output })
    }

    /// The content type, when the answer is the source's bytes untouched.
    pub fn passthrough(&self) -> Option<&'static str> {
        match self.output {
            Output::Untouched(content_type) => Some(content_type),
            _ => None,
        }
    }

    /// Whether the answer is SVG or JSON, which a content coding makes much smaller.
    pub fn is_compressible(&self) -> bool {
        self.passthrough() == Some(Kind::Svg.content_type())
            || matches!(self.output, Output::Inflated | Output::Description { .. })
    }

    /// Whether the plan is for [`Renderer::describe`](crate::Renderer::describe).
    pub fn is_description(&self) -> bool {
        matches!(self.output, Output::Description { .. })
    }

    /// Whether [`Effort::Refined`](crate::Effort::Refined) may give fewer bytes.
    pub fn is_refinable(&self) -> bool {
        matches!(self.output, Output::Picture(picture)
            if picture.reuse != Reuse::Always && !picture.animated && picture.encoding != Encoding::Gif)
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
        let needs = FormatNeeds { size: framing.canvas, alpha, animated };
        let encoding = negotiate::choose(transform.format, header.kind, accepted, needs)?;
        let written_as =
            |encoding| Self::written_as(encoding, transform, source, framing, accepted);
        let mut picture = written_as(encoding);
        let is_opaque = !alpha && (transform.background.is_some() || !framing.is_padded());
        // No encoder that keeps alpha is quicker, but PNG's, whose files are many times the size.
        if matches!(transform.format, Format::Auto { .. }) && picture.is_too_slow() && is_opaque {
            // From anything but planes, WebP may try its lossless coder, which is slower still.
            let webp = written_as(Encoding::WebP);
            let suits =
                accepted.webp && Encoding::WebP.carries(needs) && webp.is_from_planes(source);
            picture = if suits { webp } else { written_as(Encoding::Jpeg) };
        }
        let frames = if picture.animated { header.frames } else { 1 };
        source.check_work(&framing, frames, limits)?;
        limits.check_result(framing.canvas, frames)?;
        Ok(picture)
    }

    fn is_too_slow(&self) -> bool {
        self.encoding == Encoding::Avif && self.framing.is_great() && self.reuse != Reuse::Always
    }

    fn written_as(
        encoding: Encoding,
        transform: &Transform,
        source: &Source,
        framing: Framing,
        accepted: Accepted,
    ) -> Self {
        let header = &source.header;
        let animated = transform.animate && header.frames > 1 && encoding.animates();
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
        Self { framing, effects, encoding, quality, animated, reuse }
    }
}
