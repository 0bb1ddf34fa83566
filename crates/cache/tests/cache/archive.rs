//! Records that leave memory and come back.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use focalis_cache::{
    Archive, Cache, Outcome, Policy, Provenance, Purge, PurgeHistory, Version, View,
};
use parking_lot::Mutex;

use crate::world::{Numbers, Pixels, World, selectors, settle};

const FETCHED: Outcome = Outcome::Fetched { collapsed: false };

type Stored = (u64, [u8; 32], Vec<String>, Policy, Provenance);

#[derive(Default)]
pub(crate) struct Shelf {
    records: Mutex<HashMap<String, String>>,
    changes: AtomicUsize,
    /// Every so many changes are ignored; 0 is none.
    pub(crate) loses_every: AtomicUsize,
    pub(crate) restored: AtomicUsize,
    unconfirmed: AtomicBool,
}

impl Shelf {
    pub(crate) fn world(self: &Arc<Self>, budget: u64, history: PurgeHistory) -> Arc<World> {
        World::around(Cache::with_archive(budget, self.clone(), history), Some(self.clone()))
    }

    fn hears(&self) -> bool {
        self.changes.fetch_add(1, SeqCst).checked_rem(self.loses_every.load(SeqCst)) != Some(0)
    }

    pub(crate) fn restore(&self, cache: &Cache<Numbers>, view: &View<Numbers>) {
        let Some(text) = self.records.lock().get(view.source()).cloned() else { return };
        let (number, digest, keys, policy, provenance): Stored =
            serde_json::from_str(&text).unwrap();
        let version = Version { meta: Pixels(number), digest, keys, policy };
        let held = cache.restore(view, version, provenance, self.unconfirmed.load(SeqCst));
        self.restored.fetch_add(held.into(), SeqCst);
    }
}

impl Archive<Numbers> for Shelf {
    fn keep(&self, source: &str, version: &Version<Numbers>, provenance: Provenance) {
        let stored: Stored =
            (version.meta.0, version.digest, version.keys.clone(), version.policy, provenance);
        if self.hears() {
            self.records.lock().insert(source.into(), serde_json::to_string(&stored).unwrap());
        }
    }

    fn forget(&self, source: &str) {
        if self.hears() {
            self.records.lock().remove(source);
        }
    }
}

/// An empty cache with the same archive and history, and an origin that has moved on.
fn restarted(world: &World) -> Arc<World> {
    let history = serde_json::to_string(&world.cache.history()).unwrap();
    let next =
        world.shelf.as_ref().unwrap().world(1 << 20, serde_json::from_str(&history).unwrap());
    next.versions.iter().for_each(|version| version.store(2, SeqCst));
    next
}

/// Sources 1 and 2 are in the archive at version 1, and not in memory.
async fn archived() -> Arc<World> {
    let world = Arc::new(Shelf::default()).world(1 << 20, PurgeHistory::default());
    world.get(1).await;
    world.get(2).await;
    restarted(&world)
}

async fn outcome(world: &Arc<World>, route: &str, source: usize) -> Outcome {
    world.source(route, source, focalis_cache::Need::Record).await.unwrap().outcome
}

/// More purges than the log holds, none of which selects anything.
fn overflow_the_log(world: &World, purges: usize) {
    for number in 0..purges {
        let mut purge = Purge::default();
        purge.keys.extend((0..100).map(|key| format!("other-{number}-{key}")));
        world.cache.purge(purge);
    }
}

#[tokio::test]
async fn a_purge_reaches_a_record_that_is_only_in_the_archive_however_long_ago_it_ran() {
    for (kind, purge) in selectors(1).into_iter().enumerate() {
        for later_purges in [0, 700] {
            let world = archived().await;
            world.cache.purge(purge.clone());
            overflow_the_log(&world, later_purges);
            let world = restarted(&world);
            assert_eq!(outcome(&world, "a", 1).await, FETCHED, "{purge:?}");
            // An old purge by variables is remembered by its first, which all sources share.
            let is_exact = !purge.everything && (kind != 7 || later_purges == 0);
            assert_eq!(outcome(&world, "a", 2).await == Outcome::Fresh, is_exact, "{purge:?}");
        }
    }
}

#[tokio::test]
async fn a_purge_holds_even_once_its_tombstone_is_gone() {
    let world = archived().await;
    world.cache.purge(selectors(1).remove(5));
    overflow_the_log(&world, 2800);
    assert_eq!(outcome(&world, "a", 1).await, FETCHED);
}

#[tokio::test]
async fn names_that_shared_a_source_share_its_purges_after_it_comes_back() {
    let by_the_path_in_a = || selectors(1).remove(5);
    let before = archived().await;
    before.cache.purge(by_the_path_in_a());
    assert_eq!(outcome(&before, "b", 1).await, FETCHED);

    let after = archived().await;
    assert_eq!(outcome(&after, "b", 1).await, Outcome::Fresh);
    assert_eq!(after.cache.purge(by_the_path_in_a()), 1);
    assert_eq!(outcome(&after, "b", 1).await, FETCHED);
}

#[tokio::test]
async fn a_soft_purge_makes_an_archived_record_stale() {
    let (world, mut purge) = (archived().await, selectors(1).remove(2));
    purge.soft = true;
    world.cache.purge(purge);
    assert!(matches!(outcome(&world, "a", 1).await, Outcome::Updating { .. }));
}

#[tokio::test]
async fn an_unconfirmed_record_waits_for_the_origin_unless_that_is_down() {
    let world = archived().await;
    world.shelf.as_ref().unwrap().unconfirmed.store(true, SeqCst);
    assert_eq!(world.get(1).await, (2, Outcome::Revalidated { changed: true, collapsed: false }));
    world.down.store(true, SeqCst);
    assert_eq!(outcome(&world, "a", 2).await, Outcome::Outage);
}

#[tokio::test]
async fn a_record_from_a_longer_history_is_not_trusted() {
    let shelf = Arc::new(Shelf::default());
    let world = shelf.world(1 << 20, PurgeHistory::default());
    overflow_the_log(&world, 1);
    world.get(1).await;
    assert_eq!(outcome(&shelf.world(1 << 20, PurgeHistory::default()), "a", 1).await, FETCHED);
}

#[tokio::test(start_paused = true)]
async fn with_no_memory_a_slow_fetch_is_archived_unless_it_was_purged() {
    for is_purged in [false, true] {
        let world = Arc::new(Shelf::default()).world(0, PurgeHistory::default());
        let gate = world.gate.write().await;
        let reading = world.spawn_get("a", 1);
        settle().await;
        world.cache.maintain();
        if is_purged {
            world.cache.purge(selectors(1).remove(5));
        }
        drop(gate);
        reading.await.unwrap();
        world.cache.maintain();
        assert_eq!(world.cache.usage().indexed, 0);
        let expected = if is_purged { FETCHED } else { Outcome::Fresh };
        assert_eq!(outcome(&world, "a", 1).await, expected);
    }
}

#[tokio::test]
async fn with_no_memory_a_record_comes_back_however_long_it_takes_to_read() {
    let shelf = archived().await.shelf.clone().unwrap();
    let world = shelf.world(0, PurgeHistory::default());
    let view = world.view("a", 1);
    world.cache.maintain();
    shelf.restore(&world.cache, &view);
    assert_eq!(shelf.restored.load(SeqCst), 1);
}
