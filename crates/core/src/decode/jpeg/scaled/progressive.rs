//! The AC scans of a progressive file.

use std::ops::Range;

use super::blocks::{Group, LANES, Plane};
use super::codes::{Alphabet, END, Table};
use super::script::{Pass, ScanHeader};
use super::stream::{BLOCKS_AT_ONCE, Bits, Stream};

const _: () = assert!(LANES <= BLOCKS_AT_ONCE);

/// Times a byte, it gives that byte eight times.
const EACH_BYTE: u64 = u64::MAX / 255;

/// For each zero bit of a byte, from the lowest, a byte that counts the ones below it.
const ONES_BELOW_ZEROS: [u64; 256] = {
    let (mut table, mut index) = ([0; 256], 0);
    while index < 256 * 8 {
        let (byte, bit) = (index / 8, index % 8);
        if byte >> bit & 1 == 0 {
            let ones = (byte & ((1 << bit) - 1) as usize).count_ones() as usize;
            table[byte] |= (ones as u64) << (8 * (bit - ones));
        }
        index += 1;
    }
    table
};

pub(super) struct BandScan {
    is_refining: bool,
    table: Box<Table>,
    first: usize,
    last: usize,
    last_kept: usize,
    shift: u32,
    /// The blocks still to come that have no new coefficient in the band.
    empty_blocks: usize,
}

/// What a refining scan says of the coefficients of a group that were not zero before it.
#[derive(Default)]
struct Corrections {
    /// For each block, a bit for each such coefficient, from the band's first.
    places: [u64; LANES],
    /// Their next bits, from the highest down.
    bits: [u64; LANES],
}

impl BandScan {
    pub(super) fn new(header: &ScanHeader<'_>, planes: &[Plane]) -> Option<Self> {
        let (member, is_refining) = (header.members.first()?, header.pass == Pass::RefiningAc);
        let alphabet = if is_refining { Alphabet::RefiningAc } else { Alphabet::FirstAc };
        Some(Self {
            is_refining,
            table: Table::new(member.ac?, alphabet)?,
            first: header.band.0,
            last: header.band.1,
            last_kept: planes[member.component].last_kept().min(header.band.1),
            shift: header.shift,
            empty_blocks: 0,
        })
    }

    /// Reads a row of `blocks`, in runs of at most `longest_run`.
    pub(super) fn read_row(
        &mut self,
        stream: &mut Stream<'_>,
        groups: &mut [Group],
        blocks: usize,
        longest_run: usize,
    ) -> Option<()> {
        let mut corrections = Corrections::default();
        for (group, first) in groups.iter_mut().zip((0..blocks).step_by(LANES)) {
            let (mut done, count) = (0, LANES.min(blocks - first));
            while done < count {
                let run = stream.begin(longest_run.min(count - done))?;
                if run.follows_restart {
                    self.empty_blocks = 0;
                }
                let lanes = done..done + run.units;
                match self.is_refining {
                    true => self.refine(stream, group, lanes, &mut corrections)?,
                    false => self.read_first(stream, group, lanes)?,
                }
                done += run.units;
            }
            if self.is_refining {
                self.correct(group, &mut corrections);
            }
        }
        Some(())
    }

    #[inline(never)]
    fn read_first(
        &mut self,
        stream: &mut Stream<'_>,
        group: &mut Group,
        lanes: Range<usize>,
    ) -> Option<()> {
        let mut bits = stream.bits();
        let (table, last, scale) = (&*self.table, self.last, 1 << self.shift);
        let mut lane = lanes.start + self.empty_blocks;
        let outcome = 'run: loop {
            if lane >= lanes.end.min(LANES) {
                break Some(());
            }
            let (mut place, mut nonzero) = (self.first - 1, group.nonzero[lane]);
            let blocks = loop {
                let Some((advance, value)) = table.read(&mut bits) else { break 'run None };
                place += usize::from(advance);
                if place > last {
                    match advance {
                        END => break value as usize,
                        _ => break 'run None,
                    }
                }
                group.coefficients[place % 64][lane] = value.wrapping_mul(scale);
                nonzero |= u64::from(value != 0) << (place % 64);
                if place == last {
                    break 1;
                }
            };
            group.nonzero[lane] = nonzero;
            lane += blocks;
        };
        self.empty_blocks = lane.saturating_sub(lanes.end);
        stream.cursor = bits.cursor;
        outcome
    }

    #[inline(never)]
    fn refine(
        &mut self,
        stream: &mut Stream<'_>,
        group: &mut Group,
        lanes: Range<usize>,
        corrections: &mut Corrections,
    ) -> Option<()> {
        let mut bits = stream.bits();
        let band = u64::MAX >> (63 - (self.last - self.first));
        let (mut outcome, mut ones_below) = (Some(()), [0; 128 + 8]);
        for lane in lanes.start..lanes.end.min(LANES) {
            let places = group.nonzero[lane] >> self.first & band;
            corrections.places[lane] = places;
            corrections.bits[lane] = if self.empty_blocks > 0 {
                self.empty_blocks -= 1;
                bits.take(places.count_ones() as usize)
            } else if let Some(taken) =
                self.refine_block(&mut bits, group, lane, places, &mut ones_below)
            {
                taken
            } else {
                outcome = None;
                break;
            };
        }
        stream.cursor = bits.cursor;
        outcome
    }

