//! Sizes and rectangles.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Size {
    pub(crate) width: u32,
    pub(crate) height: u32,
}

impl Size {
    pub(crate) const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    /// Sides round to nearest and are at least 1.
    pub(crate) fn rounded(width: f64, height: f64) -> Self {
        Self::new((width.round() as u32).max(1), (height.round() as u32).max(1))
    }

    pub(crate) fn area(self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }

    pub(crate) fn longest(self) -> u32 {
        self.width.max(self.height)
    }

    pub(crate) fn floats(self) -> (f64, f64) {
        (self.width.into(), self.height.into())
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        let (width, height) = self.floats();
        Self::rounded(width * factor, height * factor)
    }

    pub(crate) fn min(self, other: Self) -> Self {
        Self::new(self.width.min(other.width), self.height.min(other.height))
    }

    /// The size of a 4:2:0 chroma plane.
    pub(crate) fn halved(self) -> Self {
        Self::new(self.width.div_ceil(2), self.height.div_ceil(2))
    }

    pub(crate) fn at(self, x: u32, y: u32) -> Rect {
        Rect { x, y, width: self.width, height: self.height }
    }

    pub(crate) fn whole(self) -> Rect {
        self.at(0, 0)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// A rectangle of whole pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Rect {
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
}

impl Rect {
    pub(crate) fn size(self) -> Size {
        Size::new(self.width, self.height)
    }

    pub(crate) fn right(self) -> u32 {
        self.x + self.width
    }

    pub(crate) fn bottom(self) -> u32 {
        self.y + self.height
    }

    pub(crate) fn contains(self, other: Self) -> bool {
        self.x <= other.x
            && self.y <= other.y
            && other.right() <= self.right()
            && other.bottom() <= self.bottom()
    }
}

/// A rectangle whose edges may fall between pixels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Area {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) width: f64,
    pub(crate) height: f64,
}

impl Area {
    pub(crate) fn size(self) -> f64 {
        self.width * self.height
    }

    pub(crate) fn centre(self) -> (f64, f64) {
        (self.x + self.width / 2.0, self.y + self.height / 2.0)
    }

    pub(crate) fn scaled(self, x: f64, y: f64) -> Self {
        Self { x: self.x * x, y: self.y * y, width: self.width * x, height: self.height * y }
    }

    pub(crate) fn moved(self, x: f64, y: f64) -> Self {
        Self { x: self.x + x, y: self.y + y, ..self }
    }

    /// The whole pixels that the area touches in a picture of size `bounds`; at least one.
    pub(crate) fn hull(self, bounds: Size) -> Rect {
        let span = |start: f64, length: f64, bound: u32| {
            let first = (start as u32).min(bound - 1);
            (first, ((start + length).ceil() as u32).clamp(first + 1, bound) - first)
        };
        let (x, width) = span(self.x, self.width, bounds.width);
        let (y, height) = span(self.y, self.height, bounds.height);
        Rect { x, y, width, height }
    }
}

impl From<Rect> for Area {
    fn from(rect: Rect) -> Self {
        let (width, height) = rect.size().floats();
        Self { x: rect.x.into(), y: rect.y.into(), width, height }
    }
}
