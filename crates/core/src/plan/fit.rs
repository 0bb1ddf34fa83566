//! How a source meets a box: which part is kept, how large it comes out and where it sits.

pub(crate) use super::window::Window;
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::orientation::Orientation;
use crate::model::source::Source;
use crate::model::transform::{Fit, Focal, Length, Offset, Point, Region, Transform};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Framing {
    pub(crate) window: Window,
    /// The request's `rotate` and `flip`.
    pub(crate) turn: Orientation,
    /// The window's size in the result.
    pub(crate) content: Size,
    /// The result's size. Where it is larger than `content`, that sits in its middle.
    pub(crate) canvas: Size,
}

impl Framing {
    pub(crate) fn new(
        transform: &Transform,
        source: &Source,
        asset_focal: Option<Point>,
        top_side: u32,
    ) -> Result<Self> {
        let ignored = if transform.ignore_orientation {
            source.header.orientation
        } else {
            Orientation::UPRIGHT
        };
        let focal = match transform.focal {
            Focal::Point(point) => Focal::Point(ignored.point(point)),
            Focal::Proportional(point) => Focal::Proportional(ignored.point(point)),
            Focal::Faces(point) => Focal::Faces(ignored.point(point)),
            other => other,
        };
        let turn = ignored
            .inverse()
            .then(Orientation::from_rotation(transform.rotate))
            .then(Orientation::mirror(transform.flip_horizontal, transform.flip_vertical));
        let region = match transform.region {
            Some(region) => cut(region, source)?,
            None => source.extent().whole(),
        };
        let fitter = Fitter {
            fit: if source.is_drawn() { enlarging(transform.fit) } else { transform.fit },
            extent: turn.size(region.size()),
            grain: source.header.grain.into(),
            top_side: top_side.into(),
        };
        let Fitted { window, content, canvas } = fitter.fit(transform);
        // The smallest window that a close-up may take.
        let least = match fitter.fit {
            Fit::Cover => Some(Size::new(1, 1)),
            Fit::CoverShape | Fit::Crop => Some(content),
            _ => None,
        };
        let window = Window::place(
            turn.size(window),
            region,
            source,
            focal,
            asset_focal,
            transform.close_up.zip(least),
        );
        Ok(Self { window, turn, content, canvas })
    }

    /// All of the source, with no side longer than `side`.
    pub(crate) fn overview(source: &Source, side: u32) -> Self {
        let size = source.size();
        let window = Window::Fixed(source.extent().whole());
        Self { window, turn: Orientation::UPRIGHT, content: size, canvas: size }.within(side)
    }

    /// The thumbnail in which faces are looked for. The smallest that is found is 40 of its pixels.
    pub(crate) fn for_faces(source: &Source) -> Self {
        const AREA: f64 = 640.0 * 480.0;
        let whole = Self::overview(source, u32::MAX);
        // A JPEG over the limit may still be decoded at an eighth, which is enough for a tenth.
        let most = if whole.canvas.area() > source.limits.max_pixels { 0.099 } else { 2.0 };
        let size = whole.canvas.scaled((AREA / whole.canvas.area() as f64).sqrt().min(most));
        Self { content: size, canvas: size, ..whole }
    }

    /// Where the content lies on the canvas.
    pub(crate) fn content_rect(&self) -> Rect {
        self.content.at(
            (self.canvas.width - self.content.width) / 2,
            (self.canvas.height - self.content.height) / 2,
        )
    }

    /// Whether the result is larger than a page needs, so that its time and memory come first.
    pub(crate) fn is_great(&self) -> bool {
        self.canvas.area() > Size::new(2560, 2560).area()
    }

    /// The same framing, shrunk until no side is longer than `side`.
    pub(crate) fn within(self, side: u32) -> Self {
        let factor = (f64::from(side) / f64::from(self.canvas.longest())).min(1.0);
        Self { content: self.content.scaled(factor), canvas: self.canvas.scaled(factor), ..self }
    }

    pub(crate) fn is_padded(&self) -> bool {
        self.content != self.canvas
    }
}

/// A drawing has no pixels to run out of, so it always takes the size asked for.
fn enlarging(fit: Fit) -> Fit {
    match fit {
        Fit::ScaleDown => Fit::Contain,
        Fit::CoverShape | Fit::Crop => Fit::Cover,
        Fit::PadDown => Fit::Pad,
        other => other,
    }
}

pub(super) fn cut(region: Region, source: &Source) -> Result<Rect> {
    let grain = f64::from(source.header.grain);
    let span = |offset: Offset, length: Length, side: u32| {
        let side = f64::from(side);
        let units = |length| match length {
            Length::Pixels(pixels) => f64::from(pixels) * grain,
            Length::Fraction(share) => (share * side).round(),
        };
        let wanted = if length == Length::Pixels(0) { 0.0 } else { units(length).max(1.0) };
        let start = match offset {
            Offset::At(at) => units(at),
            Offset::Aligned(share) => (share * (side - wanted)).round(),
        } as u32;
        let end = (f64::from(start) + wanted).min(side) as u32;
        (start < end).then(|| (start, end - start))
    };
    let extent = source.extent();
    match (span(region.x, region.width, extent.width), span(region.y, region.height, extent.height))
    {
        (Some((x, width)), Some((y, height))) => Ok(Rect { x, y, width, height }),
        _ => Err(Error::BadParameter(format!(
            "rect must overlap the picture, which is {}",
            source.size()
        ))),
    }
}