    /// Places a block's new coefficients, and gives the bits for those at `places`. A symbol counts
    /// the zeros that it passes, and is followed by a bit for each of the others.
    #[inline(always)]
    fn refine_block(
        &mut self,
        bits: &mut Bits<'_>,
        group: &mut Group,
        lane: usize,
        places: u64,
        ones_below: &mut [u8; 128 + 8],
    ) -> Option<u64> {
        let ones = list_ones_below_zeros(places, ones_below);
        let zeros = self.last + 1 - self.first - ones;
        let (before_first, scale) = (self.first - 1, 1 << self.shift);
        let (mut zeros_passed, mut ones_passed, mut taken) = (0, 0, 0u64);
        let mut nonzero = group.nonzero[lane];
        let append = |taken: u64, count: usize, more: u64| {
            taken ^ (taken.wrapping_shl(count as u32) ^ more).wrapping_shr(count as u32)
        };
        loop {
            let (advance, value) = self.table.read(bits)?;
            zeros_passed += usize::from(advance);
            if zeros_passed > zeros {
                self.empty_blocks = (advance == END).then(|| value as usize - 1)?;
                break;
            }
            let below = usize::from(ones_below[(zeros_passed - 1) % 128]);
            let count = below - ones_passed;
            let more = if count <= 14 {
                let more = bits.peek();
                bits.skip(count);
                more
            } else {
                bits.take(count)
            };
            taken = append(taken, ones_passed, more);
            ones_passed = below;
            let place = (before_first + zeros_passed + below) % 64;
            group.coefficients[place][lane] = value.wrapping_mul(scale);
            nonzero |= (value as u64 & 1) << place;
            if place == self.last {
                break;
            }
        }
        group.nonzero[lane] = nonzero;
        Some(append(taken, ones_passed, bits.take(ones - ones_passed)))
    }

    /// Adds the bits to the coefficients that are kept, in all the blocks of a group at once.
    #[inline(never)]
    fn correct(&self, group: &mut Group, corrections: &mut Corrections) {
        let Some(kept) = group.coefficients.get_mut(self.first..=self.last_kept) else { return };
        let step = 1i16 << self.shift;
        for coefficients in kept.chunks_mut(16) {
            if corrections.places.iter().fold(0, |any, places| any | places) == 0 {
                return;
            }
            let mut places = corrections.places.map(|places| places as i16);
            let mut bits = corrections.bits.map(|bits| (bits >> 48) as i16);
            let mut used = [0i16; LANES];
            for lanes in coefficients {
                for lane in 0..LANES {
                    // Each of these is all ones or all zeros.
                    let (has_bit, is_negative) = (places[lane] << 15 >> 15, lanes[lane] >> 15);
                    let is_set = has_bit & bits[lane] >> 15;
                    let away_from_zero = (step ^ is_negative) - is_negative;
                    lanes[lane] = lanes[lane].wrapping_add(away_from_zero & is_set);
                    bits[lane] = bits[lane].wrapping_add(bits[lane] & has_bit);
                    places[lane] >>= 1;
                    used[lane] -= has_bit;
                }
            }
            for (lane, used) in used.into_iter().enumerate() {
                corrections.places[lane] >>= 16;
                corrections.bits[lane] <<= used;
            }
        }
    }
}

/// Lists, for each zero bit from the lowest, how many ones are below it. Gives the number of ones.
#[inline(always)]
fn list_ones_below_zeros(bits: u64, list: &mut [u8; 128 + 8]) -> usize {
    let pairs = bits - (bits >> 1 & (0x55 * EACH_BYTE));
    let nibbles = (pairs & (0x33 * EACH_BYTE)) + (pairs >> 2 & (0x33 * EACH_BYTE));
    let sums = ((nibbles + (nibbles >> 4)) & (0x0f * EACH_BYTE)).wrapping_mul(EACH_BYTE);
    let earlier = (sums << 8).to_le_bytes();
    for (index, (byte, ones)) in bits.to_le_bytes().into_iter().zip(earlier).enumerate() {
        // Most blocks have no high frequencies.
        if index == 4 && bits >> 32 == 0 {
            list[(32 - usize::from(ones)) % 64..][..32].fill(ones);
            break;
        }
        let counts = ONES_BELOW_ZEROS[usize::from(byte)] + u64::from(ones) * EACH_BYTE;
        let zeros = (8 * index - usize::from(ones)) % 128;
        list[zeros..][..8].copy_from_slice(&counts.to_le_bytes());
    }
    (sums >> 56) as usize
}
