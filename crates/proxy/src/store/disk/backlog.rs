//! The changes that the directory has yet to take, oldest first, and one for each entry.

use lru::LruCache;

use super::entry::{Entry, Id, Key};
use crate::config::{DISK_BACKLOG, PIXEL_BACKLOG};
use crate::observe::metrics::Cached;

const CHANGE_BYTES: u64 = 256;

#[derive(Clone)]
pub(super) enum Change {
    Write(Key, Entry),
    MarkUsed,
    Remove,
}

impl Change {
    fn bytes(&self) -> u64 {
        CHANGE_BYTES + if let Self::Write(_, entry) = self { entry.file_length() } else { 0 }
    }
}

pub(super) struct Backlog {
    /// Each with its number, which tells it from a successor.
    changes: LruCache<(Cached, Id), (u64, Change)>,
    /// Of pixels, of originals, and of the rest, so that what is cheaper to lose keeps nothing out.
    bytes: [u64; 3],
    count: u64,
}

fn account(kind: Cached) -> usize {
    match kind {
        Cached::Pixels => 0,
        Cached::Original => 1,
        Cached::Variant | Cached::Record => 2,
    }
}

impl Backlog {
    pub(super) fn new() -> Self {
        Self { changes: LruCache::unbounded(), bytes: [0; 3], count: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.changes.len()
    }

    pub(super) fn get(&self, kind: Cached, id: Id) -> Option<&Change> {
        self.changes.peek(&(kind, id)).map(|(_, change)| change)
    }

    /// An entry that is larger than the whole allowance may wait alone.
    pub(super) fn has_room_for(&self, kind: Cached, change: &Change) -> bool {
        let waiting = self.bytes[account(kind)];
        waiting + change.bytes() <= DISK_BACKLOG || waiting < DISK_BACKLOG / 32
    }

    pub(super) fn has_room_for_pixels(&self, length: u64) -> bool {
        self.bytes[account(Cached::Pixels)] + length <= PIXEL_BACKLOG
    }

    pub(super) fn push(&mut self, kind: Cached, id: Id, change: Change) {
        self.count += 1;
        self.bytes[account(kind)] += change.bytes();
        if let Some((_, replaced)) = self.changes.put((kind, id), (self.count, change)) {
            self.bytes[account(kind)] -= replaced.bytes();
        }
    }

    /// It stays listed until [`Backlog::finish`], so that readers find it meanwhile.
    pub(super) fn oldest(&self) -> Option<(Cached, Id, u64, Change)> {
        let (&(kind, id), (number, change)) = self.changes.peek_lru()?;
        Some((kind, id, *number, change.clone()))
    }

    pub(super) fn finish(&mut self, kind: Cached, id: Id, number: u64) {
        if self.changes.peek(&(kind, id)).is_some_and(|(listed, _)| *listed == number)
            && let Some((_, change)) = self.changes.pop(&(kind, id))
        {
            self.bytes[account(kind)] -= change.bytes();
        }
    }
}
