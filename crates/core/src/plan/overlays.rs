//! Where marks and text lie on the result, in exact integers.

use bytes::Bytes;

use super::digest::Fields;
use super::fit::Framing;
use super::{Output, Plan};
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::limits::Limits;
use crate::model::overlay::{Anchor, Distance, Mark, Overlay, Text};
use crate::model::source::Source;
use crate::model::transform::{Accepted, Encoding, Fit, Format, Length, Transform};

/// Further than any result is wide, and far from any overflow.
const FARTHEST: f64 = 1e6;
/// Text keeps this share of the result's width clear at each side, unless it is told its width.
const TEXT_MARGIN: f64 = 0.04;

/// Stands for all of a picture's overlays, and the content of their sources.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct OverlayDigest {
    pub(super) hash: [u8; 16],
    /// The most that they cover, and hold.
    pixels: u64,
}

impl OverlayDigest {
    /// In nanoseconds and bytes.
    pub(super) fn work(self, frames: u32) -> (f64, u64) {
        (self.pixels as f64 * (10.0 + 4.0 * f64::from(frames)), self.pixels * 12)
    }
}

/// The overlays of one plan. Each mark is first made at its size, as a *stamp*: a picture of the
/// mark's source like any other, so that a cache can keep it for all the pictures that it goes on.
#[derive(Debug, Clone)]
pub struct Layers {
    pub(crate) all: Vec<Layer>,
    digest: OverlayDigest,
}

#[derive(Debug, Clone)]
pub(crate) struct Layer {
    pub(crate) content: Content,
    /// What it is placed in.
    pub(crate) frame: Rect,
    pub(crate) across: Placing,
    pub(crate) down: Placing,
}

#[derive(Debug, Clone)]
pub(crate) enum Content {
    Stamp { plan: Plan, rendered: Option<Bytes>, opacity: u8 },
    Text(Lettering),
}

/// Text, with its distances in pixels.
#[derive(Debug, Clone)]
pub(crate) struct Lettering {
    pub(crate) text: Text,
    /// Of an em, in hundredths.
    pub(crate) size: Option<u32>,
    /// Of the lines and the plate behind them.
    pub(crate) width: u32,
}

/// An [`Anchor`] in pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Placing {
    Start(i32),
    Middle(i32),
    End(i32),
    Repeated(i32),
}

impl Placing {
    fn new(anchor: Anchor, canvas: Size) -> Self {
        let whole = |distance| pixels(distance, canvas).round() as i32;
        match anchor {
            Anchor::Start(distance) => Self::Start(whole(distance)),
            Anchor::Middle(distance) => Self::Middle(whole(distance)),
            Anchor::End(distance) => Self::End(whole(distance)),
            Anchor::Repeated(gap) => Self::Repeated(whole(gap).max(0)),
        }
    }

    /// Each place where a thing of this length starts, along a frame of that side.
    pub(crate) fn starts(self, length: u32, side: u32) -> impl Iterator<Item = i64> {
        let room = i64::from(side) - i64::from(length);
        let (first, gap) = match self {
            Self::Start(offset) => (offset.into(), None),
            Self::Middle(offset) => (room / 2 + i64::from(offset), None),
            Self::End(offset) => (room - i64::from(offset), None),
            Self::Repeated(gap) => (0, Some(gap as usize)),
        };
        (first..gap.map_or(first + 1, |_| side.into())).step_by(length as usize + gap.unwrap_or(0))
    }

    fn kept_inside(self, length: u32, side: u32) -> Self {
        match (self, self.starts(length, side).next()) {
            (Self::Repeated(_), _) | (_, None) => self,
            (_, Some(start)) => {
                Self::Start(start.clamp(0, side.saturating_sub(length).into()) as i32)
            }
        }
    }

    fn write(self, fields: &mut Fields) {
        let (tag, offset) = match self {
            Self::Start(offset) => ("start", offset),
            Self::Middle(offset) => ("middle", offset),
            Self::End(offset) => ("end", offset),
            Self::Repeated(gap) => ("repeated", gap),
        };
        fields.bytes(tag, &offset.to_le_bytes());
    }
}

fn pixels(distance: Distance, canvas: Size) -> f64 {
    let (width, height) = canvas.floats();
    let pixels = match distance {
        Distance::Pixels(pixels) => pixels,
        Distance::OfWidth(share) => share * width,
        Distance::OfHeight(share) => share * height,
    };
    if pixels.is_nan() { 0.0 } else { pixels.clamp(-FARTHEST, FARTHEST) }
}

