//! Telling logos and screenshots from photographs.

use crate::model::raster::{Layout, Raster};

/// Every so many rows are looked at.
const ROW_STEP: usize = 3;
/// The share of a graphic that lies in areas of exactly one colour.
const FLAT_SHARE: f64 = 0.4;
/// What counts as coloured text: a step in red or blue against green between neighbours, and the
/// share of pixels that have one. A photograph must show much more of it than a graphic.
const TEXT_ON_GRAPHIC: (i16, f64) = (60, 0.0002);
const TEXT_ON_PHOTO: (i16, f64) = (110, 0.002);

#[derive(Debug, Clone, Copy)]
pub(crate) struct Appearance {
    /// Mostly flat areas, which lossless coding may pack better than lossy.
    pub(crate) graphic: bool,
    /// Sharp edges between colours, which halving the chroma would smear.
    pub(crate) coloured_text: bool,
}

impl Appearance {
    pub(crate) fn of(raster: &Raster) -> Self {
        let graphic = is_flat(raster);
        let (step, share) = if graphic { TEXT_ON_GRAPHIC } else { TEXT_ON_PHOTO };
        let most = (raster.size.area() as f64 / ROW_STEP as f64 * share) as usize;
        let coloured_text = match raster.layout {
            Layout::Grey => false,
            Layout::Rgb => has_sharp_chroma_steps::<3>(raster, step, most),
            _ => has_sharp_chroma_steps::<4>(raster, step, most),
        };
        Self { graphic, coloured_text }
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

/// Whether there are more than `most` steps that are larger than `least`.
fn has_sharp_chroma_steps<const N: usize>(raster: &Raster, least: i16, most: usize) -> bool {
    let is_sharp = |a: &[u8; N], b: &[u8; N]| {
        let step = |i: usize| i16::from(a[i]) - i16::from(b[i]);
        let visible = |pixel: &[u8; N]| pixel.get(3).is_none_or(|alpha| *alpha > 127);
        (step(0) - step(1)).abs().max((step(2) - step(1)).abs()) > least && visible(a) && visible(b)
    };
    let count = |(upper, lower): (&[u8], &[u8])| {
        let (upper, lower) = (upper.as_chunks::<N>().0, lower.as_chunks::<N>().0);
        upper
            .windows(2)
            .zip(lower)
            .filter(|(pair, below)| is_sharp(&pair[0], &pair[1]) || is_sharp(&pair[0], below))
            .count()
    };
    let mut found = 0;
    row_pairs(raster).map(count).any(|in_row| {
        found += in_row;
        found > most
    })
}
