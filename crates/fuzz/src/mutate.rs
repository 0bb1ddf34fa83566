//! Making a new input from those that are known.

use std::ops::Range;

use fastrand::Rng;

use crate::shape::Shape;

const LONGEST_INPUT: usize = 64 << 10;
const INTEGERS: &[u64] = &[
    0,
    1,
    2,
    3,
    4,
    7,
    8,
    16,
    32,
    64,
    100,
    127,
    128,
    255,
    256,
    1000,
    0x3fff,
    0x7fff,
    0x8000,
    0xffff,
    0x1_0000,
    0xff_ffff,
    0x7fff_ffff,
    0x8000_0000,
    0xffff_fff0,
    0xffff_ffff,
    u64::MAX,
];
const NUMERALS: &str = "0 1 -1 2 0.5 -0 1e-9 1e-40 255 360 4097 65536 1e6 1e9 1e38 -1e38 1e999 NaN \
    inf 4294967295 4294967296 18446744073709551615 99999999999999999999999";

pub(crate) struct Mutator<'a> {
    pub(crate) random: Rng,
    pub(crate) shape: Shape,
    pub(crate) tokens: &'a [&'a [u8]],
}

impl Mutator<'_> {
    /// Most of a corpus is refused early, so the seeds, which reach furthest, get half the turns.
    pub(crate) fn next(&mut self, seeds: &[Vec<u8>], corpus: &[Vec<u8>]) -> Vec<u8> {
        let pool = if self.random.bool() { seeds } else { corpus };
        let mut bytes = self.pick(pool).clone();
        for _ in 0..*self.pick(&[1, 1, 1, 2, 2, 3, 4, 8]) {
            let donor = self.pick(corpus);
            self.edit(&mut bytes, donor);
            bytes.truncate(LONGEST_INPUT);
        }
        if self.random.u8(..16) != 0 {
            self.shape.repair(&mut bytes);
        }
        bytes
    }

    fn pick<'b, T>(&mut self, items: &'b [T]) -> &'b T {
        &items[self.random.usize(..items.len())]
    }

    /// One part of the format, or now and then any span.
    fn part(&mut self, bytes: &[u8]) -> Range<usize> {
        let parts = self.shape.parts(bytes);
        if parts.is_empty() || self.random.u8(..8) == 0 {
            let start = self.random.usize(..=bytes.len());
            return start..self.random.usize(start..=bytes.len());
        }
        self.pick(&parts).clone()
    }

    fn edit(&mut self, bytes: &mut Vec<u8>, donor: &[u8]) {
        let (part, is_text) = (self.part(bytes), self.shape.is_text());
        // A part's fields are at its start.
        let reach = if self.random.bool() { part.len() } else { part.len().min(24) };
        let at = part.start + self.random.usize(..=reach);
        let over = |length: usize| at..bytes.len().min(at + length);
        let old = bytes.get(at).copied().unwrap_or(0);
        let (range, new) = match self.random.u8(..20) {
            0..=5 if is_text => self.numeral(bytes, at),
            0..=3 => {
                let integer = self.integer(bytes.len() - at);
                (over(integer.len()), integer)
            }
            4 | 5 => (over(1), vec![old.wrapping_add_signed(self.random.i8(-4..=4))]),
            6 => (over(1), vec![old ^ (1 << self.random.u8(..8))]),
            7 => (over(self.random.usize(..2)), vec![self.random.u8(..)]),
            8 => (over(self.random.usize(1..8)), Vec::new()),
            9 => (at..bytes.len(), Vec::new()),
            10 => (part, Vec::new()),
            11 => (part.end..part.end, bytes[part].repeat(*self.pick(&[1, 1, 2, 20, 300]))),
            12 => (part, donor[self.part(donor)].to_vec()),
            13 => (part.end..part.end, donor[self.part(donor)].to_vec()),
            14 => (part.start..bytes.len(), donor[self.part(donor).start..].to_vec()),
            15 | 16 => (part.end..part.end, self.token()),
            17 if is_text => (at..at, self.token()),
            _ if is_text => (value_at(bytes, part), self.token()),
            _ => {
                let token = self.token();
                let start = if self.random.bool() { at } else { part.start };
                (start..bytes.len().min(start + token.len()), token)
            }
        };
        bytes.splice(range, new);
    }

    fn token(&mut self) -> Vec<u8> {
        self.random.choice(self.tokens).map_or_else(Vec::new, |token| token.to_vec())
    }

    /// A value at some edge, in some width and either byte order.
    fn integer(&mut self, remaining: usize) -> Vec<u8> {
        let value = match self.random.u8(..8) {
            0 => (remaining as u64).wrapping_add_signed(self.random.i64(-12..4)),
            _ => *self.pick(INTEGERS),
        };
        let mut digits = value.to_le_bytes()[..*self.pick(&[1, 2, 2, 3, 4, 4, 8])].to_vec();
        if self.random.bool() {
            digits.reverse();
        }
        digits
    }

    /// The next number in the text, and another for its place.
    fn numeral(&mut self, bytes: &[u8], at: usize) -> (Range<usize>, Vec<u8>) {
        let start = at + bytes[at..].iter().position(u8::is_ascii_digit).unwrap_or(0);
        let length =
            bytes[start..].iter().take_while(|b| b.is_ascii_digit() || **b == b'.').count();
        (start..start + length, self.pick(&crate::words(NUMERALS)).to_vec())
    }
}

/// What follows the name in `name=value`, `name="value"` or `name:value`.
fn value_at(bytes: &[u8], part: Range<usize>) -> Range<usize> {
    let text = &bytes[part.clone()];
    let name = text.iter().position(|byte| b"=:".contains(byte)).map_or(0, |sign| sign + 1);
    let start = name + usize::from(text.get(name) == Some(&b'"'));
    let length = text[start..].iter().take_while(|byte| **byte != b'"').count();
    part.start + start..part.start + start + length
}
