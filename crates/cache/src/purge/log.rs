//! Recent purges, for judging what the index could not see when they ran.

use std::collections::VecDeque;

use crate::purge::Purge;

const MAX_WEIGHT: usize = 4 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Untouched,
    Stale,
    Purged,
}

impl Verdict {
    pub(crate) fn of(purge: &Purge) -> Self {
        if purge.soft { Self::Stale } else { Self::Purged }
    }
}

#[derive(Default)]
pub(crate) struct PurgeLog {
    recent: VecDeque<Purge>,
    weight: usize,
    /// The number of the newest purge.
    last: u64,
}

impl PurgeLog {
    pub(crate) fn last(&self) -> u64 {
        self.last
    }

    pub(crate) fn append(&mut self, purge: Purge) {
        self.last += 1;
        self.weight += purge.weight();
        self.recent.push_back(purge);
        while self.weight > MAX_WEIGHT
            && let Some(oldest) = self.recent.pop_front()
        {
            self.weight -= oldest.weight();
        }
    }

    /// The worst that the purges after number `after` did to what `selected` describes.
    /// Where the log no longer reaches back that far, it assumes the worst.
    pub(crate) fn judge(&self, after: u64, selected: impl Fn(&Purge) -> bool) -> Verdict {
        let count = (self.last - after) as usize;
        if count > self.recent.len() {
            return Verdict::Purged;
        }
        let since = self.recent.iter().rev().take(count);
        since.filter(|purge| selected(purge)).map(Verdict::of).max().unwrap_or(Verdict::Untouched)
    }
}
