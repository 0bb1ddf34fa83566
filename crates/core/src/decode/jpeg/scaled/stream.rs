//! The bits of a scan, read from a window onto its data in which no byte is stuffed.

const WINDOW: usize = 1 << 14;
/// No block has more bytes in a scan: 64 codes of 16 bits, each with a value of 15.
const BLOCK_BYTES: usize = 248;
/// The blocks that can be read in full after [`Stream::begin`].
pub(super) const BLOCKS_AT_ONCE: usize = 16;
const RESERVE: usize = BLOCKS_AT_ONCE * BLOCK_BYTES + 16;

/// With room for a word that starts at its last byte.
type Window = [u8; WINDOW + 8];

#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    /// The bits that are read ahead, from the highest down.
    held: u64,
    count: usize,
    /// The first byte that `count` does not cover.
    next: usize,
}

/// It checks nothing: [`Stream`] finds out afterwards if it went past the data.
pub(super) struct Bits<'a> {
    window: &'a Window,
    pub(super) cursor: Cursor,
}

impl Bits<'_> {
    /// Makes at least 56 bits ready. Those that were ready stay as they are, so a code can be
    /// looked up first, and need not wait for this.
    #[inline(always)]
    pub(super) fn refill(&mut self) {
        let Cursor { held, count, next } = &mut self.cursor;
        let word =
            self.window[*next % WINDOW..].first_chunk().map_or(0, |w| u64::from_be_bytes(*w));
        *held |= word.wrapping_shr(*count as u32);
        *next += (*count ^ 63) >> 3;
        *count |= 56;
    }

    /// The bits that are ready, from the highest down.
    #[inline(always)]
    pub(super) fn peek(&self) -> u64 {
        self.cursor.held
    }

    /// No more than are ready.
    #[inline(always)]
    pub(super) fn skip(&mut self, count: usize) {
        self.cursor.held = self.cursor.held.wrapping_shl(count as u32);
        self.cursor.count -= count;
    }

    /// Goes past fewer than 64 bits, and gives them from the highest down, with junk below them.
    /// At least 24 are then ready.
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize) -> u64 {
        self.refill();
        let taken = self.peek();
        if count <= 32 {
            self.skip(count);
            return taken;
        }
        self.skip(32);
        self.refill();
        let rest = self.peek() >> 32;
        self.skip(count - 32);
        taken >> 32 << 32 | rest
    }
}

pub(super) struct Stream<'a> {
    /// What has yet to enter the window.
    rest: &'a [u8],
    window: Box<Window>,
    filled: usize,
    pub(super) cursor: Cursor,
    /// Once the cursor is past this byte, the window is topped up, or the data may have run out.
    low_water: usize,
    /// The units between restart markers, and those left before the next.
    interval: usize,
    units_left: usize,
    restarts: u8,
}

/// Some units that can be read without a pause.
pub(super) struct Run {
    pub(super) units: usize,
    pub(super) follows_restart: bool,
}

impl<'a> Stream<'a> {
    pub(super) const BYTES: usize = size_of::<Window>();

    /// An `interval` of 0 means that there are no restart markers.
    pub(super) fn new(data: &'a [u8], interval: usize) -> Self {
        let interval = if interval == 0 { usize::MAX } else { interval };
        let mut stream = Self {
            rest: data,
            window: Box::new([0; _]),
            filled: 0,
            cursor: Cursor::default(),
            low_water: 0,
            interval,
            units_left: interval,
            restarts: 0,
        };
        stream.fill(0);
        stream
    }

    /// Prepares for up to `most` units. `None` if earlier ones went past the data, or a restart
    /// marker is not exactly where it should be.
    #[inline(always)]
    pub(super) fn begin(&mut self, most: usize) -> Option<Run> {
        let follows_restart = self.units_left == 0;
        if follows_restart {
            self.restart()?;
        } else if self.cursor.next > self.low_water {
            self.top_up()?;
        }
        let units = most.min(self.units_left);
        self.units_left -= units;
        Some(Run { units, follows_restart })
    }

    /// The caller puts the cursor back. It is a copy so that it can stay in registers.
    #[inline(always)]
    pub(super) fn bits(&self) -> Bits<'_> {
        Bits { window: &self.window, cursor: self.cursor }
    }

    /// The number of bytes after the last unit. `None` if there is anything else but a restart marker.
    pub(super) fn finish(&mut self) -> Option<usize> {
        let mut surplus = self.unread_bits()? / 8;
        while !self.is_at_marker() {
            self.filled = 0;
            self.fill(0);
            surplus += self.filled;
        }
        matches!(self.after_padding(), [] | [0xd0..=0xd7]).then_some(surplus)
    }

    /// Whether too little is left for a code and its value.
    pub(super) fn has_run_out(&self) -> bool {
        self.after_padding().len() <= 1 && self.unread_bits().is_none_or(|bits| bits < 32)
    }

    fn position(&self) -> usize {
        self.cursor.next * 8 - self.cursor.count
    }

    fn unread_bits(&self) -> Option<usize> {
        (self.filled * 8).checked_sub(self.position())
    }

    fn is_at_marker(&self) -> bool {
        matches!(self.rest, [] | [0xff] | [0xff, 1..=0xff, ..])
    }

    fn after_padding(&self) -> &'a [u8] {
        &self.rest[self.rest.iter().take_while(|byte| **byte == 0xff).count()..]
    }

    fn restart(&mut self) -> Option<()> {
        let (marker, rest) = self.after_padding().split_first()?;
        if !self.is_at_marker() || self.unread_bits()? >= 8 || *marker != 0xd0 + self.restarts {
            return None;
        }
        (self.rest, self.filled) = (rest, 0);
        (self.units_left, self.restarts) = (self.interval, (self.restarts + 1) % 8);
        self.fill(0);
        Some(())
    }

    fn top_up(&mut self) -> Option<()> {
        self.unread_bits()?;
        if !self.is_at_marker() {
            let position = self.position();
            self.window.copy_within(position / 8..self.filled, 0);
            self.filled -= position / 8;
            self.fill(position % 8);
        }
        Some(())
    }

    /// Fills the window, up to the next marker, and puts the cursor at a `bit` of its first byte.
    fn fill(&mut self, bit: usize) {
        // What is read ahead must not wrap round to the window's start.
        const FULL: usize = WINDOW - 16;
        while self.filled < FULL && !self.is_at_marker() {
            let room = &self.rest[..self.rest.len().min(FULL - self.filled)];
            let (copied, passed) = match memchr::memchr(0xff, room) {
                Some(at) if self.rest.get(at + 1) == Some(&0) => (at + 1, at + 2),
                Some(at) => (at, at),
                None => (room.len(), room.len()),
            };
            self.window[self.filled..][..copied].copy_from_slice(&room[..copied]);
            (self.filled, self.rest) = (self.filled + copied, &self.rest[passed..]);
        }
        if self.rest.is_empty() {
            // As in other decoders, the block in which a file was cut goes on with zeros.
            self.window[self.filled..].fill(0);
        }
        self.low_water = if self.is_at_marker() { self.filled } else { self.filled - RESERVE };
        let mut bits = Bits { window: &self.window, cursor: Cursor::default() };
        bits.refill();
        bits.skip(bit);
        self.cursor = bits.cursor;
    }
}
