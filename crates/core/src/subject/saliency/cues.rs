//! Three measures of how much a pixel stands out, each a squared distance in CIELAB.
//!
//! Symmetric surround contrast is weak on a large subject, which is most of its own surround. The
//! other two take the picture's border for background instead, and fail on other pictures.

use std::ops::{Add, Sub};

use moxcms::Matrix3d;

use super::sums::Sums;
use crate::model::raster::Raster;
use crate::model::saliency::SIDE;
use crate::pixels::colour::srgb_to_linear;

const CELLS: usize = SIDE * SIDE;
/// The width of the strips along the edges that sample the background.
const BORDER: usize = SIDE / 10;
/// Added to a strip's variance, so that in a flat one noise does not become a subject.
const LEAST_VARIANCE: f64 = 4.0;

type Lab = [f64; 3];

pub(super) struct Thumbnail {
    pub(super) opacity: Vec<f64>,
    /// Slightly blurred. Where the picture is transparent, its mean colour.
    colours: Vec<Lab>,
    sums: Sums<Colour>,
}

impl Thumbnail {
    pub(super) fn new(rgba: &Raster) -> Self {
        let pixels: Vec<_> = rgba.quads().iter().copied().map(Colour::from_rgba).collect();
        let sums = Sums::new(|x, y| pixels[y * SIDE + x]);
        let mean = sums.within(0, 0, SIDE, SIDE).mean().unwrap_or_default();
        let block = |x: usize, y: usize| {
            sums.within(
                x.saturating_sub(1),
                y.saturating_sub(1),
                (x + 1).min(SIDE),
                (y + 1).min(SIDE),
            )
        };
        // Four overlapping 2×2 blocks add up to the 3×3 binomial blur.
        let blurred =
            |(x, y)| block(x, y) + block(x + 1, y) + block(x, y + 1) + block(x + 1, y + 1);
        let colours = positions().map(|at| blurred(at).mean().unwrap_or(mean)).collect();
        Self { opacity: pixels.iter().map(|pixel| pixel.opacity()).collect(), colours, sums }
    }

    /// Maximum symmetric surround (Achanta and Süsstrunk, 2010): the distance from the mean of the
    /// largest rectangle centred on the pixel.
    pub(super) fn surround_contrast(&self) -> Vec<f64> {
        let contrast = |((x, y), colour): ((usize, usize), &Lab)| {
            let (dx, dy) = (x.min(SIDE - 1 - x), y.min(SIDE - 1 - y));
            let surround = self.sums.within(x - dx, y - dy, x + dx + 1, y + dy + 1).mean();
            surround.map_or(0.0, |mean| (0..3).map(|i| (colour[i] - mean[i]).powi(2)).sum())
        };
        positions().zip(&self.colours).map(contrast).collect()
    }

    /// Minimum barrier distance: the least range of values met on any path to the border.
    pub(super) fn enclosure(&self) -> Vec<f64> {
        let inner = || positions().filter(|(x, y)| x.min(y) > &0 && x.max(y) < &(SIDE - 1));
        let inner: Vec<usize> = inner().map(|(x, y)| y * SIDE + x).collect();
        let barriers = [0, 1, 2].map(|channel| {
            // The lowest and highest value on the best path found so far.
            let mut paths: Vec<_> = self.colours.iter().map(|c| (c[channel], c[channel])).collect();
            inner.iter().for_each(|&cell| paths[cell] = (f64::NEG_INFINITY, f64::INFINITY));
            let mut extend = |cell: usize, neighbours: [usize; 2]| {
                let value = self.colours[cell][channel];
                for neighbour in neighbours {
                    let (low, high) =
                        (paths[neighbour].0.min(value), paths[neighbour].1.max(value));
                    if high - low < paths[cell].1 - paths[cell].0 {
                        paths[cell] = (low, high);
                    }
                }
            };
            for _ in 0..2 {
                inner.iter().for_each(|&cell| extend(cell, [cell - SIDE, cell - 1]));
                inner.iter().rev().for_each(|&cell| extend(cell, [cell + SIDE, cell + 1]));
            }
            paths
        });
        let barrier =
            |cell: usize| barriers.iter().map(|paths| paths[cell].1 - paths[cell].0).sum::<f64>();
        (0..CELLS).map(|cell| barrier(cell).powi(2)).collect()
    }

    /// The distance from the colours along three of the four edges. The subject may touch one.
    pub(super) fn border_contrast(&self) -> Vec<f64> {
        let strips: [fn(usize, usize) -> bool; 4] = [
            |x, _| x < BORDER,
            |_, y| y < BORDER,
            |x, _| x >= SIDE - BORDER,
            |_, y| y >= SIDE - BORDER,
        ];
        let distances = strips.map(|strip| {
            let sample = positions().zip(&self.colours).filter(|((x, y), _)| strip(*x, *y));
            self.distance_from(&sample.map(|(_, colour)| *colour).collect::<Vec<_>>())
        });
        let contrast = |cell: usize| {
            let four = distances.iter().map(|distance| distance[cell]);
            (four.clone().sum::<f64>() - four.fold(0.0, f64::max)).powi(2)
        };
        (0..CELLS).map(contrast).collect()
    }

    /// Each pixel's Mahalanobis distance from `sample`, with the farthest at 1.
    fn distance_from(&self, sample: &[Lab]) -> Vec<f64> {
        let average =
            |of: &dyn Fn(&Lab) -> f64| sample.iter().map(of).sum::<f64>() / sample.len() as f64;
        let mean = [0, 1, 2].map(|i| average(&|colour| colour[i]));
        let product =
            |colour: &Lab, i: usize, j: usize| (colour[i] - mean[i]) * (colour[j] - mean[j]);
        let mut covariance =
            [0, 1, 2].map(|i| [0, 1, 2].map(|j| average(&|colour| product(colour, i, j))));
        (0..3).for_each(|i| covariance[i][i] += LEAST_VARIANCE);
        let inverse = Matrix3d { v: covariance }.inverse().v;
        let squared = |colour| {
            (0..9).map(|k| inverse[k / 3][k % 3] * product(colour, k / 3, k % 3)).sum::<f64>()
        };
        let distances: Vec<f64> =
            self.colours.iter().map(|colour| squared(colour).max(0.0).sqrt()).collect();
        let farthest = distances.iter().copied().fold(1.0, f64::max);
        distances.into_iter().map(|distance| distance / farthest).collect()
    }
}

fn positions() -> impl Iterator<Item = (usize, usize)> {
    (0..CELLS).map(|cell| (cell % SIDE, cell / SIDE))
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

    fn mean(self) -> Option<Lab> {
        (self.opacity() > 1e-3).then(|| [0, 1, 2].map(|i| self.0[i] / self.opacity()))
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
        Self(std::array::from_fn(|i| self.0[i] - other.0[i]))
    }
}
