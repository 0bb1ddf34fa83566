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
pub(crate) mod survey;
pub(crate) mod window;
pub(crate) mod writing;

pub(crate) use self::digest::RENDITION_VERSION;
use self::effects::Effects;
use self::fit::{Framing, Window};
use self::overlays::Layers;
pub(crate) use self::picture::{Picture, Reuse};
use self::survey::Survey;
use crate::model::error::Result;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::overlay::Overlay;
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
    Survey(Survey),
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
            Self::Description { .. } if source.is_drawn() => {
                Framing::overview(source, Placeholder::SIDE)
            }
            Self::Description { .. } => Framing::for_faces(source),
            Self::Survey(Survey { framing, frames, .. }) => {
                return Some(Reading { framing: *framing, frames: *frames });
            }
        };
        Some(Reading { framing, frames: 1 })
    }

    /// The nanoseconds and the bytes that finding the subject and drawing overlays add.
    pub(crate) fn extra_work(&self, source: &Source) -> (f64, u64) {
        /// With the thumbnail, and a decode for it that is finer than a small result's.
        const FINDING_FACES: (f64, u64) = (25e6, 12 << 20);
        let (needs_faces, (nanos, bytes)) = match self {
            Self::Untouched(_) | Self::Inflated => return (0.0, 0),
            Self::Description { .. } => (true, (0.0, 0)),
            Self::Placeholder(_, framing, _) => (framing.window.needs_faces(), (0.0, 0)),
            Self::Survey(Survey { framing, frames, .. }) => (
                false,
                (
                    framing.canvas.area() as f64 * f64::from(*frames) * 6.0,
                    framing.canvas.area() * 4,
                ),
            ),
            Self::Picture(picture) => {
                let frames = if picture.animated { source.header.frames } else { 1 };
                (
                    picture.framing.window.needs_faces(),
                    picture.overlays.map_or((0.0, 0), |it| it.work(frames)),
                )
            }
        };
        match needs_faces && source.faces.get().is_none() && !source.is_drawn() {
            true => (nanos + FINDING_FACES.0, bytes + FINDING_FACES.1),
            false => (nanos, bytes),
        }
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
        Self::overlaid(transform, source, asset_focal, accepted, limits, &[]).map(|(plan, _)| plan)
    }

    /// [`Plan::new`] with overlays, from the bottom up. Only a raster takes them. If it does, its
    /// [`Job`](crate::Job) needs the layers.
    pub fn overlaid(
        transform: &Transform,
        source: &Source,
        asset_focal: Option<Point>,
        accepted: Accepted,
        limits: &Limits,
        overlays: &[Overlay<'_>],
    ) -> Result<(Self, Option<Layers>)> {
        // A document may hold more than its pages show, so it never goes out as it is.
        let is_redrawn = transform.format == Format::Original && source.is_document();
        let transform = &Transform {
            format: if is_redrawn { Format::Source } else { transform.format },
            ..*transform
        };
        // The file is sent whole.
        let page = if transform.format == Format::Original { 1 } else { transform.page };
        let other_page = source.on_page(page)?;
        let source = other_page.as_ref().unwrap_or(source);
        let framing = || Framing::new(transform, source, asset_focal, limits.max_output_side);
        let placeholder = |kind| {
            framing().map(|framing| {
                let small = framing.within(Placeholder::SIDE);
                let shrink = small.canvas.longest() as f32 / framing.canvas.longest() as f32;
                let softened = Transform {
                    blur: transform.blur * shrink,
                    sharpen: 0.0,
                    corners: transform.corners.scaled(shrink),
                    ..*transform
                };
                Output::Placeholder(kind, small, Effects::new(&softened, source, &small, false))
            })
        };
        let header = &source.header;
        let stays_svg = source.is_vector() && overlays.is_empty() && !transform.retouches();
        let mut layers = None;
        let output = match transform.format {
            Format::Original if header.gzipped => Output::Untouched("application/gzip"),
            Format::Original => Output::Untouched(header.kind.content_type()),
            _ if transform.trim.is_some() => Output::Survey(Survey::new(transform, source)?),
            Format::Auto { .. } | Format::Source if stays_svg && header.gzipped => Output::Inflated,
            Format::Auto { .. } | Format::Source if stays_svg => {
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
                let framing = framing()?;
                layers = Layers::new(overlays, &framing, limits)?;
                let overlays = layers.as_ref().map(Layers::digest);
                Output::Picture(Picture::new(
                    transform, source, framing, overlays, accepted, limits,
                )?)
            }
        };
        if let Some(Reading { framing, frames }) = output.reading(source) {
            source.check_work(&framing, frames, limits)?;
        }
        Ok((Self { output, page }, layers))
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
