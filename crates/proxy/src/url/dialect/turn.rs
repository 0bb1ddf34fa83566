//! Turns and flips in a service's own order, reduced to the one order that a `Transform` has.

use focalis_core::{Focal, Point, Rotation, Transform};

const ROTATIONS: [Rotation; 4] =
    [Rotation::None, Rotation::Quarter, Rotation::Half, Rotation::ThreeQuarters];

/// Clockwise quarter turns, then perhaps a horizontal flip.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Turn {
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

    pub(super) fn of(transform: &Transform) -> Self {
        let mirrors = (transform.flip_horizontal, transform.flip_vertical);
        let quarters = ROTATIONS.iter().position(|known| *known == transform.rotate);
        Self { quarters: quarters.unwrap_or_default() as u8, mirrored: false }.then_flip(mirrors)
    }

    pub(super) fn then(self, next: Self) -> Self {
        let rotated = self.then_rotate(f64::from(next.quarters) * 90.0).unwrap_or(self);
        rotated.then_flip((next.mirrored, false))
    }

    /// A width and a height on the other side of the turn, in either direction.
    pub(super) fn sides<T>(self, [across, down]: [T; 2]) -> [T; 2] {
        if self.swaps_sides() { [down, across] } else { [across, down] }
    }

    pub(super) fn swaps_sides(self) -> bool {
        self.quarters % 2 == 1
    }

    /// What a move across the turned picture is in the source.
    pub(super) fn undo_move(self, [x, y]: [f64; 2]) -> [f64; 2] {
        (0..self.quarters).fold([if self.mirrored { -x } else { x }, y], |[x, y], _| [y, -x])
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
            Focal::Faces(point) => Focal::Faces(back(point)),
            other => other,
        }
    }

    pub(super) fn apply_to(self, transform: &mut Transform) {
        transform.rotate = ROTATIONS[usize::from(self.quarters)];
        (transform.flip_horizontal, transform.flip_vertical) = (self.mirrored, false);
    }
}
