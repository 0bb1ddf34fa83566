//! What has been purged lately, by tag: for origins that lag, and for answers that a purge overtakes.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::RwLock;
use tokio::time::Instant;

use super::Tag;

/// About 4 MiB. Past it, everything counts as purged just now.
const MOST_TAGS: usize = 100_000;

#[derive(Default)]
pub(crate) struct RecentPurges {
    count: AtomicU64,
    state: RwLock<State>,
}

#[derive(Default)]
struct State {
    /// Zero where the config has no use for them.
    lifetime: Duration,
    latest: HashMap<Tag, Purged>,
    swept_at: Option<Instant>,
}

#[derive(Clone, Copy)]
struct Purged {
    number: u64,
    at: Instant,
}

impl RecentPurges {
    pub(crate) fn keep_for(&self, lifetime: Duration) {
        self.state.write().lifetime = lifetime;
    }

    pub(crate) fn lifetime(&self) -> Duration {
        self.state.read().lifetime
    }

    /// Moves with every purge that is noted.
    pub(crate) fn count(&self) -> u64 {
        self.count.load(Ordering::SeqCst)
    }

    pub(crate) fn note(&self, tags: impl IntoIterator<Item = Tag>, at: Instant) {
        let mut state = self.state.write();
        let State { lifetime, latest, swept_at } = &mut *state;
        if lifetime.is_zero() {
            return;
        }
        if swept_at.is_none_or(|then| then.elapsed() > *lifetime) || latest.len() >= MOST_TAGS {
            latest.retain(|_, purged| purged.at.elapsed() < *lifetime);
            latest.shrink_to_fit();
            *swept_at = Some(Instant::now());
        }
        let purged = Purged { number: self.count.fetch_add(1, Ordering::SeqCst) + 1, at };
        latest.extend(tags.into_iter().map(|tag| (tag, purged)));
        if latest.len() > MOST_TAGS {
            *latest = [(Tag::EVERYTHING, purged)].into();
        }
    }

    /// Whether one of the tags was purged at most `window` before `moment`, or after it.
    pub(crate) fn any_near(
        &self,
        mut tags: impl Iterator<Item = Tag>,
        moment: Instant,
        window: Duration,
    ) -> bool {
        let latest = &self.state.read().latest;
        !latest.is_empty()
            && tags.any(|tag| latest.get(&tag).is_some_and(|purged| moment < purged.at + window))
    }

    /// Those of the tags that were purged after the count was `count`.
    pub(crate) fn since(&self, count: u64, tags: &[Tag]) -> Vec<Tag> {
        if self.count() == count {
            return Vec::new();
        }
        let latest = &self.state.read().latest;
        let is_newer = |tag: &Tag| latest.get(tag).is_some_and(|purged| purged.number > count);
        tags.iter().copied().filter(is_newer).collect()
    }
}
