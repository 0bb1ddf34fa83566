//! Prometheus metrics. Every label comes from a fixed set, never from a request.

use std::sync::atomic::AtomicU64;
use std::time::Duration;

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

type Label = [(&'static str, &'static str); 1];

#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
struct RequestLabels {
    status: u16,
    cache: &'static str,
}

/// A counter with one label.
#[derive(Clone)]
pub(crate) struct Tally {
    label: &'static str,
    family: Family<Label, Counter>,
}

impl Tally {
    pub(crate) fn count(&self, value: &'static str) {
        self.family.get_or_create(&[(self.label, value)]).inc();
    }
}

/// What the cache holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Cached {
    Pixels,
    Original,
    Variant,
    Record,
}

/// One tier's figures for one kind of entry.
#[derive(Default)]
pub(crate) struct TierMetrics {
    pub(crate) hits: Counter,
    pub(crate) bytes: Gauge,
    pub(crate) entries: Gauge,
    pub(crate) evictions: Counter,
}

pub(crate) struct Tier([TierMetrics; 4]);

impl std::ops::Index<Cached> for Tier {
    type Output = TierMetrics;

    fn index(&self, kind: Cached) -> &TierMetrics {
        &self.0[kind as usize]
    }
}

/// Memory, then disk.
fn tiers(all: &mut Registry) -> [Tier; 2] {
    type ByTier<M> = Family<[(&'static str, &'static str); 2], M>;
    let hits: ByTier<Counter> = add(all, "tier_hits", "Entries found, by tier and kind");
    let bytes: ByTier<Gauge> = add(all, "tier_bytes", "Bytes held, by tier and kind");
    let entries: ByTier<Gauge> = add(all, "tier_entries", "Entries held, by tier and kind");
    let evictions: ByTier<Counter> =
        add(all, "tier_evictions", "Entries that made room for others, by tier and kind");
    ["memory", "disk"].map(|tier| {
        Tier(["pixels", "original", "variant", "record"].map(|kind| {
            let labels = &[("tier", tier), ("kind", kind)];
            TierMetrics {
                hits: hits.get_or_create_owned(labels),
                bytes: bytes.get_or_create_owned(labels),
                entries: entries.get_or_create_owned(labels),
                evictions: evictions.get_or_create_owned(labels),
            }
        }))
    })
}

/// The figures of forwarding purges to one CDN.
pub(crate) struct CdnMetrics {
    pub(crate) pending: Gauge,
    pub(crate) sent: Counter,
    pub(crate) failed: Counter,
    pub(crate) widened: Counter,
}

pub(crate) struct Metrics {
    registry: Registry,
    requests: Family<RequestLabels, Counter>,
    /// The commonest of `requests`, at hand without a look-up.
    hits: Counter,
    stages: Family<Label, Histogram>,
    bytes_sent: Counter,
    bytes_saved: Counter,
    pub(crate) renders: Counter,
    pub(crate) memory: Tier,
    pub(crate) disk: Tier,
    pub(crate) disk_errors: Tally,
    pub(crate) disk_queue_depth: Gauge,
    pub(crate) origin_bytes: Counter,
    pub(crate) origin_fetches: Tally,
    pub(crate) refinements: Tally,
    pub(crate) focal_store_reads: Tally,
    pub(crate) script_calls: Tally,
    pub(crate) script_failures: Tally,
    pub(crate) purges: Tally,
    pub(crate) purged_sources: Counter,
    pub(crate) reloads: Tally,
    pub(crate) connections: Gauge,
    pub(crate) refine_queue_depth: Gauge,
    pub(crate) fleet_connected: Gauge,
    pub(crate) fleet_lag: Gauge<f64, AtomicU64>,
    pub(crate) fleet_resets: Counter,
    pub(crate) cache_bytes: Gauge,
    pub(crate) cache_entries: Gauge,
    pub(crate) queue_depth: Gauge,
    pub(crate) stopped_renders: Tally,
    pub(crate) slow_readers: Counter,
    pub(crate) memory_ceiling: Gauge,
    budgets: Family<Label, Gauge>,
    cdn_pending: Family<Label, Gauge>,
    /// Sent, failed and widened.
    cdn_counts: [Family<Label, Counter>; 3],
}

fn add<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, help: &str) -> M {
    let metric = M::default();
    registry.register(name, help, metric.clone());
    metric
}

