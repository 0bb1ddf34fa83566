//! Choosing a palette for a picture that may have alpha, which `quantette` cannot hold.
//!
//! The colours are split into clusters, always the one with the most error, and the means are then
//! improved by a round of k-means. A colour that fills most of its cluster is kept exactly, so that
//! flat areas neither shift nor speckle.

use super::palette::Indexed;
use crate::model::error::Result;
use crate::model::raster::Raster;
use crate::model::stop::Stop;

const MOST_SAMPLES: usize = 1 << 17;
/// How much an error in each channel shows.
const WEIGHTS: [f32; 4] = [0.6, 1.0, 0.45, 0.8];
/// Sets clear and opaque pixels so far from translucent ones that they never share a colour.
const APART: f32 = 4096.0;
/// The share of its error that a pixel passes on. All of it would be noisier, and pack worse.
const DITHER: f32 = 0.8;
/// Keeps a colour that the palette lacks from bleeding far.
const MOST_CARRIED: f32 = 12.0;

/// Weighted, premultiplied RGBA.
type Point = [f32; 4];

fn point([r, g, b, alpha]: [u8; 4]) -> Point {
    let [r, g, b, opacity] = [r, g, b, alpha].map(f32::from);
    let share = opacity / 255.0;
    let class = f32::from(u8::from(alpha > 0) + u8::from(alpha == 255));
    let [r, g, b] = [r * WEIGHTS[0], g * WEIGHTS[1], b * WEIGHTS[2]].map(|value| value * share);
    [r, g, b, opacity * WEIGHTS[3] + class * APART]
}

fn colour(point: Point) -> [u8; 4] {
    let opacity = (point[3] - (point[3] / APART).round() * APART) / WEIGHTS[3];
    let straight = |i: usize| point[i] / WEIGHTS[i] * 255.0 / opacity.max(1.0);
    [straight(0), straight(1), straight(2), opacity].map(|value| value.round() as u8)
}

fn distance(a: Point, b: Point) -> f32 {
    (0..4).map(|i| (a[i] - b[i]) * (a[i] - b[i])).sum()
}

#[derive(Clone, Copy)]
struct Sample {
    point: Point,
    weight: f32,
}

/// The distinct colours among evenly spread pixels.
fn samples(pixels: &[[u8; 4]]) -> Vec<Sample> {
    // An odd step keeps to no column of a picture of a round width.
    let spread = pixels.iter().step_by(pixels.len().div_ceil(MOST_SAMPLES) | 1);
    let classes = [0..=0, 1..=254, 255..=255];
    let rare = classes.iter().filter_map(|class| pixels.iter().find(|p| class.contains(&p[3])));
    let visible = |pixel: &[u8; 4]| if pixel[3] == 0 { 0 } else { u32::from_ne_bytes(*pixel) };
    let mut words: Vec<_> = spread.chain(rare).map(visible).collect();
    words.sort_unstable();
    let sample =
        |run: &[u32]| Sample { point: point(run[0].to_ne_bytes()), weight: run.len() as f32 };
    words.chunk_by(|a, b| a == b).map(sample).collect()
}

#[derive(Clone, Copy, Default)]
struct Moments {
    weight: f64,
    sums: [f64; 4],
    squares: [f64; 4],
    heaviest: Option<Sample>,
}

impl Moments {
    fn add(&mut self, sample: &Sample) {
        let weight = f64::from(sample.weight);
        self.weight += weight;
        for (i, value) in sample.point.map(f64::from).into_iter().enumerate() {
            self.sums[i] += weight * value;
            self.squares[i] += weight * value * value;
        }
        if self.heaviest.is_none_or(|heaviest| heaviest.weight < sample.weight) {
            self.heaviest = Some(*sample);
        }
    }

    fn mean(&self) -> Point {
        self.sums.map(|sum| (sum / self.weight) as f32)
    }

    /// The channel with the most squared error, and that error.
    fn widest(&self) -> (usize, f64) {
        let error = |i: usize| (i, self.squares[i] - self.sums[i] * self.sums[i] / self.weight);
        (1..4).map(error).fold(error(0), |most, other| if other.1 > most.1 { other } else { most })
    }

    fn colour(&self) -> Option<[u8; 4]> {
        let heaviest = self.heaviest?;
        let dominates = f64::from(heaviest.weight) * 2.0 > self.weight;
        Some(colour(if dominates { heaviest.point } else { self.mean() }))
    }
}

fn split(samples: &mut [Sample], colours: usize) -> Vec<[u8; 4]> {
    fn cluster(samples: &mut [Sample]) -> (f64, Moments, &mut [Sample]) {
        let mut moments = Moments::default();
        samples.iter().for_each(|sample| moments.add(sample));
        (if samples.len() > 1 { moments.widest().1 } else { 0.0 }, moments, samples)
    }
    let mut clusters = vec![cluster(samples)];
    for _ in 1..colours {
        let worst = (0..clusters.len()).max_by(|a, b| clusters[*a].0.total_cmp(&clusters[*b].0));
        let Some(worst) = worst.filter(|worst| clusters[*worst].0 > 0.0) else { break };
        let (_, moments, samples) = clusters.swap_remove(worst);
        let (axis, mean, mut below) = (moments.widest().0, moments.mean(), 0);
        for i in 0..samples.len() {
            let is_below = samples[i].point[axis] < mean[axis];
            samples.swap(i, below);
            below += usize::from(is_below);
        }
        clusters.extend(<[_; 2]>::from(samples.split_at_mut(below)).map(cluster));
    }
    clusters.iter().filter_map(|(_, moments, _)| moments.colour()).collect()
}

