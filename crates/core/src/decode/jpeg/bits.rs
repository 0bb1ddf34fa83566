//! The bits and Huffman codes of a scan.

/// Codes up to this long are found in one step.
const QUICK_BITS: u32 = 9;

pub(super) struct Table {
    /// By the next bits: the code's length, 0 for a longer code, and its symbol.
    quick: Vec<(u8, u8)>,
    /// For each length less one: the first code, the number of codes and the first symbol's index.
    lengths: [(u32, u32, u32); 16],
    symbols: Vec<u8>,
}

impl Table {
    /// `counts` are the numbers of codes of each length, from one bit.
    pub(super) fn new(counts: &[u8], symbols: &[u8]) -> Option<Self> {
        let (mut quick, mut lengths) = (vec![(0, 0); 1 << QUICK_BITS], [(0, 0, 0); 16]);
        let (mut code, mut index) = (0, 0);
        for ((length, count), entry) in (1..).zip(counts).zip(&mut lengths) {
            *entry = (code, u32::from(*count), index);
            for _ in 0..*count {
                let symbol = *symbols.get(index as usize)?;
                if let Some(spare) = QUICK_BITS.checked_sub(length) {
                    let range = (code << spare) as usize..((code + 1) << spare) as usize;
                    quick.get_mut(range)?.fill((length as u8, symbol));
                }
                (code, index) = (code + 1, index + 1);
            }
            code <<= 1;
        }
        Some(Self { quick, lengths, symbols: symbols.to_vec() })
    }
}

/// Reads up to the next marker. Past that, every method gives `None`.
pub(super) struct Bits<'a> {
    data: &'a [u8],
    position: usize,
    /// The bits that are read ahead, from the highest down.
    held: u64,
    count: u32,
}

impl<'a> Bits<'a> {
    pub(super) fn new(data: &'a [u8]) -> Self {
        Self { data, position: 0, held: 0, count: 0 }
    }

    #[inline]
    fn refill(&mut self) {
        while self.count <= 56 {
            let (byte, length) = match self.data[self.position..] {
                [0xff, 0, ..] => (0xff, 2),
                [] | [0xff, ..] => return,
                [byte, ..] => (byte, 1),
            };
            self.held |= u64::from(byte) << (56 - self.count);
            (self.position, self.count) = (self.position + length, self.count + 8);
        }
    }

    /// At most 16 bits.
    #[inline]
    pub(super) fn take(&mut self, count: u32) -> Option<u32> {
        if self.count < count {
            self.refill();
        }
        self.count = self.count.checked_sub(count)?;
        let value = (self.held >> 32) >> (32 - count);
        self.held <<= count;
        Some(value as u32)
    }

    pub(super) fn skip(&mut self, count: u32) -> Option<()> {
        (0..count).step_by(16).try_for_each(|done| self.take((count - done).min(16)).map(drop))
    }

    /// The two halves of the next symbol: a run of zeros, and the bits of a value.
    #[inline]
    pub(super) fn symbol(&mut self, table: &Table) -> Option<(u32, u32)> {
        if self.count < 16 {
            self.refill();
        }
        let (length, symbol) = match table.quick[(self.held >> (64 - QUICK_BITS)) as usize] {
            (0, _) => (QUICK_BITS + 1..=16).find_map(|length| {
                let (first, count, index) = table.lengths[length as usize - 1];
                let offset = ((self.held >> (64 - length)) as u32).wrapping_sub(first);
                (offset < count).then(|| (length, table.symbols[(index + offset) as usize]))
            })?,
            (length, symbol) => (length.into(), symbol),
        };
        self.take(length)?;
        Some((u32::from(symbol >> 4), u32::from(symbol & 15)))
    }

    /// Goes past the next restart marker, if it is the one that should follow so many `earlier`.
    pub(super) fn restart(&mut self, earlier: usize) -> Option<()> {
        let rest = &self.data[self.position..];
        let at = rest.windows(2).position(|pair| matches!(pair, [0xff, 1..=0xfe]))?;
        (usize::from(rest[at + 1]) == 0xd0 + earlier % 8).then(|| {
            (self.position, self.held, self.count) = (self.position + at + 2, 0, 0);
        })
    }

    /// The bytes of which a bit has been taken.
    pub(super) fn consumed(&self) -> usize {
        (0..self.count / 8).fold(self.position, |end, _| {
            end - if self.data[..end].ends_with(&[0xff, 0]) { 2 } else { 1 }
        })
    }
}
