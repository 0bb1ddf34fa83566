//! Sums over rectangles of the map, in constant time.

use std::ops::{Add, Sub};

use crate::model::geometry::Area;
use crate::model::saliency::SIDE;

/// A summed-area table over the map.
pub(super) struct Sums<T>(Vec<[T; SIDE + 1]>);

impl<T: Copy + Default + Add<Output = T> + Sub<Output = T>> Sums<T> {
    pub(super) fn new(value: impl Fn(usize, usize) -> T) -> Self {
        let mut table = vec![[T::default(); SIDE + 1]; SIDE + 1];
        for (x, y) in (0..SIDE * SIDE).map(|index| (index % SIDE, index / SIDE)) {
            table[y + 1][x + 1] = value(x, y) + table[y][x + 1] + table[y + 1][x] - table[y][x];
        }
        Self(table)
    }

    pub(super) fn within(&self, left: usize, top: usize, right: usize, bottom: usize) -> T {
        self.0[bottom][right] + self.0[top][left] - self.0[top][right] - self.0[bottom][left]
    }
}

impl Sums<f64> {
    /// Cells that the area covers in part count in part.
    pub(super) fn under(&self, area: Area) -> f64 {
        let up_to = |x: f64, y: f64| {
            let (column, row) = ((x as usize).min(SIDE - 1), (y as usize).min(SIDE - 1));
            let mix = |from: f64, to: f64, share: f64| from + (to - from) * share;
            let along =
                |row: usize| mix(self.0[row][column], self.0[row][column + 1], x - column as f64);
            mix(along(row), along(row + 1), y - row as f64)
        };
        let (right, bottom) = (area.x + area.width, area.y + area.height);
        up_to(right, bottom) + up_to(area.x, area.y) - up_to(right, area.y) - up_to(area.x, bottom)
    }
}