fn tally(registry: &mut Registry, name: &str, label: &'static str, help: &str) -> Tally {
    Tally { label, family: add(registry, name, help) }
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let mut registry = Registry::with_prefix("focalis");
        let all = &mut registry;
        let stages = Family::new_with_constructor(
            (|| Histogram::new(exponential_buckets(0.0005, 2.0, 16))) as fn() -> _,
        );
        all.register("stage_seconds", "Time spent in each stage of a miss", stages.clone());
        let requests: Family<_, Counter> =
            add(all, "requests", "Requests by status and cache outcome");
        let hits = requests.get_or_create_owned(&RequestLabels { status: 200, cache: "hit" });
        let [memory, disk] = tiers(all);
        Self {
            memory,
            disk,
            disk_errors: tally(all, "disk_errors", "operation", "Failures of the cache directory"),
            disk_queue_depth: add(
                all,
                "disk_queue_depth",
                "Changes waiting for the cache directory",
            ),
            origin_bytes: add(all, "origin_bytes", "Bytes of originals fetched"),
            stages,
            requests,
            hits,
            bytes_sent: add(all, "sent_bytes", "Picture bytes sent"),
            bytes_saved: add(
                all,
                "saved_bytes",
                "Bytes not sent because a variant is smaller than its original",
            ),
            renders: add(all, "renders", "Variants rendered for requests"),
            origin_fetches: tally(
                all,
                "origin_fetches",
                "outcome",
                "Fetches and revalidations by outcome",
            ),
            refinements: tally(all, "refinements", "outcome", "Background encodings by outcome"),
            focal_store_reads: tally(
                all,
                "focal_store_reads",
                "outcome",
                "Reads of the focal store by outcome",
            ),
            script_calls: tally(all, "script_calls", "hook", "Calls of routes' scripts"),
            script_failures: tally(
                all,
                "script_failures",
                "hook",
                "Throws, passed limits and wrong results of scripts",
            ),
            purges: tally(all, "purges", "via", "Purges applied, by how they arrived"),
            purged_sources: add(all, "purged_sources", "Cached originals affected by purges"),
            reloads: tally(all, "reloads", "outcome", "Config reloads by outcome"),
            connections: add(all, "connections", "Open client connections"),
            refine_queue_depth: add(all, "refine_queue_depth", "Refinements waiting or running"),
            fleet_connected: add(
                all,
                "fleet_connected",
                "1 while the purge stream is being followed",
            ),
            fleet_lag: add(
                all,
                "fleet_lag_seconds",
                "Age of the last purge from the stream when it was applied",
            ),
            fleet_resets: add(
                all,
                "fleet_resets",
                "Times the cache was dropped because a purge may have been missed",
            ),
            cache_bytes: add(all, "cache_bytes", "Bytes charged to the cache budget"),
            cache_entries: add(
                all,
                "cache_entries",
                "Sources, originals, decoded pictures and variants held",
            ),
            queue_depth: add(all, "queue_depth", "Renders waiting for a worker"),
            stopped_renders: tally(
                all,
                "stopped_renders",
                "reason",
                "Renders stopped after they began",
            ),
            slow_readers: add(
                all,
                "slow_readers_closed",
                "Connections closed to keep within send_memory",
            ),
            memory_ceiling: add(
                all,
                "memory_ceiling_bytes",
                "The sum of the budgets and the allowance",
            ),
            budgets: add(all, "budget_used_bytes", "Memory in use, by budget"),
            cdn_pending: add(all, "cdn_purges_pending", "Tags that are yet to be purged at a CDN"),
            cdn_counts: [
                add(all, "cdn_purges_sent", "Calls that a CDN has accepted"),
                add(all, "cdn_purges_failed", "Calls to a CDN that failed, and will be made again"),
                add(all, "cdn_purges_widened", "Times that pending tags gave way to broader ones"),
            ],
            registry,
        }
    }

    pub(crate) fn cdn(&self, name: &'static str) -> CdnMetrics {
        let label = &[("cdn", name)];
        let [sent, failed, widened] =
            self.cdn_counts.each_ref().map(|family| family.get_or_create_owned(label));
        CdnMetrics { pending: self.cdn_pending.get_or_create_owned(label), sent, failed, widened }
    }

    pub(crate) fn count_request(&self, status: u16, cache: &'static str) {
        match (status, cache) {
            (200, "hit") => self.hits.inc(),
            _ => self.requests.get_or_create(&RequestLabels { status, cache }).inc(),
        };
    }

    pub(crate) fn count_picture(&self, length: usize, original_length: usize) {
        self.bytes_sent.inc_by(length as u64);
        self.bytes_saved.inc_by(original_length.saturating_sub(length) as u64);
    }

    pub(crate) fn note_budget(&self, budget: &'static str, bytes: u64) {
        self.budgets.get_or_create(&[("budget", budget)]).set(bytes as i64);
    }

    pub(crate) fn time_stage(&self, stage: &'static str, time: Duration) {
        self.stages.get_or_create(&[("stage", stage)]).observe(time.as_secs_f64());
    }

    /// In the OpenMetrics text format.
    pub(crate) fn text(&self) -> String {
        let mut text = String::new();
        // Writing to a `String` cannot fail.
        let _ = prometheus_client::encoding::text::encode(&mut text, &self.registry);
        text
    }
}
