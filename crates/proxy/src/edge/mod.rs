//! The one place that assembles an edge, hands requests to its parts, and reloads it.

mod dispatch;
pub(crate) mod samples;
pub(crate) mod server;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use arc_swap::ArcSwap;

use crate::config::{Config, ConfigError};
use crate::delivery::Pipeline;
use crate::delivery::site::Site;
use crate::observe::metrics::Metrics;
use crate::purge::fleet::Fleet;
use crate::purge::{Node, Purger};
use crate::store::Store;
use crate::wire::secret::{Secret, generate_key};
use crate::work::Refiner;
use crate::work::admission::{Admission, Gates};

/// How long a stop waits for the cache directory.
const CLOSING_PATIENCE: Duration = Duration::from_secs(4);

struct Edge {
    site: ArcSwap<Site>,
    pipeline: Pipeline,
    purger: Purger,
    metrics: Arc<Metrics>,
    generated_editor_key: Secret,
    /// Set on the way to a stop: readiness fails and connections are not kept alive.
    draining: AtomicBool,
}

impl Edge {
    fn new(config: Config) -> Result<Self, ConfigError> {
        let gates = Gates::new(&config.limits);
        let site = Site::new(config, &gates)?;
        let config = &site.config;
        let no_threads =
            |error| ConfigError(format!("the render threads could not be started: {error}"));
        let metrics = Arc::new(Metrics::new());
        let (store, bookmark) = Store::open(config, metrics.clone())?;
        let store = Arc::new(store);
        let admission = Admission::start(config, gates, store.memory.clone(), metrics.clone());
        let admission = Arc::new(admission.map_err(no_threads)?);
        announce_ceiling(config, &metrics);
        let refiner = Refiner::start(config, store.clone(), &admission, metrics.clone())
            .map_err(no_threads)?;
        let fleet =
            config.settings.redis.as_ref().map(|url| Fleet::new(url, bookmark)).transpose()?;
        let node = Arc::new(Node::new(store.clone(), metrics.clone()));
        node.configure(config)?;
        Ok(Self {
            site: ArcSwap::from_pointee(site),
            purger: Purger { node, fleet: fleet.map(Arc::new), closed: AtomicBool::new(false) },
            pipeline: Pipeline {
                store,
                admission,
                refiner,
                known_points: Arc::default(),
                metrics: metrics.clone(),
            },
            metrics,
            generated_editor_key: Secret::new(generate_key()),
            draining: AtomicBool::new(false),
        })
    }

    /// Requests that have begun finish under the old config.
    fn reload(&self, mut config: Config) -> Result<(), ConfigError> {
        let old = &self.site.load_full().config;
        let mut unapplied = config.settings.changes_that_need_a_restart(&old.settings);
        unapplied.extend(config.limits.changes_that_need_a_restart(&old.limits));
        if old.tls.is_some() != config.tls.is_some() {
            config.tls = old.tls.clone();
            unapplied.push("TLS on or off");
        }
        if !unapplied.is_empty() {
            tracing::warn!("changes to {} need a restart", unapplied.join(", "));
        }
        let site = Site::new(config, &self.pipeline.admission.gates)?;
        self.purger.node.configure(&site.config)?;
        self.site.store(Arc::new(site));
        Ok(())
    }

    /// The metrics, with the gauges that are read only when somebody asks.
    fn measure(&self) -> String {
        self.pipeline.store.measure();
        self.pipeline.admission.measure();
        self.metrics.text()
    }

    async fn close(self: Arc<Self>) {
        self.purger.closed.store(true, Ordering::SeqCst);
        let edge = self.clone();
        let leaving = tokio::task::spawn_blocking(move || edge.leave_cache_directory());
        self.purger.node.forwarder.close().await;
        drop(leaving.await);
    }

    /// For the next run. It blocks.
    fn leave_cache_directory(&self) {
        // Read before the history, which then holds at least the purges up to it.
        let bookmark = self.purger.fleet.as_deref().map(Fleet::bookmark);
        self.pipeline.store.close(bookmark, CLOSING_PATIENCE);
    }
}

fn announce_ceiling(config: &Config, metrics: &Metrics) {
    let (limits, mib) = (&config.limits, |bytes: u64| bytes.div_ceil(1 << 20));
    metrics.memory_ceiling.set(config.memory_ceiling() as i64);
    tracing::info!(
        cache = mib(config.settings.cache_size),
        download = mib(limits.download_memory),
        render = mib(limits.render_memory),
        send = mib(limits.send_memory),
        allowance = mib(config.allowance()),
        "memory ceiling: {} MiB",
        mib(config.memory_ceiling()),
    );
}

impl Config {
    /// Checks what [`Config::load`] leaves to the start of a server, without any network use.
    /// Returns the number of routes.
    pub fn check(&self) -> Result<usize, ConfigError> {
        Site::new(self.clone(), &Gates::new(&self.limits)).map(|site| site.routes.len())
    }
}
