use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use focalis_cache::{Need, Outcome};

use crate::world::{SOURCES, World, selectors};

#[tokio::test(start_paused = true)]
async fn the_least_recently_used_go_first_and_take_their_index_entries_along() {
    let world = World::new(100_000);
    for source in 1..SOURCES {
        world.get(source).await;
        world.cache.maintain();
        assert!(world.get(0).await.1 == Outcome::Fresh || source == 1);
    }
    world.cache.maintain();
    let usage = world.cache.usage();
    assert!(usage.bytes <= 100_000 && usage.indexed < 100, "{usage:?}");
    assert_eq!(world.get(1).await.1, Outcome::Fetched { collapsed: false });
}

#[tokio::test(start_paused = true)]
async fn hits_go_on_after_the_original_is_evicted_and_a_new_size_fetches_it_again() {
    let world = World::new(60_000);
    world.get(0).await;
    for source in 1..20 {
        world.get(source).await;
        world.cache.maintain();
        assert_eq!(world.get(0).await.1, Outcome::Fresh);
    }
    let (fetches, renders) = world.counts();
    assert_eq!(world.read("a", 0, 1).await.unwrap(), (1, Outcome::Fetched { collapsed: false }));
    world.get(0).await;
    assert_eq!(world.counts(), (fetches + 1, renders + 1));
}

#[tokio::test(start_paused = true)]
async fn a_purge_frees_the_original_and_every_variant() {
    let world = World::new(1 << 30);
    for variant in 0..10 {
        world.read("a", 1, variant).await.unwrap();
    }
    world.cache.purge(selectors(1).remove(2));
    world.cache.maintain();
    assert_eq!(world.cache.usage().entries, 1, "only the view is left");
}

#[tokio::test(start_paused = true)]
async fn scratch_is_kept_briefly_and_within_a_quarter_of_the_budget() {
    let world = World::new(4_000_000);
    let mut records = Vec::new();
    for source in 0..3 {
        records.push(world.source("a", source, Need::Record).await.unwrap().record.unwrap());
        world.cache.with_scratch(&records[source], |scratch| scratch.0.store(400_000, SeqCst));
        tokio::time::advance(Duration::from_secs(1)).await;
    }
    let held = |source: usize| {
        world.cache.with_scratch(&records[source], |scratch| scratch.0.load(SeqCst))
    };
    assert_eq!([held(0), held(1), held(2)], [0, 400_000, 400_000]);
    assert!(world.cache.usage().bytes > 800_000);
    tokio::time::advance(Duration::from_secs(10)).await;
    world.cache.maintain();
    assert!(held(2) == 0 && world.cache.usage().bytes < 100_000);
}
