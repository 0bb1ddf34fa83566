//! Working data that a source's renders share, kept in the room that everything else leaves.

use std::sync::Arc;

use super::{Cache, Owner};
use crate::entry::content::Kept;
use crate::entry::record::Record;
use crate::ledger::{Kind, Stamp};
use crate::schema::{Schema, Weigh};

impl<S: Schema> Cache<S> {
    /// The record's scratch. Whoever holds it keeps it alive for others, outside the budget.
    pub fn scratch(&self, record: &Record<S>) -> Arc<S::Scratch> {
        let mut in_use = record.content.scratch_in_use.lock();
        let scratch = in_use.upgrade().unwrap_or_default();
        *in_use = Arc::downgrade(&scratch);
        scratch
    }

    /// Runs `work` with the record's scratch, then charges the budget for what it holds.
    pub fn with_scratch<T>(&self, record: &Record<S>, work: impl FnOnce(&S::Scratch) -> T) -> T {
        let (content, scratch) = (&record.content, self.scratch(record));
        let result = work(&scratch);
        let (mut kept, weight) = (content.scratch.lock(), scratch.weight());
        if let Some(before) = kept.take() {
            self.ledger.remove(&before.stamp);
        }
        if weight > 0 && content.is_held() && self.ledger.admits(Kind::Scratch, weight) {
            let stamp = Stamp::new();
            self.ledger.add(Kind::Scratch, weight, stamp.clone(), Owner::Scratch(content.clone()));
            *kept = Some(Kept { value: scratch, stamp });
        }
        drop(kept);
        self.make_room();
        result
    }
}
