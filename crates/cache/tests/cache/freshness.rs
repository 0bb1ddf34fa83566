use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use focalis_cache::{Claim, Need, Outcome};
use tokio::time::advance;

use crate::world::{ABSENT, TTL, World, selectors, settle};

const SECOND: Duration = Duration::from_secs(1);

#[tokio::test(start_paused = true)]
async fn a_stale_copy_is_served_while_it_is_revalidated_and_keeps_its_variants() {
    let world = World::new(1 << 30);
    world.get(1).await;
    advance(TTL + SECOND).await;
    assert_eq!(world.get(1).await, (1, Outcome::Updating { stale_by: SECOND }));
    settle().await;
    assert_eq!((world.get(1).await, world.counts()), ((1, Outcome::Fresh), (2, 1)));
}

#[tokio::test(start_paused = true)]
async fn past_the_stale_window_a_request_waits_for_the_origin() {
    let world = World::new(1 << 30);
    world.get(1).await;
    advance(TTL + 60 * SECOND).await;
    assert_eq!(world.get(1).await, (1, Outcome::Revalidated { changed: false, collapsed: false }));
    world.versions[1].store(2, SeqCst);
    advance(TTL + 60 * SECOND).await;
    assert_eq!(world.get(1).await, (2, Outcome::Revalidated { changed: true, collapsed: false }));
}

#[tokio::test(start_paused = true)]
async fn a_stale_copy_covers_an_outage_for_as_long_as_allowed() {
    let world = World::new(1 << 30);
    world.get(1).await;
    world.down.store(true, SeqCst);
    advance(TTL + 3599 * SECOND).await;
    assert_eq!(world.get(1).await, (1, Outcome::Outage));
    advance(SECOND).await;
    assert_eq!(world.read("a", 1, 0).await, Err("down"));
}

#[tokio::test(start_paused = true)]
async fn after_a_slow_failure_requests_stop_waiting_for_the_origin() {
    let world = World::new(1 << 30);
    world.get(1).await;
    world.down.store(true, SeqCst);
    advance(TTL + 100 * SECOND).await;
    let gate = world.gate.write().await;
    let waiting = world.spawn_get("a", 1);
    tokio::time::sleep(10 * SECOND).await;
    drop(gate);
    assert_eq!(waiting.await.unwrap(), 1);
    let _still_hanging = world.gate.write().await;
    assert_eq!(tokio::time::timeout(SECOND, world.get(1)).await, Ok((1, Outcome::Outage)));
}

#[tokio::test(start_paused = true)]
async fn a_404_drops_the_source_and_is_remembered_for_five_seconds_or_until_a_purge() {
    let world = World::new(1 << 30);
    world.get(1).await;
    world.versions[1].store(ABSENT, SeqCst);
    advance(TTL + 60 * SECOND).await;
    assert_eq!(world.get(1).await.0, ABSENT);
    world.versions[1].store(2, SeqCst);
    advance(4 * SECOND).await;
    assert_eq!(world.get(1).await, (ABSENT, Outcome::Fresh));
    advance(SECOND).await;
    assert_eq!(world.get(1).await.0, 2);
    for purge in selectors(2) {
        world.cache.purge(selectors(2).remove(0));
        world.versions[2].store(ABSENT, SeqCst);
        world.get(2).await;
        world.versions[2].store(3, SeqCst);
        assert_eq!((world.cache.purge(purge.clone()), world.get(2).await.0), (0, 3), "{purge:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_soft_purge_marks_stale_even_the_answer_of_a_revalidation_under_way() {
    let world = World::new(1 << 30);
    let mut soft = selectors(1).remove(5);
    soft.soft = true;
    world.get(1).await;
    let gate = world.gate.write().await;
    assert_eq!(world.cache.purge(soft.clone()), 1);
    assert!(matches!(world.get(1).await, (1, Outcome::Updating { .. })));
    settle().await;
    world.versions[1].store(2, SeqCst);
    world.cache.purge(soft);
    drop(gate);
    settle().await;
    assert!(matches!(world.get(1).await, (1, Outcome::Updating { .. })));
    settle().await;
    assert_eq!(world.get(1).await, (2, Outcome::Fresh));
}

#[tokio::test(start_paused = true)]
async fn what_may_not_be_stored_is_fetched_and_rendered_each_time() {
    let world = World::new(1 << 30);
    world.policy.lock().storable = false;
    world.get(1).await;
    world.get(1).await;
    assert_eq!(world.counts(), (2, 2));
}

#[tokio::test(start_paused = true)]
async fn a_render_is_abandoned_only_when_nobody_waits() {
    let world = World::new(1 << 30);
    let record = world.source("a", 1, Need::Original).await.unwrap().record.unwrap();
    let Claim::Led(fill, first) = world.cache.claim(&record, &0) else {
        panic!("nobody else is rendering")
    };
    let second = world.cache.join(&record, &0).unwrap();
    drop(first);
    assert!(!fill.abandon_if_unwanted());
    drop(second);
    assert!(fill.abandon_if_unwanted());
    let Claim::Led(next, waiting) = world.cache.claim(&record, &0) else {
        panic!("the render was abandoned")
    };
    drop((fill, next));
    assert_eq!(waiting.wait().await.err(), Some("interrupted"));
}
