//! The inverse cosine transform in one dimension, written so that a loop over blocks vectorises.

use std::f64::consts::{PI, SQRT_2};

pub(super) trait Transform {
    /// How far dequantised coefficients are shifted up first.
    const SHIFT: u32;
    fn down<const N: usize>(frequencies: [i16; N]) -> [i16; N];
    /// Gives samples less 128.
    fn across<const N: usize>(frequencies: [i16; N]) -> [i16; N];
}

/// libjpeg's accurate transform of eight points, with its very roundings, so that a picture at
/// full size is the same whichever decoder reads it.
pub(super) struct Exact;

impl Transform for Exact {
    const SHIFT: u32 = 0;

    #[inline(always)]
    fn down<const N: usize>(frequencies: [i16; N]) -> [i16; N] {
        Self::inverse(frequencies, 11)
    }

    #[inline(always)]
    fn across<const N: usize>(frequencies: [i16; N]) -> [i16; N] {
        Self::inverse(frequencies, 18)
    }
}

impl Exact {
    #[inline(always)]
    fn inverse<const N: usize>(frequencies: [i16; N], shift: u32) -> [i16; N] {
        let mut samples = [0; N];
        // The weights have 13 bits after the point.
        Self::pair(
            &frequencies,
            [8192, 11363, 10703, 9633, 8192, 6437, 4433, 2260],
            shift,
            0,
            &mut samples,
        );
        Self::pair(
            &frequencies,
            [8192, 9633, 4433, -2259, -8192, -11362, -10704, -6436],
            shift,
            1,
            &mut samples,
        );
        Self::pair(
            &frequencies,
            [8192, 6437, -4433, -11362, -8192, 2261, 10704, 9633],
            shift,
            2,
            &mut samples,
        );
        Self::pair(
            &frequencies,
            [8192, 2260, -10703, -6436, 8192, 9633, -4433, -11363],
            shift,
            3,
            &mut samples,
        );
        samples
    }

    #[inline(always)]
    fn pair<const N: usize>(
        frequencies: &[i16; N],
        weights: [i32; 8],
        shift: u32,
        x: usize,
        samples: &mut [i16; N],
    ) {
        let mut sums = [1i32 << (shift - 1), 0];
        for frequency in 0..N {
            sums[frequency % 2] += i32::from(frequencies[frequency]) * weights[frequency];
        }
        samples[x] = (sums[0].wrapping_add(sums[1]) >> shift) as i16;
        samples[N - 1 - x] = (sums[0].wrapping_sub(sums[1]) >> shift) as i16;
    }
}

/// N samples by the N-point transform of the N lowest frequencies. That keeps the detail that so
/// many samples can hold, and none of what would alias.
pub(super) struct Quick;

/// The arithmetic is in 16 bits, of which so many follow the point. That leaves four times the range
/// of a sample, as libjpeg allows, for the overshoot of a coarse quantiser.
const FRACTION_BITS: u32 = 6;

impl Transform for Quick {
    /// The two passes multiply by eight.
    const SHIFT: u32 = FRACTION_BITS - 3;

    #[inline(always)]
    fn down<const N: usize>(frequencies: [i16; N]) -> [i16; N] {
        inverse(frequencies)
    }

    #[inline(always)]
    fn across<const N: usize>(mut frequencies: [i16; N]) -> [i16; N] {
        frequencies[0] = frequencies[0].wrapping_add(1 << (FRACTION_BITS - 1));
        let mut samples = inverse(frequencies);
        samples.iter_mut().for_each(|sample| *sample >>= FRACTION_BITS);
        samples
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
        weights[frequency] = (SQRT_2 * gain(N, frequency) * cosine(angle) * 65536.0).round() as i32;
        frequency += 1;
    }
    weights
}

/// At a quarter and a half, a frequency is weakened as averaging would, which is how libjpeg-turbo
/// gets those sizes. Left stronger, it makes the result's file larger.
const fn gain(samples: usize, frequency: usize) -> f64 {
    let angle = frequency as f64 * PI / 16.0;
    match samples {
        2 => cosine(angle) * cosine(2.0 * angle),
        4 => cosine(angle),
        _ => 1.0,
    }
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
