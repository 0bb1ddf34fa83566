//! Where the subject is: maximum symmetric surround saliency (Achanta and Süsstrunk, ICIP 2010).
//!
//! A pixel is salient when its colour is far from the mean of the largest rectangle centred on it.

use std::ops::{Add, Sub};

use crate::colour::srgb_to_linear;
use crate::geometry::{Area, Rect, Size};
use crate::raster::Raster;
use crate::transform::Point;

/// The side of the square thumbnail that is analysed, and of the map. The method is indifferent
/// to the picture's shape, so the thumbnail is stretched.
pub(crate) const SIDE: usize = 64;
/// How much saliency a window at the very edge forfeits against one in the middle.
const CENTRE_PULL: f64 = 0.1;
/// A picture whose strongest contrast is below this distance in CIELAB is flat.
const LEAST_CONTRAST: f64 = 2.0;
/// Positions tried on each side of the centre, along an axis with room to move.
const STEPS: i32 = 64;

/// A map over the whole upright source.
#[derive(Debug)]
pub(crate) struct Saliency {
    cells: Box<[u8]>,
}

impl Saliency {
    pub(crate) const HEAP_BYTES: usize = SIDE * SIDE;

    /// From an RGBA thumbnail of `SIDE` by `SIDE`.
    pub(crate) fn of(thumbnail: &Raster) -> Self {
        let colours: Vec<_> = thumbnail.quads().iter().copied().map(Colour::from_rgba).collect();
        let sums = Sums::new(|x, y| colours[y * SIDE + x]);
        let contrast = |index: usize| {
            let (x, y) = (index % SIDE, index / SIDE);
            let (dx, dy) = (x.min(SIDE - 1 - x), y.min(SIDE - 1 - y));
            let surround = sums.within(x - dx, y - dy, x + dx + 1, y + dy + 1);
            // Four overlapping 2×2 blocks add up to the 3×3 binomial blur.
            let block = |x: usize, y: usize| {
                sums.within(
                    x.saturating_sub(1),
                    y.saturating_sub(1),
                    (x + 1).min(SIDE),
                    (y + 1).min(SIDE),
                )
            };
            let blurred = block(x, y) + block(x + 1, y) + block(x, y + 1) + block(x + 1, y + 1);
            colours[index].opacity() * blurred.contrast(surround)
        };
        let mut map: Vec<f64> = (0..SIDE * SIDE).map(contrast).collect();
        // On a transparent ground, being there at all stands out, even in one flat colour.
        let cover = sums.within(0, 0, SIDE, SIDE).opacity() / (SIDE * SIDE) as f64;
        for (value, colour) in map.iter_mut().zip(&colours) {
            *value += colour.opacity() * (1.0 - cover) * (10.0 * LEAST_CONTRAST).powi(2);
        }
        let peak = map.iter().copied().fold(0.0, f64::max);
        let gain = if peak < LEAST_CONTRAST.powi(2) { 0.0 } else { 255.0 / peak };
        Self { cells: map.iter().map(|value| (value * gain).round() as u8).collect() }
    }

    /// The window of size `size` inside `within` that holds the most. `source` is the size of all.
    pub(crate) fn best_window(&self, source: Size, within: Rect, size: Size) -> Rect {
        let sums = Sums::new(|x, y| f64::from(self.cells[y * SIDE + x]));
        let to_cells =
            (SIDE as f64 / f64::from(source.width), SIDE as f64 / f64::from(source.height));
        // Each offset comes with its distance from the centre, 0 to 1, nearest first to win ties.
        let offsets = |room: u32| {
            let steps = if room == 0 { 0 } else { STEPS };
            (0..=steps).flat_map(|step| [step, -step]).skip(1).map(move |step| {
                let distance = f64::from(step) / f64::from(STEPS);
                ((f64::from(room) * (1.0 + distance) / 2.0).round() as u32, distance)
            })
        };
        let mut best = (f64::MIN, within);
        for (y, down) in offsets(within.height - size.height) {
            for (x, across) in offsets(within.width - size.width) {
                let window = size.at(within.x + x, within.y + y);
                let held = sums.under(Area::from(window).scaled(to_cells.0, to_cells.1));
                let score = held * (1.0 - CENTRE_PULL * (across * across + down * down));
                if score > best.0 + 1e-6 {
                    best = (score, window);
                }
            }
        }
        best.1
    }

    /// One point for the subject: the centre of mass of the most salient quarter of the picture.
    pub(crate) fn focus(&self) -> Point {
        let whole = Size::new(SIDE as u32, SIDE as u32);
        let window = self.best_window(whole, whole.whole(), whole.halved());
        let (mut mass, mut x_moment, mut y_moment) = (0.0, 0.0, 0.0);
        for y in window.y..window.bottom() {
            for x in window.x..window.right() {
                let value = f64::from(self.cells[y as usize * SIDE + x as usize]);
                mass += value;
                x_moment += value * (f64::from(x) + 0.5);
                y_moment += value * (f64::from(y) + 0.5);
            }
        }
        let share = |moment: f64| if mass > 0.0 { moment / mass / SIDE as f64 } else { 0.5 };
        Point { x: share(x_moment), y: share(y_moment) }
    }
}

/// L*, a* and b*, each times opacity, and opacity. In sums, transparent pixels count for nothing.
#[derive(Clone, Copy, Default)]
struct Colour([f64; 4]);

impl Colour {
    fn from_rgba([r, g, b, alpha]: [u8; 4]) -> Self {
        let [r, g, b] = [r, g, b].map(|value| f64::from(srgb_to_linear(f32::from(value) / 255.0)));
        let compress = |t: f64| if t > 0.008856 { t.cbrt() } else { 7.787 * t + 16.0 / 116.0 };
        let x = compress((0.4124 * r + 0.3576 * g + 0.1805 * b) / 0.9505);
        let y = compress(0.2126 * r + 0.7152 * g + 0.0722 * b);
        let z = compress((0.0193 * r + 0.1192 * g + 0.9505 * b) / 1.089);
        let opacity = f64::from(alpha) / 255.0;
        Self([116.0 * y - 16.0, 500.0 * (x - y), 200.0 * (y - z), 1.0].map(|value| value * opacity))
    }

    fn opacity(self) -> f64 {
        self.0[3]
    }

    /// The squared distance between the means of two sums.
    fn contrast(self, other: Self) -> f64 {
        if self.opacity().min(other.opacity()) < 1e-3 {
            return 0.0;
        }
        (0..3).map(|i| (self.0[i] / self.opacity() - other.0[i] / other.opacity()).powi(2)).sum()
    }
}

impl Add for Colour {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }
}

impl Sub for Colour {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + Self(other.0.map(|value| -value))
    }
}

/// A summed-area table over the map.
struct Sums<T>(Vec<[T; SIDE + 1]>);

impl<T: Copy + Default + Add<Output = T> + Sub<Output = T>> Sums<T> {
    fn new(value: impl Fn(usize, usize) -> T) -> Self {
        let mut table = vec![[T::default(); SIDE + 1]; SIDE + 1];
        for (x, y) in (0..SIDE * SIDE).map(|index| (index % SIDE, index / SIDE)) {
            table[y + 1][x + 1] = value(x, y) + table[y][x + 1] + table[y + 1][x] - table[y][x];
        }
        Self(table)
    }

    fn within(&self, left: usize, top: usize, right: usize, bottom: usize) -> T {
        self.0[bottom][right] + self.0[top][left] - self.0[top][right] - self.0[bottom][left]
    }
}

impl Sums<f64> {
    /// Cells that the area covers in part count in part.
    fn under(&self, area: Area) -> f64 {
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
