use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use crate::archive::Shelf;
use crate::world::{World, selectors};

const CLIENTS: u64 = 16;
const OPERATIONS_EACH: usize = 15_000;
const BUSY_SOURCES: usize = 12;

/// `floors` holds, for each source, the origin's version when its last acknowledged purge began.
async fn client(world: Arc<World>, floors: Arc<Vec<AtomicU64>>, seed: u64) -> usize {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut checked = 0;
    for _ in 0..OPERATIONS_EACH {
        let source = random.usize(..BUSY_SOURCES);
        match random.u32(..100) {
            0..8 => {
                let version = world.versions[source].fetch_add(1, SeqCst) + 1;
                // Purges of everything are rare, or they would hide the faults of the others.
                let kind =
                    if random.u32(..50) == 0 { random.usize(..2) } else { random.usize(2..8) };
                world.cache.purge(selectors(source).swap_remove(kind));
                floors[source].fetch_max(version, SeqCst);
            }
            8..10 => _ = world.versions[source].fetch_add(1, SeqCst),
            10..13 => {
                let mut purge = selectors(source).swap_remove(random.usize(2..8));
                purge.soft = true;
                world.cache.purge(purge);
            }
            13..16 => world.cache.maintain(),
            16 => world.down.store(random.u32(..5) == 0, SeqCst),
            17..22 => world.spawn_get_and_hang_up(source).await,
            // Route `b` fills the shared sources under names that the purges do not use.
            22..45 => _ = world.read("b", source, random.u32(..3)).await,
            _ => {
                let floor = floors[source].load(SeqCst);
                if let Ok((version, outcome)) = world.read("a", source, random.u32(..3)).await {
                    assert!(
                        version >= floor,
                        "source {source}: version {version} after a purge at {floor}, {outcome:?}"
                    );
                    checked += 1;
                }
            }
        }
    }
    checked
}

impl World {
    async fn spawn_get_and_hang_up(self: &Arc<Self>, source: usize) {
        let world = self.clone();
        let request = tokio::spawn(async move { world.read("a", source, 0).await });
        tokio::task::yield_now().await;
        request.abort();
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn no_read_sees_pixels_older_than_an_acknowledged_purge() {
    // The budget holds about half of what is read, so entries are evicted all the time.
    stress(World::new(110_000)).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn nor_does_one_whose_record_comes_from_an_archive_that_misses_changes() {
    let shelf = Arc::new(Shelf::default());
    shelf.loses_every.store(3, SeqCst);
    stress(shelf.world(40_000, Default::default())).await;
    assert!(shelf.restored.load(SeqCst) > 500, "only {:?} were restored", shelf.restored);
}

async fn stress(world: Arc<World>) {
    world.policy.lock().lifetime = Some(Duration::from_millis(2));
    let floors = Arc::new((0..BUSY_SOURCES).map(|_| AtomicU64::new(0)).collect::<Vec<_>>());
    let clients: Vec<_> = (0..CLIENTS)
        .map(|seed| tokio::spawn(client(world.clone(), floors.clone(), seed)))
        .collect();
    let mut checked = 0;
    for client in clients {
        checked += client.await.unwrap();
    }
    assert!(checked > 100_000, "only {checked} reads were checked");
}
