//! An estimate of SSIMULACRA2, in a quarter of the time of the real one.
//!
//! The score is a weighted sum of errors at six scales. Most of its weight is in the coarse ones
//! and most of its work in the two finest. So the coarse scales are scored whole, on a copy a
//! quarter as wide, and the finest on a sample of tiles.

use std::borrow::Cow;

use fast_ssim2::{
    PixelDescriptor, PixelSlice, Ssimulacra2Maps, compute_ssimulacra2, compute_ssimulacra2_maps,
};

use self::Term::{Artefact, Detail, Structure};
use crate::decode::Means;
use crate::decode::kept::Decoded;
use crate::decode::part::{Demand, Pixels};
use crate::encode::Effort;
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::limits::Limits;
use crate::model::raster::{Layout, Raster};
use crate::model::rgba::over;
use crate::model::source::Source;
use crate::pixels::channels::map_pixels;
use crate::pixels::colour::srgb_to_linear;

const TILE: u32 = 32;
/// Below this side the metric has fewer scales, and other weights for them.
const LEAST_SIDE: u32 = 128;
/// Up to this area, sampling would save little.
const MOST_SCORED_WHOLE: u64 = 50_000;
/// A sample misses some of the rare, large errors.
const UNSEEN: f64 = 1.03;

#[derive(Clone, Copy)]
enum Term {
    Structure,
    Artefact,
    Detail,
}

/// The metric's weights that matter: the scale, the channel of XYB, the term, and the weights of
/// its mean and of its 4-norm.
const WEIGHTS: [(usize, usize, Term, f64, f64); 20] = [
    (0, 1, Structure, 0.0, 7.467),
    (0, 1, Detail, 0.0, 17.446),
    (1, 0, Structure, 0.0, 1.104),
    (1, 1, Structure, 0.0, 6.684),
    (1, 1, Detail, 0.0, 1.028),
    (2, 0, Structure, 0.0, 1.842),
    (2, 0, Artefact, 0.0, 11.441),
    (2, 1, Structure, 225.205, 19.213),
    (3, 0, Structure, 0.0, 1.879),
    (3, 0, Artefact, 0.0, 10.949),
    (3, 1, Structure, 176.393, 24.433),
    (3, 1, Artefact, 0.0, 0.285),
    (3, 2, Structure, 0.0, 8.827),
    (3, 2, Artefact, 0.0, 23.192),
    (4, 0, Artefact, 0.968, 0.998),
    (4, 1, Structure, 0.0, 34.779),
    (4, 1, Artefact, 0.0, 44.836),
    (4, 2, Structure, 95.108, 0.0),
    (4, 2, Artefact, 0.986, 171.267),
    (4, 2, Detail, 0.983, 0.981),
];

fn failed(reason: impl std::fmt::Display) -> Error {
    Error::codec("for a score", reason)
}

/// Scores files against one picture.
pub(in crate::encode) struct Judge<'a> {
    reference: Cow<'a, Raster>,
    tiles: usize,
}

impl<'a> Judge<'a> {
    pub(in crate::encode) fn new(picture: &'a Raster, effort: Effort) -> Self {
        let all = (picture.size.area() / u64::from(TILE * TILE)) as usize;
        // Fewer would miss a small subject on a plain ground.
        let tiles = match effort {
            Effort::Fast => 49,
            Effort::Refined => (all / 4).clamp(64, 100),
        };
        Self { reference: opaque(picture), tiles }
    }

    pub(in crate::encode) fn score(&self, file: &[u8]) -> Result<f32> {
        let source = Source::probe(file, &Limits::default()).map_err(failed)?;
        let window = source.header.size.whole();
        let whole = Demand::exactly(window);
        let part = Decoded::default()
            .part_with(Means::LEAST, file, &source, &whole, None)
            .map_err(failed)?;
        let Pixels::Packed(shown) = &part.pixels else { return Err(failed("it came in planes")) };
        self.compare(&opaque(shown)).map(|score| score as f32)
    }

    fn compare(&self, shown: &Raster) -> Result<f64> {
        let (pair, size) = ([&*self.reference, shown], shown.size);
        if size.area() <= MOST_SCORED_WHOLE || size.width.min(size.height) < LEAST_SIDE {
            let middle = size.min(Size::new(8 * LEAST_SIDE, 8 * LEAST_SIDE));
            let middle =
                middle.at((size.width - middle.width) / 2, (size.height - middle.height) / 2);
            let [reference, shown] = pair.map(|raster| raster.cropped(middle));
            return compute_ssimulacra2(&pixels(&reference)?, &pixels(&shown)?).map_err(failed);
        }
        let small = Size::new(size.width / 4, size.height / 4);
        let [reference, shown] = pair.map(|raster| quartered(raster, small));
        let [reference, shown] = [&reference, &shown].map(|light| {
            let (bytes, stride) = (bytemuck::cast_slice(light), small.width as usize * 12);
            PixelSlice::new(
                bytes,
                small.width,
                small.height,
                stride,
                PixelDescriptor::RGBF32_LINEAR,
            )
            .map_err(failed)
        });
        let coarse = pool(&compute_ssimulacra2_maps(&reference?, &shown?).map_err(failed)?, 2..5);

        let across = self.tiles.isqrt();
        let tiles = typical_tiles(pair, self.tiles / across * across);
        let [reference, shown] = pair.map(|raster| mosaic(raster, &tiles, across));
        let fine =
            compute_ssimulacra2_maps(&pixels(&reference)?, &pixels(&shown)?).map_err(failed)?;
        // The metric's own curve.
        let sum = (coarse + pool(&fine, 0..2)) * UNSEEN * 0.956_238;
        let bent = 2.326_766 * sum - 0.020_884_5 * sum.powi(2) + 6.248_5e-5 * sum.powi(3);
        Ok(100.0 - 10.0 * bent.powf(0.627_634))
    }
}

