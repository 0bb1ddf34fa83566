//! The AC coefficients of a sequential scan's block: the first few are kept, and the rest skipped.

use super::blocks::Group;
use super::codes::{Alphabet, Code, Definition, END, Steps, Table, UNKNOWN, look_up};
use super::stream::Bits;

/// The bits by which a skip is looked up.
const SKIP_BITS: u32 = 12;
/// The most bits that a skip may take, so that three of them leave enough for the next look-up.
const LONGEST_SKIP: u32 = (56 - SKIP_BITS) / 3;
const LAST: usize = 63;

/// All the symbols whose codes are in an index, without their values.
#[derive(Clone, Copy)]
#[repr(C, align(2))]
struct Skip {
    length: u8,
    advance: u8,
}

pub(super) struct Ac {
    table: Box<Table>,
    steps: Steps,
    skips: [Skip; 1 << SKIP_BITS],
    last_kept: usize,
    /// By the advances so far, the coefficient that a step's value is written to. All that are not
    /// needed go to the DC's place, which is written last. That spares a branch.
    places: [u8; 256],
}

impl Ac {
    pub(super) fn new(definition: Definition<'_>, last_kept: usize) -> Option<Self> {
        let table = Table::new(definition, Alphabet::SequentialAc)?;
        let places = std::array::from_fn(|advanced| match advanced % usize::from(END) {
            place if place <= last_kept => place as u8,
            _ => 0,
        });
        let mut skips = [Skip { length: 0, advance: UNKNOWN }; _];
        if last_kept < LAST {
            let codes: Vec<_> = definition.codes().collect();
            enter_skips(&mut skips, &codes, Skip { length: 0, advance: 0 });
        }
        Some(Self { steps: table.steps_with_ends(), table, skips, last_kept, places })
    }

    #[inline(always)]
    pub(super) fn read(&self, bits: &mut Bits<'_>, group: &mut Group, lane: usize) -> Option<()> {
        let mut place = 0;
        loop {
            let (length, reached) = self.hurry(bits, group, lane, &mut place);
            if reached.wrapping_sub(END.into()) < LAST {
                bits.skip(length.into());
                return Some(());
            }
            // The code is long, or the block may be full, and so end with no code to say so.
            let (advance, value) = self.table.read(bits)?;
            if advance > END {
                return Some(());
            }
            place += usize::from(advance);
            group.coefficients.get_mut(place)?[lane] = value;
            if place == LAST {
                return Some(());
            }
        }
    }

    /// Stops before the step that would reach the last coefficient or go past it, as those that end
    /// a block or are unknown do. Gives its length and where it would lead.
    #[inline(always)]
    fn hurry(
        &self,
        bits: &mut Bits<'_>,
        group: &mut Group,
        lane: usize,
        place: &mut usize,
    ) -> (u8, usize) {
        'keeping: while *place < self.last_kept {
            for refills in [true, false] {
                let step = look_up(&self.steps, bits);
                if refills {
                    bits.refill();
                }
                let reached = *place + usize::from(step.advance);
                let kept_at = usize::from(self.places[reached % 256]);
                group.coefficients[kept_at % 64][lane] = step.value(bits.peek());
                if reached >= LAST {
                    return (step.length, reached);
                }
                bits.skip(step.length.into());
                *place = reached;
                if reached >= self.last_kept {
                    break 'keeping;
                }
            }
        }
        loop {
            for refills in [true, false, false] {
                let skip = &self.skips[(bits.peek() >> (64 - SKIP_BITS)) as usize];
                if refills {
                    bits.refill();
                }
                let reached = *place + usize::from(skip.advance);
                if reached >= LAST {
                    return (skip.length, reached);
                }
                bits.skip(skip.length.into());
                *place = reached;
            }
        }
    }
}

/// Fills in the `skips` whose indexes start with the symbols that add up to `before`.
fn enter_skips(skips: &mut [Skip], codes: &[Code], before: Skip) {
    let free = skips.len().ilog2();
    for code in codes.iter().take_while(|code| code.length <= free) {
        let (zeros, size) = (code.symbol >> 4, u32::from(code.symbol & 15));
        let is_end = size == 0 && zeros < 15;
        let advance = before.advance + if is_end { END } else { zeros + 1 };
        let length = u32::from(before.length) + code.length + size;
        if length > LONGEST_SKIP || (advance >= UNKNOWN && !is_end) {
            continue;
        }
        let (skip, spare) = (Skip { length: length as u8, advance }, free - code.length);
        let own = &mut skips[(code.bits << spare) as usize..][..1 << spare];
        own.fill(skip);
        if !is_end && size < spare {
            // What follows is the same whatever the value.
            let (first, others) = own.split_at_mut(1 << (spare - size));
            enter_skips(first, codes, skip);
            others.chunks_exact_mut(first.len()).for_each(|other| other.copy_from_slice(first));
        }
    }
}
