//! Which entries the directory holds, in the order of their use, and which goes next.

use lru::LruCache;

use super::entry::Id;
use crate::config::most_disk_entries;
use crate::observe::metrics::Cached;

const BLOCK: u64 = 4096;
/// An entry's share of its folder.
const NAME_BYTES: u64 = 128;
/// The folders themselves.
const FIXED_BYTES: u64 = 6 * BLOCK;

#[derive(Clone, Copy)]
struct Listing {
    bytes: u64,
    /// Orders entries of different kinds.
    used: u64,
}

/// The entries of one kind.
pub(super) struct Shelf {
    entries: LruCache<Id, Listing>,
    pub(super) bytes: u64,
}

impl Shelf {
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }
}

pub(super) struct Catalogue {
    shelves: [Shelf; 4],
    capacity: u64,
    clock: u64,
}

/// What a file of this length takes of the disk.
fn footprint(length: u64) -> u64 {
    length.next_multiple_of(BLOCK) + NAME_BYTES
}

impl Catalogue {
    pub(super) fn new(size: u64) -> Self {
        let shelves = [(); 4].map(|()| Shelf { entries: LruCache::unbounded(), bytes: 0 });
        Self { shelves, capacity: size.saturating_sub(FIXED_BYTES), clock: 0 }
    }

    pub(super) fn shelf(&self, kind: Cached) -> &Shelf {
        &self.shelves[kind as usize]
    }

    /// One entry may not push out more than half of everything else.
    pub(super) fn admits(&self, length: u64) -> bool {
        footprint(length) <= self.capacity / 2
    }

    pub(super) fn contains(&self, kind: Cached, id: &Id) -> bool {
        self.shelf(kind).entries.contains(id)
    }

    /// False if there is no such entry.
    pub(super) fn touch(&mut self, kind: Cached, id: &Id) -> bool {
        self.clock += 1;
        let listing = self.shelves[kind as usize].entries.get_mut(id);
        listing.map(|listing| listing.used = self.clock).is_some()
    }

    pub(super) fn insert(&mut self, kind: Cached, id: Id, length: u64) {
        self.remove(kind, &id);
        self.clock += 1;
        let (shelf, bytes) = (&mut self.shelves[kind as usize], footprint(length));
        shelf.entries.put(id, Listing { bytes, used: self.clock });
        shelf.bytes += bytes;
    }

    pub(super) fn remove(&mut self, kind: Cached, id: &Id) {
        let shelf = &mut self.shelves[kind as usize];
        shelf.bytes -= shelf.entries.pop(id).map_or(0, |listing| listing.bytes);
    }

    pub(super) fn bytes(&self) -> u64 {
        self.shelves.iter().map(|shelf| shelf.bytes).sum()
    }

    pub(super) fn has_room_for(&self, length: u64) -> bool {
        let entries: usize = self.shelves.iter().map(Shelf::len).sum();
        self.bytes() + footprint(length) <= self.capacity
            && (entries as u64) < most_disk_entries(self.capacity)
    }

    /// Pixels take only the room that the rest leaves, and not the last of it, where they would be
    /// gone before they were read.
    pub(super) fn has_room_for_pixels(&self, length: u64) -> bool {
        self.bytes() - self.shelf(Cached::Pixels).bytes + 4 * footprint(length) <= self.capacity
    }

    /// Pixels go first. Originals are cheaper to lose than variants, but they keep a quarter of the room: variants of
    /// pictures that are long gone would else end up with all of it.
    pub(super) fn next_to_go(&self) -> Option<(Cached, Id)> {
        let oldest = |kind| {
            let (id, listing) = self.shelf(kind).entries.peek_lru()?;
            Some((listing.used, kind, *id))
        };
        let original = oldest(Cached::Original);
        let dearer = oldest(Cached::Variant).into_iter().chain(oldest(Cached::Record));
        let next = match self.shelf(Cached::Original).bytes > self.capacity / 4 {
            true => original,
            false => dearer.min_by_key(|(used, ..)| *used).or(original),
        };
        oldest(Cached::Pixels).or(next).map(|(_, kind, id)| (kind, id))
    }
}