/// RGB. Behind alpha is a grey, against which errors in light and in dark both show.
pub(super) fn opaque(raster: &Raster) -> Cow<'_, Raster> {
    let on_grey = |pixel| {
        let [r, g, b, _] = over(pixel, [128, 128, 128, 255]);
        [r, g, b]
    };
    match raster.layout {
        Layout::Rgb => Cow::Borrowed(raster),
        Layout::Grey => Cow::Owned(raster.clone().coloured()),
        _ => Cow::Owned(Raster::new(raster.size, Layout::Rgb, map_pixels(&raster.data, on_grey))),
    }
}

fn pixels(rgb: &Raster) -> Result<PixelSlice<'_>> {
    let Size { width, height } = rgb.size;
    PixelSlice::new(&rgb.data, width, height, rgb.stride(), PixelDescriptor::RGB8_SRGB)
        .map_err(failed)
}

/// The mean light in each 4×4 block.
fn quartered(rgb: &Raster, size: Size) -> Vec<[f32; 3]> {
    let light: [f32; 256] =
        std::array::from_fn(|level| srgb_to_linear(level as f32 / 255.0) / 16.0);
    let mut means = vec![[0.0; 3]; size.area() as usize];
    for (means, rows) in
        means.chunks_exact_mut(size.width as usize).zip(rgb.data.chunks(4 * rgb.stride()))
    {
        for row in rows.chunks_exact(rgb.stride()) {
            for (mean, four) in means.iter_mut().zip(row.as_chunks::<12>().0) {
                for (i, sum) in mean.iter_mut().enumerate() {
                    *sum +=
                        [0, 3, 6, 9].iter().map(|at| light[usize::from(four[at + i])]).sum::<f32>();
                }
            }
        }
    }
    means
}

/// So many tiles in reading order, spread evenly from the least changed to the most.
fn typical_tiles([reference, shown]: [&Raster; 2], count: usize) -> Vec<Rect> {
    let (across, down) = (shown.size.width / TILE, shown.size.height / TILE);
    let tile = |n: u32| Size::new(TILE, TILE).at(n % across * TILE, n / across * TILE);
    let change = |tile: &Rect| -> u32 {
        let rows = reference.rows_in(*tile).zip(shown.rows_in(*tile)).step_by(2);
        rows.map(|(a, b)| a.iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(*b))).sum::<u32>())
            .sum()
    };
    let mut all: Vec<_> = (0..across * down).map(tile).collect();
    all.sort_by_cached_key(change);
    let mut chosen: Vec<_> =
        (0..count).map(|n| all[(2 * n + 1) * all.len() / (2 * count)]).collect();
    chosen.sort_by_key(|tile| (tile.y, tile.x));
    chosen
}

/// Parts of one size, laid out in rows of so many.
pub(super) fn mosaic(raster: &Raster, parts: &[Rect], across: usize) -> Raster {
    let (part, across) = (parts[0].size(), across as u32);
    let size = Size::new(part.width * across, part.height * (parts.len() as u32 / across));
    let mut mosaic = Raster::blank(size, raster.layout);
    for (n, from) in (0..).zip(parts) {
        let to = part.at(n % across * part.width, n / across * part.height);
        mosaic
            .rows_in_mut(to)
            .zip(raster.rows_in(*from))
            .for_each(|(to, from)| to.copy_from_slice(from));
    }
    mosaic
}

/// The weighted sum over `scales`, of which `maps` begins with the first.
fn pool(maps: &Ssimulacra2Maps, scales: std::ops::Range<usize>) -> f64 {
    let weigh = |&(scale, channel, term, of_mean, of_norm): &(usize, usize, Term, f64, f64)| {
        let maps =
            maps.scales.get(scale.checked_sub(scales.start).filter(|_| scale < scales.end)?)?;
        let errors = &[&maps.ssim, &maps.artifact, &maps.detail_lost][term as usize][channel];
        let add = |(sum, fourths): (f64, f64), error: &f32| {
            (sum + f64::from(*error), fourths + f64::from(*error).powi(4))
        };
        let ((sum, fourths), count) = (errors.iter().fold((0.0, 0.0), add), errors.len() as f64);
        Some(of_mean * sum / count + of_norm * (fourths / count).powf(0.25))
    };
    WEIGHTS.iter().filter_map(weigh).sum()
}
