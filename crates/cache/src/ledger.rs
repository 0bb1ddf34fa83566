//! What each entry weighs, and which goes next.
//!
//! What is cheapest to lose goes first: scratch, then originals, then variants and records. Each
//! queue is in the order of last use. Variants and records start on probation and are protected
//! once they are used again, so a scan of one-off URLs pushes out only its like.
//!
//! A hit only writes the time into the entry's [`Stamp`]. The entry is moved when eviction comes
//! across it, so hits take no lock here.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

/// An entry's place in the queues, in its owner's table, and its stamp.
const ENTRY_OVERHEAD: u64 = 384;
/// The rest is left for newcomers to prove themselves in.
const PROTECTED_PERCENT: u64 = 80;
/// How much is done under the lock at a time.
const STEPS: usize = 256;

const SCRATCH: usize = 0;
const ORIGINALS: usize = 1;
const PROBATION: usize = 2;
const PROTECTED: usize = 3;

/// Moves when an entry is queued. Hits only read it, so cores do not fight over it.
static CLOCK: AtomicU64 = AtomicU64::new(0);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Scratch,
    Original,
    Variant,
    Record,
}

/// What one kind of entry takes of the budget.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Share {
    pub bytes: u64,
    pub entries: u64,
    /// Since the cache was made.
    pub evictions: u64,
}

/// Held by an entry's owner, to mark its use and to find it here.
pub(crate) struct Stamp {
    id: u64,
    used: AtomicU64,
    queued: AtomicU64,
}

impl Stamp {
    pub(crate) fn new() -> Arc<Self> {
        let now = CLOCK.fetch_add(1, Relaxed);
        Arc::new(Self { id: now, used: now.into(), queued: now.into() })
    }

    pub(crate) fn touch(&self) {
        let now = CLOCK.load(Relaxed);
        if self.used.load(Relaxed) != now {
            self.used.store(now, Relaxed);
        }
    }

    fn position(&self) -> (u64, u64) {
        (self.queued.load(Relaxed), self.id)
    }

    /// Moves the position to the last use. False if there was none since it was queued.
    fn advance(&self) -> bool {
        let used = self.used.load(Relaxed);
        // So that the next use is later than this one.
        CLOCK.fetch_add(1, Relaxed);
        self.queued.fetch_max(used, Relaxed) < used
    }
}

pub(crate) struct Line<T> {
    pub(crate) item: T,
    pub(crate) stamp: Arc<Stamp>,
    kind: Kind,
    bytes: u64,
}

pub(crate) struct Ledger<T> {
    pub(crate) budget: u64,
    books: Mutex<Books<T>>,
}

struct Books<T> {
    queues: [BTreeMap<(u64, u64), Line<T>>; 4],
    queue_bytes: [u64; 4],
    shares: [Share; 4],
    /// Scratch and originals leave this much of the budget free.
    lent: u64,
}

impl<T> Books<T> {
    fn push(&mut self, queue: usize, line: Line<T>) {
        self.queue_bytes[queue] += line.bytes;
        self.shares[line.kind as usize].bytes += line.bytes;
        self.shares[line.kind as usize].entries += 1;
        self.queues[queue].insert(line.stamp.position(), line);
    }

    fn take(&mut self, queue: usize, position: (u64, u64)) -> Option<Line<T>> {
        let line = self.queues[queue].remove(&position)?;
        self.queue_bytes[queue] -= line.bytes;
        self.shares[line.kind as usize].bytes -= line.bytes;
        self.shares[line.kind as usize].entries -= 1;
        Some(line)
    }

    fn find(&mut self, stamp: &Stamp) -> Option<(usize, Line<T>)> {
        (0..4).find_map(|queue| Some((queue, self.take(queue, stamp.position())?)))
    }

    fn bytes_from(&self, queue: usize) -> u64 {
        self.queue_bytes[queue..].iter().sum()
    }

