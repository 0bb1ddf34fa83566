//! Times the purge of one key, with the freeing of its variants, in caches of the given sizes:
//! `purge_cost 100000 1000000`. Prints one JSON line per size.

use std::sync::Arc;
use std::time::{Duration, Instant};

use focalis_cache::{
    Cache, Claim, Download, Fetched, Identity, Need, Policy, Purge, Schema, Version, Weigh,
};

const VARIANTS_PER_SOURCE: usize = 10;
const PURGES: usize = 1000;

struct Bench;

#[derive(Clone, Default)]
struct Blob;

impl Weigh for Blob {
    fn weight(&self) -> usize {
        1000
    }
}

impl Schema for Bench {
    type Meta = Blob;
    type Original = Blob;
    type Scratch = Blob;
    type VariantKey = usize;
    type Variant = Blob;
    type Error = ();

    fn is_outage((): &()) -> bool {
        false
    }

    fn interrupted() {}
}

async fn fill(cache: &Arc<Cache<Bench>>, source: usize) {
    let path = format!("/products/{source}.jpg");
    let identity =
        || Identity { source: path.clone(), paths: vec![path.clone()], ..Identity::default() };
    let view = cache.view(&path, Duration::from_secs(3600), identity);
    let fetch = |_| async move {
        let never = Duration::ZERO;
        let policy = Policy {
            lifetime: None,
            stale_while_revalidate: never,
            stale_if_error: never,
            storable: true,
        };
        let keys = vec![format!("product-{source}"), "catalogue".into()];
        Ok(Fetched::Changed(
            Version { meta: Blob, digest: [0; 32], keys, policy },
            Download { original: Blob, lease: None },
        ))
    };
    let record = cache
        .source(&view, Need::Record, fetch)
        .await
        .ok()
        .and_then(|sourced| sourced.record)
        .expect("a record");
    for variant in 0..VARIANTS_PER_SOURCE {
        if let Claim::Led(fill, _) = cache.claim(&record, &variant) {
            fill.finish(Ok(Blob));
        }
    }
}

async fn measure(variants: usize) {
    let (cache, sources) =
        (Cache::<Bench>::new(u64::MAX / 2), variants.div_ceil(VARIANTS_PER_SOURCE));
    for source in 0..sources {
        fill(&cache, source).await;
    }
    let mut random = fastrand::Rng::with_seed(1);
    let mut times = Vec::new();
    for _ in 0..PURGES {
        cache.maintain();
        let (source, before) = (random.usize(..sources), cache.usage().entries);
        let mut purge = Purge::default();
        purge.keys.insert(format!("product-{source}"));
        let began = Instant::now();
        let affected = cache.purge(purge);
        cache.maintain();
        times.push(began.elapsed().as_secs_f64() * 1e6);
        assert_eq!((affected, before - cache.usage().entries), (1, VARIANTS_PER_SOURCE as u64 + 1));
        fill(&cache, source).await;
    }
    times.sort_by(f64::total_cmp);
    println!(
        r#"{{"variants": {variants}, "median_us": {:.1}, "p99_us": {:.1}}}"#,
        times[PURGES / 2],
        times[PURGES * 99 / 100]
    );
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    for size in std::env::args().skip(1) {
        measure(size.parse().expect("sizes are numbers of variants")).await;
    }
}