impl Layers {
    /// `None` if there are no overlays.
    pub(super) fn new(
        overlays: &[Overlay<'_>],
        framing: &Framing,
        limits: &Limits,
    ) -> Result<Option<Self>> {
        if overlays.is_empty() {
            return Ok(None);
        }
        let (mut all, mut fields, mut pixels) = (Vec::new(), Fields::new(), 0);
        for overlay in overlays {
            let (layer, covered) = match *overlay {
                Overlay::Mark { mark, source, digest } => {
                    fields.bytes("mark", &digest);
                    Layer::of_mark(&mark, source, framing, limits)?
                }
                Overlay::Text(text) => (Layer::of_text(text, framing.canvas)?, framing.canvas),
            };
            layer.write(&mut fields);
            pixels += covered.area();
            all.push(layer);
        }
        let hash = fields.finish().first_chunk().copied().unwrap_or_default();
        Ok(Some(Self { all, digest: OverlayDigest { hash, pixels } }))
    }

    pub(crate) fn digest(&self) -> OverlayDigest {
        self.digest
    }

    /// For each mark in turn, a plan for its own source, and the place for what that renders.
    pub fn stamps(&mut self) -> impl Iterator<Item = (Plan, &mut Option<Bytes>)> {
        self.all.iter_mut().filter_map(|layer| match &mut layer.content {
            Content::Stamp { plan, rendered, .. } => Some((*plan, rendered)),
            Content::Text(_) => None,
        })
    }
}

impl Layer {
    /// With the size that it covers. No mark is larger than the result.
    fn of_mark(
        mark: &Mark,
        source: &Source,
        framing: &Framing,
        limits: &Limits,
    ) -> Result<(Self, Size)> {
        let canvas = framing.canvas;
        let frame = if mark.stays_on_picture { framing.content_rect() } else { canvas.whole() };
        let side = |distance: Option<Distance>, most: u32| {
            Some(Length::Pixels(
                distance.map_or(most, |it| (pixels(it, canvas).round() as u32).clamp(1, most)),
            ))
        };
        let (width, height) = (side(mark.width, frame.width), side(mark.height, frame.height));
        let mut stamp = Transform {
            width,
            height,
            format: Format::Exact(Encoding::Png),
            animate: false,
            ..Transform::default()
        };
        stamp.lossless = true;
        stamp.fit = match (mark.width, mark.height, mark.fit) {
            (None, None, _) => {
                // A drawing would fill whatever box it is given.
                let own = source.size().min(frame.size());
                (stamp.width, stamp.height) = (side(None, own.width), side(None, own.height));
                Fit::ScaleDown
            }
            (Some(_), Some(_), fit) | (_, _, fit @ Fit::ScaleDown) => fit,
            _ => Fit::Contain,
        };
        let plan = Plan::new(&stamp, source, None, Accepted::default(), limits)?;
        let Output::Picture(picture) = plan.output else {
            return Err(Error::unsupported("this mark"));
        };
        let size = picture.framing.canvas;
        let [mut across, mut down] =
            [mark.across, mark.down].map(|anchor| Placing::new(anchor, canvas));
        if mark.stays_on_picture {
            (across, down) = (
                across.kept_inside(size.width, frame.width),
                down.kept_inside(size.height, frame.height),
            );
        }
        let is_tiled = [across, down].iter().any(|placing| matches!(placing, Placing::Repeated(_)));
        let content =
            Content::Stamp { plan, rendered: None, opacity: (mark.opacity * 255.0).round() as u8 };
        Ok((Self { content, frame, across, down }, if is_tiled { frame.size() } else { size }))
    }

    fn of_text(text: &Text, canvas: Size) -> Result<Self> {
        if text.content.chars().count() > Text::MAX_CHARACTERS {
            return Err(Error::BadParameter(format!(
                "text must be at most {} characters",
                Text::MAX_CHARACTERS
            )));
        }
        let [across, down] =
            [text.across, text.down].map(|anchor| match Placing::new(anchor, canvas) {
                Placing::Repeated(_) => Placing::Middle(0),
                once => once,
            });
        let (whole, margin) = (f64::from(canvas.width), f64::from(canvas.width) * TEXT_MARGIN);
        let usual_width = match across {
            Placing::Start(offset) | Placing::End(offset) => whole - margin - f64::from(offset),
            _ => whole - 2.0 * margin,
        };
        let width =
            text.width.map_or(usual_width, |width| pixels(width, canvas)).clamp(1.0, whole) as u32;
        let size =
            text.size.map(|size| (pixels(size, canvas).clamp(1.0, 4096.0) * 100.0).round() as u32);
        Ok(Self {
            content: Content::Text(Lettering { text: text.clone(), size, width }),
            frame: canvas.whole(),
            across,
            down,
        })
    }

    fn write(&self, fields: &mut Fields) {
        let Self { content, frame: Rect { x, y, width, height }, across, down } = self;
        fields.numbers("frame", [*x, *y, *width, *height]);
        across.write(fields);
        down.write(fields);
        match content {
            Content::Stamp { plan, opacity, rendered: _ } => {
                fields.bytes("stamp", &plan.digest());
                fields.bytes("opacity", &[*opacity]);
            }
            Content::Text(Lettering { text, size, width }) => {
                let Text {
                    content,
                    colour,
                    background,
                    font,
                    font_is_required,
                    bold,
                    italic,
                    size: _,
                    width: _,
                    across: _,
                    down: _,
                } = text;
                fields.word("text", content);
                fields.word("font", &font.as_deref().unwrap_or_default().to_lowercase());
                fields.bytes("colours", [*colour, background.unwrap_or_default()].as_flattened());
                fields.numbers("measures", [size.unwrap_or(0), *width]);
                fields.bytes("style", &[*font_is_required, *bold, *italic].map(u8::from));
            }
        }
    }
}
