//! The purge promise, for each moment that a purge can fall in and each kind of selector.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use focalis_cache::{Claim, Need, Outcome, Purge};

use crate::world::{Pixels, TTL, World, selectors, settle};

const ROOMY: u64 = 1 << 30;

#[tokio::test(start_paused = true)]
async fn a_purge_takes_its_sources_and_no_others() {
    for purge in selectors(1) {
        let world = World::new(ROOMY);
        for (source, variant) in [(1, 0), (1, 1), (10, 0)] {
            world.read("a", source, variant).await.unwrap();
        }
        world.versions.iter().for_each(|version| version.store(2, SeqCst));
        assert_eq!(
            world.cache.purge(purge.clone()),
            if purge.everything { 2 } else { 1 },
            "{purge:?}"
        );
        assert_eq!(world.get(1).await, (2, Outcome::Fetched { collapsed: false }));
        assert_eq!(world.read("a", 1, 1).await.unwrap().0, 2);
        assert_eq!(world.get(10).await.0, if purge.everything { 2 } else { 1 });
    }
}

#[tokio::test(start_paused = true)]
async fn a_purge_in_another_route_or_of_nothing_changes_nothing() {
    let world = World::new(ROOMY);
    world.get(1).await;
    for mut purge in selectors(1) {
        purge.route = Some("b".into());
        assert_eq!(world.cache.purge(purge), 0);
    }
    assert_eq!(world.cache.purge(Purge::default()), 0);
    assert_eq!(world.get(1).await, (1, Outcome::Fresh));
}

#[tokio::test(start_paused = true)]
async fn a_later_request_never_gets_the_answer_of_a_fetch_or_revalidation_that_a_purge_overtook() {
    for (purge, revalidating) in
        selectors(1).into_iter().flat_map(|purge| [(purge.clone(), false), (purge, true)])
    {
        let world = World::new(ROOMY);
        if revalidating {
            world.get(1).await;
            tokio::time::advance(TTL + Duration::from_secs(1)).await;
        }
        let gate = world.gate.write().await;
        let earlier = world.spawn_get("a", 1);
        settle().await;
        world.versions[1].store(2, SeqCst);
        world.cache.purge(purge.clone());
        let later = world.spawn_get("a", 1);
        settle().await;
        drop(gate);
        assert_eq!((earlier.await.unwrap(), later.await.unwrap()), (1, 2), "{purge:?}");
        assert_eq!(world.get(1).await, (2, Outcome::Fresh), "{purge:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_later_request_never_joins_or_finds_a_render_that_a_purge_overtook() {
    for purge in selectors(1) {
        let world = World::new(ROOMY);
        let record = world.source("a", 1, Need::Original).await.unwrap().record.unwrap();
        let Claim::Led(fill, earlier) = world.cache.claim(&record, &0) else {
            panic!("nobody else is rendering")
        };
        world.versions[1].store(2, SeqCst);
        world.cache.purge(purge);
        assert_eq!(world.get(1).await.0, 2);
        fill.finish(Ok(Pixels(1)));
        assert_eq!(earlier.wait().await.unwrap().0, 1);
        assert!(!world.cache.replace_variant(&record, &0, Pixels(1)));
        assert_eq!(world.get(1).await, (2, Outcome::Fresh));
    }
}

#[tokio::test(start_paused = true)]
async fn a_purged_copy_does_not_stand_in_for_a_failing_origin() {
    let world = World::new(ROOMY);
    world.get(1).await;
    world.down.store(true, SeqCst);
    world.cache.purge(selectors(1).remove(2));
    assert_eq!(world.read("a", 1, 0).await, Err("down"));
}

#[tokio::test(start_paused = true)]
async fn routes_share_a_source_unless_it_was_purged_under_the_new_name() {
    let shared = World::new(ROOMY);
    shared.read("b", 1, 0).await.unwrap();
    assert_eq!((shared.get(1).await, shared.counts()), ((1, Outcome::Fresh), (1, 1)));
    for purge in selectors(1) {
        let world = World::new(ROOMY);
        world.read("b", 1, 0).await.unwrap();
        world.versions[1].store(2, SeqCst);
        world.cache.purge(purge.clone());
        assert_eq!(world.get(1).await.0, 2, "{purge:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_purge_that_has_left_the_log_still_holds() {
    let world = World::new(ROOMY);
    let gate = world.gate.write().await;
    let earlier = world.spawn_get("a", 1);
    settle().await;
    world.versions[1].store(2, SeqCst);
    world.cache.purge(selectors(1).remove(2));
    let mut huge = Purge::default();
    huge.paths.insert("x".repeat(5 << 20));
    world.cache.purge(huge);
    drop(gate);
    earlier.await.unwrap();
    assert_eq!(world.get(1).await.0, 2);
}
