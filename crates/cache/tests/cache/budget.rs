use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use focalis_cache::{Cache, Claim, Download, Fetched, Need, Outcome, Schema, Version};

use crate::world::{ABSENT, Pixels, SOURCES, Scratch, TTL, World, selectors};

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
    let world = World::new(120_000);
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
async fn variants_wait_out_a_purge_and_go_once_the_source_has_changed() {
    let world = World::new(1 << 30);
    for variant in 0..10 {
        world.read("a", 1, variant).await.unwrap();
    }
    let purge_and_read = async || {
        world.cache.purge(selectors(1).remove(2));
        world.cache.maintain();
        assert_eq!(world.cache.usage().originals.entries, 0);
        let (version, _) = world.get(1).await;
        world.cache.maintain();
        (version, world.counts(), world.cache.usage().variants.entries)
    };
    assert_eq!(purge_and_read().await, (1, (2, 10), 10));
    world.versions[1].store(2, SeqCst);
    assert_eq!(purge_and_read().await, (2, (3, 11), 1));
    world.versions[1].store(ABSENT, SeqCst);
    assert_eq!(purge_and_read().await, (ABSENT, (4, 11), 0));
}

#[tokio::test(start_paused = true)]
async fn scratch_goes_first_then_originals_and_neither_displaces_a_variant() {
    let world = World::new(200_000);
    let mut seen = Vec::new();
    for source in 0..SOURCES {
        world.get(source).await;
        let record = world.source("a", source, Need::Record).await.unwrap().record.unwrap();
        world.cache.with_scratch(&record, |scratch| scratch.0.store(20_000, SeqCst));
        world.cache.maintain();
        let usage = world.cache.usage();
        assert!(usage.bytes <= 200_000);
        assert!(usage.originals.evictions == 0 || usage.scratch.entries == 0, "{usage:?}");
        let dear_evictions = usage.variants.evictions + usage.records.evictions;
        assert!(dear_evictions == 0 || usage.originals.entries == 0, "{usage:?}");
        seen.push(
            [usage.scratch.evictions, usage.originals.evictions, dear_evictions].map(|n| n > 0),
        );
    }
    seen.dedup();
    assert_eq!(seen, [[false; 3], [true, false, false], [true, true, false], [true; 3]]);
}

#[tokio::test(start_paused = true)]
async fn scratch_takes_all_free_room_has_no_timer_and_leaves_in_order_of_use() {
    let world = World::new(1_000_000);
    let mut records = Vec::new();
    for source in 0..3 {
        records.push(world.source("a", source, Need::Record).await.unwrap().record.unwrap());
    }
    let fill = |source: usize| {
        world.cache.with_scratch(&records[source], |scratch| scratch.0.swap(400_000, SeqCst)) > 0
    };
    assert_eq!([fill(0), fill(1)], [false; 2]);
    tokio::time::advance(Duration::from_secs(86_400)).await;
    world.cache.maintain();
    assert_eq!([fill(0), fill(2)], [true, false]);
    world.cache.maintain();
    assert_eq!([fill(0), fill(2), fill(1)], [true, true, false]);
}

#[tokio::test(start_paused = true)]
async fn a_scan_of_one_off_sizes_flushes_no_variant_that_was_hit() {
    let world = World::new(200_000);
    let read_favourites = async || {
        for variant in 0..30 {
            world.read("a", 0, variant).await.unwrap();
        }
    };
    read_favourites().await;
    read_favourites().await;
    for variant in 0..2000 {
        world.read("a", 1, variant).await.unwrap();
        world.cache.maintain();
    }
    let before = world.counts();
    read_favourites().await;
    assert_eq!(world.counts(), before);
}

#[tokio::test(start_paused = true)]
async fn new_favourites_take_over_from_old_ones() {
    let world = World::new(200_000);
    for source in 0..6 {
        let mut renders = Vec::new();
        for _ in 0..6 {
            let before = world.counts().1;
            for variant in 0..10 {
                world.read("a", source, variant).await.unwrap();
                world.cache.maintain();
            }
            renders.push(world.counts().1 - before);
        }
        assert_eq!(renders, [10, 0, 0, 0, 0, 0], "{source}");
        for variant in (10..30).flat_map(|variant| [variant; 2]) {
            world.read("a", source, variant).await.unwrap();
            world.cache.maintain();
        }
    }
}

/// A schema that does not say that its variants follow from the digest alone.
struct Unshared;

impl Schema for Unshared {
    type Meta = Pixels;
    type Original = Pixels;
    type Scratch = Scratch;
    type VariantKey = ();
    type Variant = Pixels;
    type Error = ();

    fn is_outage((): &()) -> bool {
        false
    }

    fn interrupted() {}
}

#[tokio::test]
async fn without_sharing_a_purge_takes_the_variants_too() {
    let cache = Cache::<Unshared>::new(1 << 20);
    let policy = *World::new(0).policy.lock();
    let fetch = move |_| async move {
        let version = Version { meta: Pixels(1), digest: [0; 32], keys: Vec::new(), policy };
        Ok(Fetched::Changed(version, Download { original: Pixels(1), lease: None }))
    };
    for _ in 0..2 {
        let view = cache.view("a", TTL, Default::default);
        let record = cache.source(&view, Need::Record, fetch).await.unwrap().record.unwrap();
        let Claim::Led(fill, _) = cache.claim(&record, &()) else { panic!("the variant is left") };
        fill.finish(Ok(Pixels(1)));
        cache.purge(selectors(0).remove(0));
    }
    cache.maintain();
    assert_eq!(cache.usage().entries, 1, "only the view is left");
}