/// Finds the nearest colour from a good guess: only those near the guess can be nearer.
struct Finder {
    points: Vec<Point>,
    /// For each colour, the others with a quarter of their squared distance, nearest first.
    neighbours: Vec<Vec<(f32, u8)>>,
    /// The last answer in each cell of a coarse grid.
    guesses: Vec<u8>,
}

impl Finder {
    fn new(palette: &[[u8; 4]]) -> Self {
        let points: Vec<_> = palette.iter().copied().map(point).collect();
        let around = |centre: &Point| {
            let reach = points.iter().map(|other| distance(*centre, *other) / 4.0);
            let mut others: Vec<_> = reach.zip(0..=u8::MAX).collect();
            others.sort_unstable_by_key(|(reach, index)| (reach.to_bits(), *index));
            others
        };
        Self { neighbours: points.iter().map(around).collect(), points, guesses: vec![0; 1 << 16] }
    }

    /// The index, and the squared distance to it.
    fn nearest(&mut self, point: Point) -> (u8, f32) {
        let cell = point.iter().fold(0, |cell, value| cell * 67 + (value * 0.25) as usize);
        let guess = &mut self.guesses[cell & 0xffff];
        let start = usize::from(*guess);
        let radius = distance(point, self.points[start]);
        let mut least = radius;
        for (_, index) in
            self.neighbours[start][1..].iter().take_while(|(reach, _)| *reach < radius)
        {
            let distance = distance(point, self.points[usize::from(*index)]);
            if distance < least {
                (*guess, least) = (*index, distance);
            }
        }
        (*guess, least)
    }
}

pub(super) struct Quantiser {
    palette: Vec<[u8; 4]>,
    /// The root mean square error, in levels of green, without dither.
    error: f32,
}

impl Quantiser {
    /// With at most so many `colours`, up to 256.
    pub(super) fn new(rgba: &Raster, colours: usize) -> Self {
        let mut samples = samples(rgba.quads());
        let mut finder = Finder::new(&split(&mut samples, colours));
        let (mut clusters, mut squares, mut weight) = (vec![Moments::default(); colours], 0.0, 0.0);
        for sample in &samples {
            let (index, distance) = finder.nearest(sample.point);
            clusters[usize::from(index)].add(sample);
            (squares, weight) = (squares + distance * sample.weight, weight + sample.weight);
        }
        let mut palette: Vec<_> = clusters.iter().filter_map(Moments::colour).collect();
        // A PNG lists alpha only up to its last colour that has any. Like colours are neighbours.
        palette.sort_unstable_by_key(|&[r, g, b, alpha]| {
            (alpha, 2 * u16::from(r) + 5 * u16::from(g) + u16::from(b), r, b)
        });
        palette.dedup();
        Self { palette, error: (squares / weight).sqrt() }
    }

    /// Roughly the most that SSIMULACRA2 would take off for this palette, without dither.
    pub(super) fn lost_points(&self) -> f32 {
        12.0 * self.error.powf(0.6)
    }

    /// With `dither`, by Floyd and Steinberg. Alpha is never dithered: it would fray an outline.
    pub(super) fn apply(self, rgba: &Raster, dither: bool, stop: Stop<'_>) -> Result<Indexed<4>> {
        let (mut finder, width) = (Finder::new(&self.palette), rgba.size.width as usize);
        let mut indices = Vec::with_capacity(rgba.quads().len());
        let (mut carried, mut next) = (vec![[0.0; 3]; width + 2], vec![[0.0; 3]; width + 2]);
        for row in rgba.quads().chunks_exact(width) {
            stop.check()?;
            if !dither {
                for run in row.chunk_by(|a, b| a == b) {
                    indices.resize(indices.len() + run.len(), finder.nearest(point(run[0])).0);
                }
                continue;
            }
            for (x, pixel) in row.iter().enumerate() {
                let (mut wanted, share) = (point(*pixel), f32::from(pixel[3]) * (DITHER / 255.0));
                (0..3).for_each(|i| wanted[i] += carried[x + 1][i] * share);
                let index = finder.nearest(wanted).0;
                indices.push(index);
                for (i, shown) in finder.points[usize::from(index)][..3].iter().enumerate() {
                    let sixteenth = (wanted[i] - shown).clamp(-MOST_CARRIED, MOST_CARRIED) / 16.0;
                    carried[x + 2][i] += 7.0 * sixteenth;
                    next[x][i] += 3.0 * sixteenth;
                    next[x + 1][i] += 5.0 * sixteenth;
                    next[x + 2][i] += sixteenth;
                }
            }
            std::mem::swap(&mut carried, &mut next);
            next.fill([0.0; 3]);
        }
        Ok(Indexed { palette: self.palette, indices })
    }
}
