//! An origin whose sources are version numbers, so a stale answer is plain to see.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::Duration;

use focalis_cache::{
    Cache, Claim, Download, Fetched, Identity, Need, Outcome, Policy, Purge, Record, Schema,
    Sourced, Version, View, Weigh,
};
use parking_lot::Mutex;
use tokio::sync::RwLock;

use crate::archive::Shelf;

pub(crate) const TTL: Duration = Duration::from_secs(30);
pub(crate) const SOURCES: usize = 64;
/// The version of a source that the origin does not have.
pub(crate) const ABSENT: u64 = 0;

pub(crate) struct Numbers;

#[derive(Clone, Default)]
pub(crate) struct Pixels(pub(crate) u64);

impl Weigh for Pixels {
    fn weight(&self) -> usize {
        2000
    }
}

#[derive(Default)]
pub(crate) struct Scratch(pub(crate) AtomicUsize);

impl Weigh for Scratch {
    fn weight(&self) -> usize {
        self.0.load(SeqCst)
    }
}

impl Schema for Numbers {
    type Meta = Pixels;
    type Original = Pixels;
    type Scratch = Scratch;
    type VariantKey = u32;
    type Variant = Pixels;
    type Error = &'static str;

    const SHARED_BY_DIGEST: bool = true;

    fn is_outage(error: &&str) -> bool {
        *error == "down"
    }

    fn interrupted() -> &'static str {
        "interrupted"
    }
}

pub(crate) struct World {
    pub(crate) shelf: Option<Arc<Shelf>>,
    pub(crate) cache: Arc<Cache<Numbers>>,
    pub(crate) versions: Vec<AtomicU64>,
    pub(crate) fetches: AtomicUsize,
    pub(crate) renders: AtomicUsize,
    pub(crate) down: AtomicBool,
    pub(crate) policy: Mutex<Policy>,
    /// Write-lock it to hold every answer back after the origin has read its version.
    pub(crate) gate: RwLock<()>,
}

/// Every way to select source `source` as route `a` sees it.
pub(crate) fn selectors(source: usize) -> Vec<Purge> {
    let mut purges = vec![Purge::default(); 8];
    purges[0].everything = true;
    (purges[1].everything, purges[1].route) = (true, Some("a".into()));
    purges[2].keys.insert(format!("origin-{source}"));
    purges[3].keys.insert(format!("origin-{source}"));
    purges[3].route = Some("a".into());
    purges[4].keys.insert(format!("a-{source}"));
    purges[5].paths.insert(format!("/a/{source}/x"));
    purges[6].prefixes.push(format!("/a/{source}/"));
    purges[7].variables = vec![("route".into(), "a".into()), ("n".into(), source.to_string())];
    purges
}

impl World {
    pub(crate) fn new(budget: u64) -> Arc<Self> {
        Self::around(Cache::new(budget), None)
    }

    pub(crate) fn around(cache: Arc<Cache<Numbers>>, shelf: Option<Arc<Shelf>>) -> Arc<Self> {
        let (stale_while_revalidate, stale_if_error) =
            (Duration::from_secs(60), Duration::from_secs(3600));
        Arc::new(Self {
            shelf,
            cache,
            versions: (0..SOURCES).map(|_| AtomicU64::new(1)).collect(),
            fetches: AtomicUsize::new(0),
            renders: AtomicUsize::new(0),
            down: AtomicBool::new(false),
            policy: Mutex::new(Policy {
                lifetime: None,
                stale_while_revalidate,
                stale_if_error,
                storable: true,
            }),
            gate: RwLock::new(()),
        })
    }

    pub(crate) fn view(&self, route: &str, source: usize) -> Arc<View<Numbers>> {
        let path = format!("/{route}/{source}/x");
        self.cache.view(&path, TTL, || Identity {
            source: source.to_string(),
            route: route.into(),
            paths: vec![path.clone()],
            variables: vec![("route".into(), route.into()), ("n".into(), source.to_string())],
            keys: vec![format!("{route}-{source}")],
        })
    }

    async fn fetch(
        self: Arc<Self>,
        source: usize,
        held: Option<Arc<Record<Numbers>>>,
    ) -> Result<Fetched<Numbers>, &'static str> {
        let number = self.versions[source].load(SeqCst);
        self.fetches.fetch_add(1, SeqCst);
        drop(self.gate.read().await);
        tokio::task::yield_now().await;
        let mut digest = [0; 32];
        digest[..8].copy_from_slice(&number.to_le_bytes());
        digest[8] = source as u8;
        let version = Version {
            meta: Pixels(number),
            digest,
            keys: vec![format!("origin-{source}")],
            policy: *self.policy.lock(),
        };
        match held {
            _ if self.down.load(SeqCst) => Err("down"),
            _ if number == ABSENT => Ok(Fetched::Missing(Duration::from_secs(5))),
            Some(held) if held.version().meta.0 == number => Ok(Fetched::Unchanged(version)),
            _ => Ok(Fetched::Changed(version, Download { original: Pixels(number), lease: None })),
        }
    }

    pub(crate) async fn source(
        self: &Arc<Self>,
        route: &str,
        source: usize,
        need: Need,
    ) -> Result<Sourced<Numbers>, &'static str> {
        let view = self.view(route, source);
        self.shelf.iter().for_each(|shelf| shelf.restore(&self.cache, &view));
        self.cache.source(&view, need, |held| self.clone().fetch(source, held)).await
    }

    /// The version that a client would see, got the way the edge gets it.
    pub(crate) async fn read(
        self: &Arc<Self>,
        route: &str,
        source: usize,
        variant: u32,
    ) -> Result<(u64, Outcome), &'static str> {
        for need in [Need::Record, Need::Original] {
            let Sourced { record, download, outcome } = self.source(route, source, need).await?;
            let Some(record) = record else { return Ok((ABSENT, outcome)) };
            if let Some(hit) = self.cache.variant(&record, &variant) {
                return Ok((hit.0, outcome));
            }
            let Some(download) = download.or_else(|| self.cache.original(&record)) else {
                continue;
            };
            let render = match self.cache.claim(&record, &variant) {
                Claim::Ready(ready) => return Ok((ready.0, outcome)),
                Claim::Joined(render) => render,
                Claim::Led(fill, render) => {
                    self.renders.fetch_add(1, SeqCst);
                    tokio::spawn(async move { fill.finish(Ok(download.original)) });
                    render
                }
            };
            return Ok((render.wait().await?.0, outcome));
        }
        Err("no original")
    }

    pub(crate) async fn get(self: &Arc<Self>, source: usize) -> (u64, Outcome) {
        self.read("a", source, 0).await.unwrap()
    }

    pub(crate) fn spawn_get(
        self: &Arc<Self>,
        route: &'static str,
        source: usize,
    ) -> tokio::task::JoinHandle<u64> {
        let world = self.clone();
        tokio::spawn(async move { world.read(route, source, 0).await.unwrap().0 })
    }

    pub(crate) fn counts(&self) -> (usize, usize) {
        (self.fetches.load(SeqCst), self.renders.load(SeqCst))
    }
}

/// On paused time, this returns once every other task is blocked.
pub(crate) async fn settle() {
    tokio::time::sleep(Duration::from_millis(1)).await;
}
