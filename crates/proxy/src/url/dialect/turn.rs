//! Turns and flips in a service's own order, reduced to the one order that a `Transform` has.

use focalis_core::{Focal, Point, Rotation, Transform};

/// Clockwise quarter turns, then perhaps a horizontal flip.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Turn {
    quarters: u8,
    mirrored: bool,
}

impl Turn {
    /// What sets a picture upright that has this EXIF orientation.
    pub(super) fn of_exif(orientation: u8) -> Self {
        let quarters = match orientation {
            5 | 6 => 1,
            3 | 4 => 2,
            7 | 8 => 3,
            _ => 0,
        };
        Self { quarters, mirrored: matches!(orientation, 2 | 4 | 5 | 7) }
    }

    /// `None` unless the clockwise angle is a multiple of 90.
    pub(super) fn then_rotate(self, degrees: f64) -> Option<Self> {
        // Behind a mirror, a turn goes the other way.
        let degrees = if self.mirrored { -degrees } else { degrees };
        let quarters = (self.quarters + (degrees.rem_euclid(360.0) / 90.0) as u8) % 4;
        (degrees % 90.0 == 0.0).then_some(Self { quarters, ..self })
    }

    pub(super) fn then_flip(self, (horizontal, vertical): (bool, bool)) -> Self {
        // A vertical flip is a half turn and a horizontal one.
        Self {
            quarters: (self.quarters + 2 * u8::from(vertical)) % 4,
            mirrored: self.mirrored ^ horizontal ^ vertical,
        }
    }

    /// Where a point of the turned picture lies in the source.
    pub(super) fn undo(self, focal: Focal) -> Focal {
        let back = |Point { x, y }| {
            let start = Point { x: if self.mirrored { 1.0 - x } else { x }, y };
            (0..self.quarters).fold(start, |Point { x, y }, _| Point { x: y, y: 1.0 - x })
        };
        match focal {
            Focal::Point(point) => Focal::Point(back(point)),
            Focal::Proportional(point) => Focal::Proportional(back(point)),
            other => other,
        }
    }

    pub(super) fn apply_to(self, transform: &mut Transform) {
        use Rotation::{Half, None, Quarter, ThreeQuarters};
        transform.rotate = [None, Quarter, Half, ThreeQuarters][usize::from(self.quarters)];
        (transform.flip_horizontal, transform.flip_vertical) = (self.mirrored, false);
    }
}