    /// What counts against the budget.
    fn load(&self) -> u64 {
        let can_repay = self.bytes_from(SCRATCH) > self.bytes_from(PROBATION);
        self.bytes_from(SCRATCH) + if can_repay { self.lent } else { 0 }
    }

    fn next_to_give(&self, budget: u64) -> Option<usize> {
        let overprotected = self.queue_bytes[PROTECTED] > budget / 100 * PROTECTED_PERCENT;
        (0..4).find(|&queue| self.queue_bytes[queue] > 0 && !(queue == PROBATION && overprotected))
    }
}

fn first_queue(kind: Kind) -> usize {
    match kind {
        Kind::Scratch => SCRATCH,
        Kind::Original => ORIGINALS,
        Kind::Variant | Kind::Record => PROBATION,
    }
}

impl<T> Ledger<T> {
    pub(crate) fn new(budget: u64) -> Self {
        let (queues, queue_bytes, shares) = Default::default();
        Self { budget, books: Mutex::new(Books { queues, queue_bytes, shares, lent: 0 }) }
    }

    /// An entry has to fit in the room that dearer kinds leave, and one original or variant may not
    /// take more than half of the budget.
    pub(crate) fn admits(&self, kind: Kind, weight: usize) -> bool {
        let room_before = |queue| {
            let books = self.books.lock();
            self.budget.saturating_sub(books.bytes_from(queue) + books.lent)
        };
        weight as u64 + ENTRY_OVERHEAD
            <= match kind {
                Kind::Scratch => room_before(ORIGINALS),
                Kind::Original => room_before(PROBATION).min(self.budget / 2),
                Kind::Variant | Kind::Record => self.budget / 2,
            }
    }

    pub(crate) fn add(&self, kind: Kind, weight: usize, stamp: Arc<Stamp>, item: T) {
        let bytes = weight as u64 + ENTRY_OVERHEAD;
        self.books.lock().push(first_queue(kind), Line { item, stamp, kind, bytes });
    }

    /// Does nothing if the entry has been evicted.
    pub(crate) fn reweigh(&self, stamp: &Stamp, weight: usize) {
        let mut books = self.books.lock();
        if let Some((queue, line)) = books.find(stamp) {
            books.push(queue, Line { bytes: weight as u64 + ENTRY_OVERHEAD, ..line });
        }
    }

    pub(crate) fn remove(&self, stamp: &Stamp) {
        // Bound to a name, so that the item is dropped after the lock.
        let _line = self.books.lock().find(stamp);
    }

    /// Takes out some of what is more than `slack` over the budget. `None` if nothing is.
    pub(crate) fn take_excess(&self, slack: u64) -> Option<Vec<Line<T>>> {
        let mut books = self.books.lock();
        if books.load() <= self.budget.saturating_add(slack) {
            return None;
        }
        let mut evicted = Vec::new();
        for _ in 0..STEPS {
            if books.load() <= self.budget {
                break;
            }
            let queue = books.next_to_give(self.budget)?;
            let oldest = *books.queues[queue].first_key_value()?.0;
            let line = books.take(queue, oldest)?;
            match (line.stamp.advance(), queue) {
                (true, PROBATION) => books.push(PROTECTED, line),
                (true, _) => books.push(queue, line),
                (false, PROTECTED) => books.push(PROBATION, line),
                (false, _) => {
                    books.shares[line.kind as usize].evictions += 1;
                    evicted.push(line);
                }
            }
        }
        Some(evicted)
    }

    pub(crate) fn spare(&self) -> u64 {
        self.budget.saturating_sub(self.books.lock().bytes_from(PROBATION))
    }

    pub(crate) fn lend(&self, bytes: u64) {
        self.books.lock().lent = bytes;
    }

    /// In the order of [`Kind`].
    pub(crate) fn shares(&self) -> [Share; 4] {
        self.books.lock().shares
    }
}
