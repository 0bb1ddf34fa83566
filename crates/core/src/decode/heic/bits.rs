//! The bits of an HEVC header.

pub(super) struct Bits {
    bytes: Vec<u8>,
    position: usize,
}

impl Bits {
    /// The start of what follows a NAL unit's own two bytes.
    pub(super) fn of(unit: &[u8]) -> Self {
        const LONGEST_HEADER: usize = 4096;
        let mut zeros = 0;
        let is_payload = |byte: &u8| {
            let is_escape = zeros >= 2 && *byte == 3;
            zeros = if *byte == 0 { zeros + 1 } else { 0 };
            !is_escape
        };
        let bytes = unit.iter().copied().skip(2).take(LONGEST_HEADER).filter(is_payload);
        Self { bytes: bytes.collect(), position: 0 }
    }

    pub(super) fn flag(&mut self) -> Option<bool> {
        let bit = self.bytes.get(self.position / 8)? >> (7 - self.position % 8) & 1;
        self.position += 1;
        Some(bit == 1)
    }

    pub(super) fn number(&mut self, width: u32) -> Option<u32> {
        (0..width).try_fold(0, |number, _| Some(number << 1 | u32::from(self.flag()?)))
    }

    pub(super) fn skip(&mut self, bits: u32) {
        self.position += bits as usize;
    }

    /// An Exp-Golomb code, which must not be over `most`.
    pub(super) fn code(&mut self, most: u32) -> Option<u32> {
        let mut zeros = 0;
        while !self.flag()? {
            zeros = Some(zeros + 1).filter(|zeros| *zeros < 32)?;
        }
        Some((1 << zeros) - 1 + self.number(zeros)?).filter(|code| *code <= most)
    }

    /// Signed or not.
    pub(super) fn skip_codes(&mut self, count: u32) -> Option<()> {
        (0..count).try_for_each(|_| self.code(u32::MAX).map(drop))
    }

    /// Reads a flag, and skips so many codes if it is set.
    pub(super) fn skip_optional_codes(&mut self, count: u32) -> Option<bool> {
        let is_set = self.flag()?;
        self.skip_codes(if is_set { count } else { 0 })?;
        Some(is_set)
    }
}
