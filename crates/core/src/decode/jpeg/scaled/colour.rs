//! From rows of Y, Cb and Cr to RGB, rounded as libjpeg-turbo rounds.
//!
//! The `yuv` crate's conversion rounds with a bias, which costs a resized photograph about a point
//! of SSIMULACRA2.

use super::Strip;

/// The pixels that are converted before they are packed.
const BATCH: usize = 256;

pub(in super::super) struct Converter {
    /// Whether chroma has half the samples of luma, across and down.
    is_halved: (bool, bool),
    rows_left: usize,
    /// Each component's last row in the strip before. With chroma halved down, that row of luma has
    /// had to wait for the chroma below it.
    above: [Vec<u8>; 3],
    upsampled: [Vec<u8>; 2],
}

impl Converter {
    pub(in super::super) fn new(is_halved: (bool, bool), rows: usize) -> Self {
        Self {
            is_halved,
            rows_left: rows,
            above: Default::default(),
            upsampled: Default::default(),
        }
    }

    /// Adds the pixels of the next strips of Y, Cb and Cr to `rgb`.
    pub(in super::super) fn push(&mut self, strips: &[Strip<'_>], rgb: &mut Vec<u8>) {
        let Self { is_halved, rows_left, above, upsampled } = self;
        let [luma, cb, cr] = strips else { return };
        let chroma = |row: usize| [cb, cr].map(|strip| strip.row(row.min(strip.height() - 1)));
        let mut push = |luma: &[u8], near: [&[u8]; 2], far: [&[u8]; 2], y: usize| {
            if *is_halved == (false, false) {
                return push_rgb([luma, near[0], near[1]], rgb);
            }
            for ((near, far), row) in near.into_iter().zip(far).zip(&mut *upsampled) {
                upsample(near, far, *is_halved, y, row);
            }
            push_rgb([luma, &upsampled[0], &upsampled[1]], rgb);
        };
        if !is_halved.1 {
            return luma.rows().enumerate().for_each(|(y, row)| push(row, chroma(y), chroma(y), y));
        }
        let mut previous = chroma(0);
        if let [luma @ [_, ..], cb, cr] = above.each_ref().map(Vec::as_slice) {
            previous = [cb, cr];
            push(luma, previous, chroma(0), 1);
        }
        *rows_left -= luma.height();
        for (y, row) in luma.rows().enumerate().take(luma.height() - usize::from(*rows_left > 0)) {
            let far = match y {
                0 => previous,
                _ if y % 2 == 0 => chroma(y / 2 - 1),
                _ => chroma(y / 2 + 1),
            };
            push(row, chroma(y / 2), far, y);
        }
        for (row, strip) in above.iter_mut().zip(strips) {
            strip.row(strip.height() - 1).clone_into(row);
        }
    }
}

/// Adds a row's pixels to `rgb`.
fn push_rgb([luma, cb, cr]: [&[u8]; 3], rgb: &mut Vec<u8>) {
    let (mut words, mut packed) = ([0; BATCH], [0; 3 * BATCH + 2]);
    for ((luma, cb), cr) in luma.chunks(BATCH).zip(cb.chunks(BATCH)).zip(cr.chunks(BATCH)) {
        convert(luma, cb, cr, &mut words);
        for (index, word) in words.iter().enumerate().take(luma.len()) {
            packed[3 * index..][..4].copy_from_slice(&word.to_le_bytes());
        }
        rgb.extend_from_slice(&packed[..3 * luma.len()]);
    }
}

#[inline(never)]
fn convert(luma: &[u8], cb: &[u8], cr: &[u8], words: &mut [u32; BATCH]) {
    // The weights have 16 bits after the point, and what is whole in them is added apart.
    let times =
        |chroma: i16, weight: i32| (((i32::from(2 * chroma) * weight) >> 16) as i16 + 1) >> 1;
    for (((word, luma), cb), cr) in words.iter_mut().zip(luma).zip(cb).zip(cr) {
        let (cb, cr) = (i16::from(*cb) - 128, i16::from(*cr) - 128);
        let channel = |change: i16| (i16::from(*luma) + change).clamp(0, 255) as u16;
        let green =
            channel(((i32::from(cb) * -22554 + i32::from(cr) * 18734 + 0x8000) >> 16) as i16 - cr);
        let (red, blue) = (channel(cr + times(cr, 26345)), channel(2 * cb + times(cb, -14942)));
        *word = u32::from(red | green << 8) | u32::from(blue) << 16;
    }
}

/// Makes row `y` of chroma at the size of luma, by interpolating between the samples' centres.
/// `near` is the row that it lies in, and `far` the neighbour on its side, or `near` again.
fn upsample(near: &[u8], far: &[u8], is_halved: (bool, bool), y: usize, row: &mut Vec<u8>) {
    let blend = |(near, far): (&u8, &u8)| 3 * u16::from(*near) + u16::from(*far);
    let blends = near.iter().zip(far).map(blend);
    row.clear();
    // Halves are rounded up and down in turn, so that colours do not drift.
    if !is_halved.0 {
        return row.extend(blends.map(|sum| ((sum + 1 + y as u16 % 2) >> 2) as u8));
    }
    let mut padded = Vec::with_capacity(near.len() + 2);
    padded.extend(blends.clone().next());
    padded.extend(blends.clone());
    padded.extend(blends.clone().next_back());
    let halves = if is_halved.1 { [8, 7] } else { [4, 8] };
    row.resize(2 * near.len(), 0);
    for (pair, sums) in row.as_chunks_mut().0.iter_mut().zip(padded.windows(3)) {
        let [left, right] = [3 * sums[1] + sums[0] + halves[0], 3 * sums[1] + sums[2] + halves[1]];
        *pair = (left >> 4 | right >> 4 << 8).to_le_bytes();
    }
}
