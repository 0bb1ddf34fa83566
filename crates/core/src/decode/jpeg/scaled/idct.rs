//! From coefficients to samples, with up to eight samples to a block's side.
//!
//! A block becomes N samples a side by the N-point transform of its N lowest frequencies. That
//! keeps all the detail that so many samples can hold, and none of what would alias.

use std::f64::consts::{PI, SQRT_2};

use super::blocks::{Group, LANES, Lanes, ZIGZAG};

/// The arithmetic is in 16 bits, of which so many follow the point. That leaves four times the range
/// of a sample, as libjpeg allows, for the overshoot of a coarse quantiser.
const FRACTION_BITS: u32 = 6;

/// The most bytes that are written beyond a group's samples.
pub(super) const OVERRUN: usize = 3;

/// By row of samples, then by frequency across.
type Halfway = [[Lanes; 8]; 8];

pub(super) struct Idct {
    /// The quantiser, in the units of the arithmetic: by frequency across, then down.
    multipliers: [[Lanes; 8]; 8],
    block: (usize, usize),
    halfway: Halfway,
}

impl Idct {
    /// `block` is the number of samples across and down, each from 1 to 8.
    pub(super) fn new(quantiser: &[u16; 64], block: (usize, usize)) -> Self {
        // The transform as it is done here gives eight times the samples.
        let multiplier = |place: u8| (quantiser[usize::from(place)] << (FRACTION_BITS - 3)) as i16;
        let multipliers =
            std::array::from_fn(|across| ZIGZAG.map(|row| [multiplier(row[across]); LANES]));
        Self { multipliers, block, halfway: [[[0; LANES]; 8]; 8] }
    }

    /// Writes the blocks side by side, from the start of `samples`.
    pub(super) fn transform(&mut self, group: &Group, samples: &mut [u8], stride: usize) {
        type Down = fn(&mut Idct, &Group);
        type Across = fn(&[[Lanes; 8]], &mut [u8], usize);
        const PASSES: [(Down, Across); 8] = [
            (down::<1>, across::<1, 1>),
            (down::<2>, across::<2, 2>),
            (down::<3>, across::<3, 4>),
            (down::<4>, across::<4, 4>),
            (down::<5>, across::<5, 8>),
            (down::<6>, across::<6, 8>),
            (down::<7>, across::<7, 8>),
            (down::<8>, across::<8, 8>),
        ];
        PASSES[self.block.1 - 1].0(self, group);
        PASSES[self.block.0 - 1].1(&self.halfway[..self.block.1], samples, stride);
    }
}

#[expect(clippy::needless_range_loop, reason = "each index selects from several arrays")]
fn down<const N: usize>(idct: &mut Idct, group: &Group) {
    for across in 0..idct.block.0.min(8) {
        let mut column = [[0; LANES]; N];
        for down in 0..N {
            let coefficients = &group.coefficients[usize::from(ZIGZAG[down][across]) % 64];
            for lane in 0..LANES {
                column[down][lane] =
                    coefficients[lane].wrapping_mul(idct.multipliers[across][down][lane]);
            }
        }
        for lane in 0..LANES {
            let samples = inverse::<N>(std::array::from_fn(|down| column[down][lane]));
            for down in 0..N {
                idct.halfway[down][across][lane] = samples[down];
            }
        }
    }
}

fn across<const N: usize, const WORD: usize>(
    rows: &[[Lanes; 8]],
    samples: &mut [u8],
    stride: usize,
) {
    for (index, row) in rows.iter().enumerate() {
        let samples = &mut samples[index * stride..][..N * LANES + OVERRUN];
        if N == WORD {
            words::<N, WORD>(row, &mut samples.as_chunks_mut().0[..LANES]);
        } else {
            let mut padded = [[0; WORD]; LANES];
            words::<N, WORD>(row, &mut padded);
            for (lane, word) in padded.iter().enumerate() {
                samples[N * lane..][..WORD].copy_from_slice(word);
            }
        }
    }
}

/// A block's row of samples is put together as one number, since the compiler vectorises that and
/// not the interleaving of bytes.
#[inline(never)]
fn words<const N: usize, const WORD: usize>(row: &[Lanes; 8], words: &mut [[u8; WORD]]) {
    const HALF: i16 = 1 << (FRACTION_BITS - 1);
    for (lane, word) in words.iter_mut().enumerate().take(LANES) {
        let mut frequencies: [i16; N] = std::array::from_fn(|across| row[across][lane]);
        frequencies[0] = frequencies[0].wrapping_add(HALF);
        let values = inverse(frequencies);
        let byte = |x: usize| {
            if x < N { ((values[x] >> FRACTION_BITS) + 128).clamp(0, 255) as u16 } else { 0 }
        };
        let pair = |x: usize| u32::from(byte(x) | byte(x + 1) << 8);
        let quad = |x: usize| u64::from(pair(x) | pair(x + 2) << 16);
        word.copy_from_slice(&(quad(0) | quad(4) << 32).to_le_bytes()[..WORD]);
    }
}

/// The samples at mirrored places have the same terms, with the odd frequencies' signs changed.
#[inline(always)]
fn inverse<const N: usize>(frequencies: [i16; N]) -> [i16; N] {
    let mut samples = [0; N];
    // Not a loop, which would be too long for the compiler to unroll.
    mirrored_pair::<N, 0>(&frequencies, &mut samples);
    mirrored_pair::<N, 1>(&frequencies, &mut samples);
    mirrored_pair::<N, 2>(&frequencies, &mut samples);
    mirrored_pair::<N, 3>(&frequencies, &mut samples);
    samples
}

#[inline(always)]
fn mirrored_pair<const N: usize, const X: usize>(frequencies: &[i16; N], samples: &mut [i16; N]) {
    if 2 * X < N {
        let mut sums = [frequencies[0], 0];
        for frequency in 1..N {
            // Rounded all one way, the errors would add up in a block's corner.
            let rounding = if frequency & 2 == 0 { 1 } else { -1 };
            let term =
                times(frequencies[frequency], const { weights::<N>(X) }[frequency], rounding);
            sums[frequency % 2] = sums[frequency % 2].wrapping_add(term);
        }
        samples[X] = sums[0].wrapping_add(sums[1]);
        samples[N - 1 - X] = sums[0].wrapping_sub(sums[1]);
    }
}

/// `weight` has 16 bits after the point. The high half of a 16-bit product is one instruction.
#[inline(always)]
fn times(value: i16, weight: i32, rounding: i16) -> i16 {
    let whole = (weight.abs() + 0x8000) >> 16;
    let fraction = (weight.abs() - (whole << 16)) as i16 * rounding;
    let part = ((i32::from(value) * i32::from(fraction)) >> 16) as i16 * rounding;
    value.wrapping_mul(whole as i16).wrapping_add(part).wrapping_mul(weight.signum() as i16)
}

/// Of each frequency, for the sample at `x`.
const fn weights<const N: usize>(x: usize) -> [i32; N] {
    let (mut weights, mut frequency) = ([0; N], 0);
    while frequency < N {
        let angle = ((2 * x + 1) * frequency % (4 * N)) as f64 * PI / (2 * N) as f64;
        weights[frequency] = (SQRT_2 * cosine(angle) * 65536.0).round() as i32;
        frequency += 1;
    }
    weights
}

/// By its series, since `f64::cos` cannot be used in a constant.
const fn cosine(angle: f64) -> f64 {
    let (mut sum, mut term, mut power) = (0.0, 1.0, 0.0);
    while power < 40.0 {
        sum += term;
        power += 2.0;
        term *= -angle * angle / (power * (power - 1.0));
    }
    sum
}
