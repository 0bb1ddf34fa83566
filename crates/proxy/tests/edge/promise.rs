//! A request that starts after a purge was answered never gets pixels fetched before it.

use std::sync::Arc;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::SeqCst;

use futures::future::join_all;

use crate::support::{Asset, BLUE, Edge, KEY, Origin, RED, eventually, noise, solid};

/// Every kind of selector for the product `sku`: a query and a body.
fn selectors(sku: usize) -> [(&'static str, String); 8] {
    [
        ("", format!(r#"{{"surrogateKeys": ["asset-{sku}"]}}"#)),
        ("?dataTypeId=products", format!(r#"{{"surrogateKeys": ["asset-{sku}"]}}"#)),
        ("", format!(r#"{{"surrogateKeys": ["product-{sku}"]}}"#)),
        ("", format!(r#"{{"variables": [{{"name": "sku", "value": "{sku}"}}]}}"#)),
        ("", format!(r#"{{"paths": ["/{sku}/a.png"]}}"#)),
        ("", format!(r#"{{"prefixes": ["/{sku}/"]}}"#)),
        ("?dataTypeId=products", String::new()),
        ("", "{}".into()),
    ]
}

struct Shop {
    origin: Arc<Origin>,
    edge: Edge,
}

impl Shop {
    async fn open(settings: &str) -> Self {
        let origin = Origin::start().await;
        let route =
            "id = 'products'\npath = '/:sku/*file'\norigin = 'dam'\nkeys = ['product-{sku}']";
        let edge = Edge::start(&format!(
            "{settings}\n[origins.dam]\nurl = '{}'\n[[routes]]\n{route}",
            origin.url
        ))
        .await;
        Self { origin, edge }
    }

    fn stock(&self, sku: usize, colour: [u8; 3]) {
        self.origin.put(
            &format!("/{sku}/a.png"),
            Asset::new(solid(colour)).with("surrogate-key", format!("asset-{sku}")),
        );
    }

    async fn purge(&self, sku: usize, kind: usize) {
        let (query, body) = &selectors(sku)[kind];
        self.edge.post(&format!("/api/v1/invalidation{query}"), KEY, body.as_str()).await.sources();
    }

    async fn colour(&self, sku: usize) -> [u8; 3] {
        self.edge.get(&format!("/{sku}/a.png?w=8")).await.colour()
    }
}

#[tokio::test]
async fn holds_for_a_purge_during_a_fetch_or_a_revalidation() {
    for (kind, revalidating) in (0..8).flat_map(|kind| [(kind, false), (kind, true)]) {
        let shop = Shop::open("ttl = 0").await;
        shop.stock(1, RED);
        if revalidating {
            shop.colour(1).await;
        }
        let (gate, asked) = (shop.origin.gate.write().await, shop.origin.seen().len());
        let after = async {
            eventually("the fetch", async || shop.origin.seen().len() > asked).await;
            shop.stock(1, BLUE);
            shop.purge(1, kind).await;
            // The gate opens after this request is on its way, so that it could join the fetch.
            let release = async {
                shop.edge.metric("connections").await;
                drop(gate);
            };
            tokio::join!(shop.colour(1), release).0
        };
        assert_eq!(tokio::join!(shop.colour(1), after), (RED, BLUE), "selector {kind}");
        assert_eq!(shop.colour(1).await, BLUE, "selector {kind}");
    }
}

#[tokio::test]
async fn holds_for_a_purge_during_a_render() {
    for kind in 0..8 {
        let shop =
            Shop::open("workers = 1\navif_encoder = 'ravif'\nlimits.queue_timeout = '5m'").await;
        shop.stock(1, RED);
        shop.origin.put("/0/slow.png", Asset::new(noise(400)));
        // The only worker is kept busy, so that the render is certain to be unfinished.
        let mut blockers = Vec::new();
        for width in 380..400 {
            blockers.push(shop.edge.begin_raw(&format!("/0/slow.png?format=avif&w={width}")).await);
        }
        eventually("a full queue", async || shop.edge.metric("queue_depth").await >= 15).await;
        let after = async {
            eventually("the fetch", async || {
                shop.edge.metric(r#"origin_fetches_total{outcome="found"}"#).await == 2
            })
            .await;
            shop.stock(1, BLUE);
            shop.purge(1, kind).await;
            let release = async {
                eventually("a new fetch", async || shop.origin.seen().len() == 3).await;
                assert!(shop.edge.metric("queue_depth").await > 0);
                drop(blockers);
            };
            tokio::join!(shop.colour(1), release).0
        };
        assert_eq!(tokio::join!(shop.colour(1), after), (RED, BLUE), "selector {kind}");
        assert_eq!(shop.colour(1).await, BLUE, "selector {kind}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn holds_under_concurrent_reads_changes_purges_and_evictions() {
    const EDITORS: usize = 4;
    let shop = &Shop::open("cache_size = '40KiB'\nttl = '5ms'").await;
    let floors = &[const { AtomicU8::new(0) }; EDITORS];
    (0..EDITORS).for_each(|sku| shop.stock(sku, [0; 3]));
    let editors = join_all((0..EDITORS).map(|sku| async move {
        let mut random = fastrand::Rng::with_seed(sku as u64);
        for version in 1..=200 {
            shop.stock(sku, [version; 3]);
            shop.purge(sku, random.usize(..7)).await;
            floors[sku].store(version, SeqCst);
            assert_eq!(shop.colour(sku).await[0], version);
        }
    }));
    let readers = join_all((0..12).map(|seed| async move {
        let mut random = fastrand::Rng::with_seed(100 + seed);
        for _ in 0..400 {
            let sku = random.usize(..EDITORS);
            let floor = floors[sku].load(SeqCst);
            let seen =
                shop.edge.get(&format!("/{sku}/a.png?w={}", random.u32(8..12))).await.colour()[0];
            assert!(seen >= floor, "version {seen} after version {floor} was announced");
        }
    }));
    tokio::join!(editors, readers);
}