/// Works on the region after `rotate`, so its axes are the result's.
struct Fitter {
    fit: Fit,
    extent: Size,
    /// Units of `extent` to a pixel.
    grain: f64,
    top_side: f64,
}

struct Fitted {
    window: Size,
    content: Size,
    canvas: Size,
}

impl Fitter {
    fn fit(&self, transform: &Transform) -> Fitted {
        let (width, height) = self.target(transform);
        let (window, content, canvas) = match (self.fit, width.zip(height)) {
            (Fit::Cover | Fit::CoverShape | Fit::Crop, target) => {
                let target = target.map(|(width, height)| Size::rounded(width, height));
                let zoom = transform.zoom.max(1.0);
                let (window, content) = self.crop(target, self.inside(width, height), zoom);
                (window, content, content)
            }
            (Fit::Fill, Some((width, height))) => {
                let target = Size::rounded(width, height);
                (self.extent, target, target)
            }
            (Fit::Pad | Fit::PadDown, Some((box_width, box_height))) => {
                (self.extent, self.inside(width, height), Size::rounded(box_width, box_height))
            }
            _ => {
                let content = self.inside(width, height);
                (self.extent, content, content)
            }
        };
        Fitted { window, content: content.min(canvas), canvas }
    }

    /// The region's size in pixels.
    fn natural(&self) -> (f64, f64) {
        let (width, height) = self.extent.floats();
        (width / self.grain, height / self.grain)
    }

    /// The box in whole pixels, after `aspect`, `dpr` and the top size.
    fn target(&self, transform: &Transform) -> (Option<f64>, Option<f64>) {
        let natural = self.natural();
        let pixels = |length, side: f64| match length {
            Length::Pixels(pixels) => f64::from(pixels),
            Length::Fraction(share) => share * side,
        };
        let width = transform.width.map(|length| pixels(length, natural.0));
        let height = transform.height.map(|length| pixels(length, natural.1));
        let aspect = transform.aspect.filter(|aspect| aspect.is_finite() && *aspect > 0.0);
        let (width, height, dpr, top_side) =
            match (width, height, aspect.map(|a| a.clamp(1e-9, 1e9))) {
                (Some(width), None, Some(aspect)) => {
                    (Some(width), Some(width / aspect), transform.dpr, self.top_side)
                }
                (None, Some(height), Some(aspect)) => {
                    (Some(height * aspect), Some(height), transform.dpr, self.top_side)
                }
                (None, None, Some(aspect)) if matches!(self.fit, Fit::Pad | Fit::PadDown) => {
                    let width = natural.0.max(natural.1 * aspect);
                    (Some(width), Some(width / aspect), 1.0, self.top_side)
                }
                // A part of the source at its own size, to which the top size does not apply.
                (None, None, Some(aspect)) => {
                    let width = natural.0.min(natural.1 * aspect);
                    (Some(width), Some(width / aspect), 1.0, f64::INFINITY)
                }
                _ => (width, height, transform.dpr, self.top_side),
            };
        let longest = width.unwrap_or(0.0).max(height.unwrap_or(0.0));
        let factor = dpr.min(top_side / longest);
        let finish = |side: f64| (side * factor).round().max(1.0);
        (width.map(finish), height.map(finish))
    }

    /// The whole region, scaled to fit inside the sides that are given.
    fn inside(&self, width: Option<f64>, height: Option<f64>) -> Size {
        let natural = self.natural();
        let scales = [width.map(|side| side / natural.0), height.map(|side| side / natural.1)];
        let scale = scales.into_iter().flatten().reduce(f64::min).unwrap_or(1.0);
        let largest = (self.top_side / natural.0.max(natural.1)).max(1.0);
        let scale = match self.fit {
            Fit::ScaleDown | Fit::CoverShape | Fit::Crop | Fit::PadDown => scale.min(1.0),
            Fit::ScaleUp => scale.clamp(1.0, largest),
            Fit::Contain | Fit::Cover | Fit::Pad | Fit::Fill => scale.min(largest),
        };
        Size::rounded(natural.0 * scale, natural.1 * scale)
    }

    /// The window and the result of a cropping fit. Without a full box the result is `uncropped`.
    fn crop(&self, target: Option<Size>, uncropped: Size, zoom: f64) -> (Size, Size) {
        let (window, content) = match target {
            None => (self.extent, uncropped),
            Some(target) => {
                let target = if self.fit == Fit::Crop { target.min(self.extent) } else { target };
                let (extent, shape) = (self.extent.floats(), target.floats());
                let largest = target.scaled((extent.0 / shape.0).min(extent.1 / shape.1));
                (largest.min(self.extent), target)
            }
        };
        let window = window.scaled(1.0 / zoom);
        let would_enlarge = content.width > window.width || content.height > window.height;
        (window, if would_enlarge && self.fit != Fit::Cover { window } else { content })
    }
}
