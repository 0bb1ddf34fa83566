//! What will be done for a request, in exact integers.

mod cost;
mod digest;
pub(crate) mod effects;
pub(crate) mod fit;
pub(crate) mod memory;
mod negotiate;
pub(crate) mod overlays;
mod picture;
pub(crate) mod scale;
pub(crate) mod writing;

pub(crate) use self::digest::RENDITION_VERSION;
use self::effects::Effects;
use self::fit::{Framing, Window};
pub(crate) use self::picture::{Picture, Reuse};
use crate::model::error::Result;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::source::Source;
use crate::model::transform::{Accepted, Format, Point, Transform};

/// The work that answers a request for one source. Requests that mean the same have equal plans.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Plan {
    pub(crate) output: Output,
    /// From 1. The output is planned for [that page](Source::on_page) of the source.
    pub(crate) page: u32,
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
pub(crate) enum Placeholder {
    BlurHash,
    ThumbHash,
}

/// What is decoded for an output that is not a picture.
pub(crate) struct Reading {
    pub(crate) framing: Framing,
    pub(crate) frames: u32,
}

impl Output {
    pub(crate) fn reading(&self, source: &Source) -> Option<Reading> {
        let framing = match self {
            Self::Untouched(_) | Self::Inflated | Self::Picture(_) => return None,
            Self::Placeholder(_, framing, _) => *framing,
            Self::Description { .. } => Framing::overview(source, Placeholder::SIDE),
        };
        Some(Reading { framing, frames: 1 })
    }

    /// The nanoseconds and the bytes that finding the subject and drawing overlays add.
    pub(crate) fn extra_work(&self, _source: &Source) -> (f64, u64) {
        (0.0, 0)
    }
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
        // The file is sent whole.
        let page = if transform.format == Format::Original { 1 } else { transform.page };
        let other_page = source.on_page(page)?;
        let source = other_page.as_ref().unwrap_or(source);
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
            Format::Auto { .. } | Format::Source | Format::Exact(_) => Output::Picture(
                Picture::new(transform, source, framing()?, None, accepted, limits)?,
            ),
        };
        if let Some(Reading { framing, frames }) = output.reading(source) {
            source.check_work(&framing, frames, limits)?;
        }
        Ok(Self { output, page })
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
        matches!(self.output, Output::Picture(picture) if picture.is_refinable())
    }
}
