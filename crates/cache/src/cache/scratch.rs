//! Working data that a source's renders share for a few seconds.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::{Entry, Key};
use crate::cache::Cache;
use crate::entry::record::Record;
use crate::schema::{Schema, Weigh};

/// Long enough for a page and its srcset to arrive.
const IDLE_LIFETIME: Duration = Duration::from_secs(10);
/// Scratch is large and short-lived. Unchecked, a run of misses would flush every variant.
const BUDGET_SHARE: u64 = 4;

struct Shelved<T> {
    scratch: Arc<T>,
    weight: usize,
    used_at: Instant,
}

/// Scratch by content id.
pub(crate) struct Shelf<T>(HashMap<u64, Shelved<T>>);

impl<T> Shelf<T> {
    pub(crate) fn new() -> Self {
        Self(HashMap::new())
    }

    pub(crate) fn remove(&mut self, content: u64) {
        self.0.remove(&content);
    }

    /// Removes what is idle, then the oldest until the rest fits, and returns their ids.
    fn trim(&mut self, capacity: usize) -> Vec<u64> {
        let mut newest_first: Vec<_> =
            self.0.iter().map(|(id, item)| (item.used_at, *id, item.weight)).collect();
        newest_first.sort_unstable_by(|a, b| b.cmp(a));
        let mut room = capacity;
        let mut removed = Vec::new();
        for (used_at, id, weight) in newest_first {
            if weight <= room && used_at.elapsed() < IDLE_LIFETIME {
                room -= weight;
            } else {
                self.0.remove(&id);
                removed.push(id);
            }
        }
        removed
    }
}

impl<S: Schema> Cache<S> {
    /// Runs `work` with the record's scratch, then charges the budget for what it holds.
    pub fn with_scratch<T>(&self, record: &Record<S>, work: impl FnOnce(&S::Scratch) -> T) -> T {
        let id = record.content.id;
        let scratch = {
            let mut shelf = self.books.shelf.lock();
            let empty = || Shelved { scratch: Arc::default(), weight: 0, used_at: Instant::now() };
            shelf.0.entry(id).or_insert_with(empty).scratch.clone()
        };
        let result = work(&scratch);
        let weight = scratch.weight();
        if weight == 0 || weight > self.scratch_capacity() || record.content.is_discarded() {
            self.books.shelf.lock().remove(id);
            self.lru.invalidate(&Key::Scratch(id));
        } else {
            self.books
                .shelf
                .lock()
                .0
                .insert(id, Shelved { scratch, weight, used_at: Instant::now() });
            self.trim_scratch();
            self.insert(Key::Scratch(id), Entry::Scratch, weight);
        }
        result
    }

    pub(crate) fn trim_scratch(&self) {
        let removed = self.books.shelf.lock().trim(self.scratch_capacity());
        for id in removed {
            self.lru.invalidate(&Key::Scratch(id));
        }
    }

    fn scratch_capacity(&self) -> usize {
        (self.budget / BUDGET_SHARE) as usize
    }
}
