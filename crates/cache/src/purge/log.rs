//! Recent purges, for judging what the index could not see when they ran.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::tombstones::Tombstones;
use super::{Identity, Purge};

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

/// The purges that a cache has applied. Records that it archived are judged by them, so the two are
/// of use only together.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct PurgeHistory {
    recent: VecDeque<Purge>,
    older: Tombstones,
    weight: usize,
    /// The number of the newest purge.
    last: u64,
}

impl PurgeHistory {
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
            self.older.bury(self.last - self.recent.len() as u64, &oldest);
        }
    }

    /// The worst that the purges after number `after` did to what `selected` describes.
    /// Where the log no longer reaches back that far, it assumes the worst.
    pub(crate) fn judge(&self, after: u64, selected: impl Fn(&Purge) -> bool) -> Verdict {
        match self.reaches(after) {
            true => self.judge_by_recent(after, selected),
            false => Verdict::Purged,
        }
    }

    /// The same for a source with these keys that is reached through this view.
    pub(crate) fn judge_view(&self, after: u64, view: &Identity, keys: &[String]) -> Verdict {
        if after > self.last || !self.reaches(after) && self.older.select(after, view, keys) {
            return Verdict::Purged;
        }
        self.judge_by_recent(after, |purge| purge.selects(view, keys))
    }

    fn reaches(&self, after: u64) -> bool {
        self.last - after <= self.recent.len() as u64
    }

    fn judge_by_recent(&self, after: u64, selected: impl Fn(&Purge) -> bool) -> Verdict {
        let since = self.recent.iter().rev().take((self.last - after) as usize);
        since.filter(|purge| selected(purge)).map(Verdict::of).max().unwrap_or(Verdict::Untouched)
    }
}
