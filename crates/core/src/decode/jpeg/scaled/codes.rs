//! Huffman tables, in which one look-up gives a code's length, its run of zeros and its value.

use super::stream::Bits;

/// The bits by which a step is looked up. With more, a picture's tables crowd the nearest cache.
const INDEX_BITS: u32 = 10;
const STEPS: usize = 1 << INDEX_BITS;

/// Added to the advance of a step that ends its block.
pub(super) const END: u8 = 128;
/// The advance of a step whose code is too long to be looked up.
pub(super) const UNKNOWN: u8 = 64;

/// What the next bits mean.
#[derive(Clone, Copy)]
#[repr(C, align(4))]
pub(super) struct Step {
    /// The bits of the code and its value.
    pub(super) length: u8,
    /// How many coefficients further on the value belongs.
    pub(super) advance: u8,
    /// What turns those bits, as a number, into the value. So only a value's first bit, which is
    /// its sign, need be in the index.
    bias: i16,
}

impl Step {
    const UNKNOWN: Self = Self { length: 0, advance: UNKNOWN, bias: 0 };

    fn new(length: u32, advance: u8, value: i16, ahead: u64) -> Self {
        let unbiased = Self { length: length as u8, advance, bias: 0 };
        Self { bias: value.wrapping_sub(unbiased.value(ahead)), ..unbiased }
    }

    #[inline(always)]
    pub(super) fn value(&self, ahead: u64) -> i16 {
        (ahead.wrapping_shr(u32::from(self.length).wrapping_neg()) as i16).wrapping_add(self.bias)
    }
}

pub(super) type Steps = [Step; STEPS];

#[inline(always)]
pub(super) fn look_up<'a>(steps: &'a Steps, bits: &Bits<'_>) -> &'a Step {
    &steps[(bits.peek() >> (64 - INDEX_BITS)) as usize]
}

/// What a table's symbols stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Alphabet {
    Dc,
    SequentialAc,
    /// Here the value of a step that ends a block is the number of blocks that it ends.
    FirstAc,
    RefiningAc,
}

/// A table as the file defines it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Definition<'a> {
    /// The numbers of codes of each length, from one bit.
    pub(super) counts: &'a [u8; 16],
    pub(super) symbols: &'a [u8],
}

pub(super) struct Code {
    pub(super) bits: u32,
    pub(super) length: u32,
    pub(super) symbol: u8,
}

impl Definition<'_> {
    /// From the shortest.
    pub(super) fn codes(self) -> impl Iterator<Item = Code> {
        let lengths = (1..).zip(self.counts);
        let lengths =
            lengths.flat_map(|(length, count)| std::iter::repeat_n(length, (*count).into()));
        lengths.zip(self.symbols).scan(0, |next: &mut u32, (length, &symbol)| {
            let bits = *next >> (16 - length);
            *next += 1 << (16 - length);
            Some(Code { bits, length, symbol })
        })
    }
}

pub(super) struct Table {
    alphabet: Alphabet,
    /// For each length less one: the first 16 bits that start a longer code, and what turns a code
    /// into its symbol's index.
    lengths: [(u32, u32); 16],
    symbols: [u8; 256],
    /// One symbol at a time.
    single: Steps,
}

impl Table {
    /// `None` for a table that libjpeg-turbo refuses.
    pub(super) fn new(definition: Definition<'_>, alphabet: Alphabet) -> Option<Box<Self>> {
        let Definition { counts, symbols } = definition;
        if alphabet == Alphabet::Dc && symbols.iter().any(|size| *size > 15) {
            return None;
        }
        let single = [Step::UNKNOWN; STEPS];
        let mut table =
            Box::new(Self { alphabet, lengths: [(0, 0); 16], symbols: [0; 256], single });
        table.symbols.get_mut(..symbols.len())?.copy_from_slice(symbols);
        let (mut code, mut index) = (0u32, 0u32);
        for (length, count) in (1..).zip(counts.map(u32::from)) {
            if code + count >= 1 << length {
                return None;
            }
            table.lengths[length as usize - 1] =
                ((code + count) << (16 - length), index.wrapping_sub(code));
            (code, index) = ((code + count) << 1, index + count);
        }
        for Code { bits, length, symbol } in definition.codes() {
            // The sign must be in the index too.
            if length + u32::from(symbol & 15 != 0) <= INDEX_BITS {
                let spare = INDEX_BITS - length;
                for index in bits << spare..(bits + 1) << spare {
                    let step = table.step(length, symbol, u64::from(index) << (64 - INDEX_BITS));
                    table.single[index as usize] = step.unwrap_or(Step::UNKNOWN);
                }
            }
        }
        Some(table)
    }

    /// `None` for a value that no picture of 8 bits has.
    fn step(&self, length: u32, symbol: u8, ahead: u64) -> Option<Step> {
        let (zeros, size) = (symbol >> 4, u32::from(symbol & 15));
        let following = |count: u32| (ahead << length >> 1 >> (63 - count)) as i16;
        let (size, advance, value) = match (self.alphabet, zeros, size) {
            (Alphabet::Dc, _, 0) => (0, 0, 0),
            (_, 15, 0) => (0, 16, 0),
            (Alphabet::SequentialAc, _, 0) => (0, END + 1, 0),
            (_, _, 0) => (zeros.into(), END, 1 << zeros | following(zeros.into())),
            (Alphabet::RefiningAc, _, 2..) | (_, _, 12..) => return None,
            _ if following(1) == 1 => (size, zeros + 1, following(size)),
            _ => (size, zeros + 1, following(size) + 1 - (1 << size)),
        };
        Some(Step::new(length + size, advance, value, ahead))
    }

    /// Reads one symbol, and gives its advance and value. It needs as many bits ready as an index
    /// has, and leaves at least 24.
    #[inline(always)]
    pub(super) fn read(&self, bits: &mut Bits<'_>) -> Option<(u8, i16)> {
        let step = look_up(&self.single, bits);
        bits.refill();
        let (mut length, mut advance, mut bias) = (step.length, step.advance, step.bias);
        if advance == UNKNOWN {
            Step { length, advance, bias } = self.search(bits.peek())?;
        }
        let value = Step { length, advance, bias }.value(bits.peek());
        bits.skip(length.into());
        Some((advance, value))
    }

    /// The steps, each with the end of its block if the index shows that to follow.
    pub(super) fn steps_with_ends(&self) -> Steps {
        std::array::from_fn(|index| {
            let (first, ahead) = (self.single[index], (index as u64) << (64 - INDEX_BITS));
            let next = self.single[(ahead << first.length >> (64 - INDEX_BITS)) as usize];
            let length = u32::from(first.length + next.length);
            match first.advance < UNKNOWN && next.advance > END && length <= INDEX_BITS {
                true => Step::new(length, first.advance + END, first.value(ahead), ahead),
                false => first,
            }
        })
    }

    #[cold]
    fn search(&self, ahead: u64) -> Option<Step> {
        let next = (ahead >> 48) as u32;
        let shorter = self.lengths.iter().filter(|(limit, _)| *limit <= next).count();
        let index =
            (next >> 15u32.checked_sub(shorter as u32)?).wrapping_add(self.lengths[shorter].1);
        self.step(shorter as u32 + 1, self.symbols[index as usize % 256], ahead)
    }
}
