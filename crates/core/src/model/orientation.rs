//! The eight ways to turn and mirror a picture.

use crate::model::geometry::{Rect, Size};
use crate::model::transform::{Point, Rotation};

/// Swaps the axes first, then mirrors the result.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Orientation {
    pub(crate) transpose: bool,
    pub(crate) mirror_x: bool,
    pub(crate) mirror_y: bool,
}

impl Orientation {
    pub(crate) const UPRIGHT: Self = Self::mirror(false, false);

    pub(crate) const fn mirror(mirror_x: bool, mirror_y: bool) -> Self {
        Self { transpose: false, mirror_x, mirror_y }
    }

    pub(crate) fn from_exif(value: u64) -> Self {
        Self {
            transpose: matches!(value, 5..=8),
            mirror_x: matches!(value, 2 | 3 | 6 | 7),
            mirror_y: matches!(value, 3 | 4 | 7 | 8),
        }
    }

    pub(crate) fn from_rotation(rotation: Rotation) -> Self {
        Self::from_exif(match rotation {
            Rotation::None => 1,
            Rotation::Quarter => 6,
            Rotation::Half => 3,
            Rotation::ThreeQuarters => 8,
        })
    }

    pub(crate) fn then(self, next: Self) -> Self {
        let (x, y) = match next.transpose {
            true => (self.mirror_y, self.mirror_x),
            false => (self.mirror_x, self.mirror_y),
        };
        Self {
            transpose: self.transpose ^ next.transpose,
            mirror_x: x ^ next.mirror_x,
            mirror_y: y ^ next.mirror_y,
        }
    }

    pub(crate) fn inverse(self) -> Self {
        match self.transpose {
            true => Self { transpose: true, mirror_x: self.mirror_y, mirror_y: self.mirror_x },
            false => self,
        }
    }

    /// Where a point is after the turn.
    pub(crate) fn point(self, Point { x, y }: Point) -> Point {
        let (x, y) = if self.transpose { (y, x) } else { (x, y) };
        Point {
            x: if self.mirror_x { 1.0 - x } else { x },
            y: if self.mirror_y { 1.0 - y } else { y },
        }
    }

    /// The size after turning, which is also the size before it.
    pub(crate) fn size(self, size: Size) -> Size {
        if self.transpose { Size::new(size.height, size.width) } else { size }
    }

    /// Where `rect`, in a turned picture of size `turned`, was before the turn.
    pub(crate) fn undo(self, rect: Rect, turned: Size) -> Rect {
        let x = if self.mirror_x { turned.width - rect.right() } else { rect.x };
        let y = if self.mirror_y { turned.height - rect.bottom() } else { rect.y };
        let (x, y) = if self.transpose { (y, x) } else { (x, y) };
        self.size(rect.size()).at(x, y)
    }
}
