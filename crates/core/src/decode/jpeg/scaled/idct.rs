//! From the coefficients of a group of blocks to samples, down and then across.

use super::blocks::{Group, LANES, Lanes, ZIGZAG};
use super::transform::{Exact, Quick, Transform};

/// The most bytes that are written beyond a group's samples.
pub(super) const OVERRUN: usize = 3;

/// By row of samples, then by frequency across.
type Halfway = [[Lanes; 8]; 8];

type Down = fn(&mut Idct, &Group);
type Across = fn(&[[Lanes; 8]], &mut [u8], usize);

pub(super) struct Idct {
    /// The quantiser, in the units of the arithmetic: by frequency across, then down.
    multipliers: [[Lanes; 8]; 8],
    block: (usize, usize),
    passes: (Down, Across),
    halfway: Halfway,
}

impl Idct {
    /// `block` is the number of samples across and down, each from 1 to 8.
    pub(super) fn new(quantiser: &[u16; 64], block: (usize, usize)) -> Self {
        const QUICK: [(Down, Across); 8] = [
            (down::<Quick, 1>, across::<Quick, 1, 1>),
            (down::<Quick, 2>, across::<Quick, 2, 2>),
            (down::<Quick, 3>, across::<Quick, 3, 4>),
            (down::<Quick, 4>, across::<Quick, 4, 4>),
            (down::<Quick, 5>, across::<Quick, 5, 8>),
            (down::<Quick, 6>, across::<Quick, 6, 8>),
            (down::<Quick, 7>, across::<Quick, 7, 8>),
            (down::<Quick, 8>, across::<Quick, 8, 8>),
        ];
        let (shift, passes) = match block {
            (8, 8) => (Exact::SHIFT, (down::<Exact, 8> as Down, across::<Exact, 8, 8> as Across)),
            _ => (Quick::SHIFT, (QUICK[block.1 - 1].0, QUICK[block.0 - 1].1)),
        };
        let multiplier = |place: u8| (quantiser[usize::from(place)] << shift) as i16;
        let multipliers =
            std::array::from_fn(|across| ZIGZAG.map(|row| [multiplier(row[across]); LANES]));
        Self { multipliers, block, passes, halfway: [[[0; LANES]; 8]; 8] }
    }

    /// Writes the blocks side by side, from the start of `samples`.
    pub(super) fn transform(&mut self, group: &Group, samples: &mut [u8], stride: usize) {
        let (down, across) = self.passes;
        down(self, group);
        across(&self.halfway[..self.block.1], samples, stride);
    }
}

#[expect(clippy::needless_range_loop, reason = "each index selects from several arrays")]
fn down<T: Transform, const N: usize>(idct: &mut Idct, group: &Group) {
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
            let samples = T::down::<N>(std::array::from_fn(|down| column[down][lane]));
            for down in 0..N {
                idct.halfway[down][across][lane] = samples[down];
            }
        }
    }
}

fn across<T: Transform, const N: usize, const WORD: usize>(
    rows: &[[Lanes; 8]],
    samples: &mut [u8],
    stride: usize,
) {
    for (index, row) in rows.iter().enumerate() {
        let samples = &mut samples[index * stride..][..N * LANES + OVERRUN];
        if N == WORD {
            words::<T, N, WORD>(row, &mut samples.as_chunks_mut().0[..LANES]);
        } else {
            let mut padded = [[0; WORD]; LANES];
            words::<T, N, WORD>(row, &mut padded);
            for (lane, word) in padded.iter().enumerate() {
                samples[N * lane..][..WORD].copy_from_slice(word);
            }
        }
    }
}

/// A block's row of samples is put together as one number, since the compiler vectorises that and
/// not the interleaving of bytes.
#[inline(never)]
fn words<T: Transform, const N: usize, const WORD: usize>(
    row: &[Lanes; 8],
    words: &mut [[u8; WORD]],
) {
    for (lane, word) in words.iter_mut().enumerate().take(LANES) {
        let values = T::across::<N>(std::array::from_fn(|across| row[across][lane]));
        let byte = |x: usize| {
            if x < N { (values[x] + 128).clamp(0, 255) as u16 } else { 0 }
        };
        let pair = |x: usize| u32::from(byte(x) | byte(x + 1) << 8);
        let quad = |x: usize| u64::from(pair(x) | pair(x + 2) << 16);
        word.copy_from_slice(&(quad(0) | quad(4) << 32).to_le_bytes()[..WORD]);
    }
}
