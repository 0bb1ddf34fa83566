//! Telling logos and screenshots from photographs.

use crate::raster::{Layout, Raster};

/// Every so many rows are looked at.
const ROW_STEP: usize = 3;
/// The share of a graphic that lies in areas of exactly one colour.
const FLAT_SHARE: f64 = 0.4;
/// A step in chroma between neighbours, in levels, that halving the chroma would visibly smear.
const SHARP_STEP: i16 = 48;
/// The share of such steps that a line or two of coloured text gives.
const SHARP_SHARE: f64 = 0.0002;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Photo,
    /// Flat areas, which lossless coding may pack better than lossy.
    Graphic,
    /// A graphic with sharp edges between colours.
    ColouredGraphic,
}

impl Content {
    pub(crate) fn of(raster: &Raster) -> Self {
        if !is_flat(raster) {
            return Self::Photo;
        }
        let sharp_steps = match raster.layout {
            Layout::Grey => 0,
            Layout::Rgb => sharp_chroma_steps::<3>(raster),
            _ => sharp_chroma_steps::<4>(raster),
        };
        let examined = raster.size.area() as f64 / ROW_STEP as f64;
        if sharp_steps as f64 > examined * SHARP_SHARE {
            Self::ColouredGraphic
        } else {
            Self::Graphic
        }
    }
}

/// Each sampled row with the row under it.
fn row_pairs(raster: &Raster) -> impl Iterator<Item = (&[u8], &[u8])> {
    raster.rows().zip(raster.rows().skip(1)).step_by(ROW_STEP)
}

/// Whether enough of the picture is in 4×2 blocks of one colour. Noise leaves a photograph few.
pub(crate) fn is_flat(raster: &Raster) -> bool {
    let (flat, blocks) = match raster.layout.channels() {
        1 => flat_blocks::<1>(raster),
        3 => flat_blocks::<3>(raster),
        _ => flat_blocks::<4>(raster),
    };
    flat as f64 >= blocks as f64 * FLAT_SHARE
}

fn flat_blocks<const N: usize>(raster: &Raster) -> (usize, usize) {
    let (mut flat, mut blocks) = (0, 0);
    for (upper, lower) in row_pairs(raster) {
        let [upper, lower] = [upper, lower].map(|row| row.as_chunks::<N>().0.as_chunks::<4>().0);
        flat += upper
            .iter()
            .zip(lower)
            .filter(|(above, below)| above == below && **above == [above[0]; 4])
            .count();
        blocks += upper.len();
    }
    (flat, blocks)
}

fn sharp_chroma_steps<const N: usize>(raster: &Raster) -> usize {
    let is_sharp = |a: &[u8; N], b: &[u8; N]| {
        let step = |i: usize| i16::from(a[i]) - i16::from(b[i]);
        let visible = |pixel: &[u8; N]| pixel.get(3).is_none_or(|alpha| *alpha > 127);
        (step(0) - step(1)).abs().max((step(2) - step(1)).abs()) > 2 * SHARP_STEP
            && visible(a)
            && visible(b)
    };
    let count = |(upper, lower): (&[u8], &[u8])| {
        let (upper, lower) = (upper.as_chunks::<N>().0, lower.as_chunks::<N>().0);
        upper
            .windows(2)
            .zip(lower)
            .filter(|(pair, below)| is_sharp(&pair[0], &pair[1]) || is_sharp(&pair[0], below))
            .count()
    };
    row_pairs(raster).map(count).sum()
}
