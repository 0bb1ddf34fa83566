//! The one place that assembles an edge, hands requests to its parts, and reloads it.

mod dispatch;
pub(crate) mod samples;
pub(crate) mod server;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use arc_swap::ArcSwap;
use focalis_origin::DownloadBudget;

use crate::config::{Config, ConfigError};
use crate::delivery::Pipeline;
use crate::delivery::site::Site;
use crate::observe::metrics::Metrics;
use crate::purge::Purger;
use crate::purge::fleet::Fleet;
use crate::store::Store;
use crate::wire::secret::{Secret, generate_key};
use crate::work::{Pool, Refiner};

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
    downloads: DownloadBudget,
}

impl Edge {
    fn new(config: Config) -> Result<Self, ConfigError> {
        let downloads = DownloadBudget::new(config.limits.download_memory);
        let site = Site::new(config, &downloads)?;
        let config = &site.config;
        let no_threads =
            |error| ConfigError(format!("the render threads could not be started: {error}"));
        let metrics = Arc::new(Metrics::new());
        let (store, bookmark) = Store::open(config, metrics.clone())?;
        let store = Arc::new(store);
        let pool = Arc::new(Pool::start(config).map_err(no_threads)?);
        let refiner = Refiner::start(config, store.clone(), pool.clone(), metrics.clone())
            .map_err(no_threads)?;
        let fleet =
            config.settings.redis.as_ref().map(|url| Fleet::new(url, bookmark)).transpose()?;
        Ok(Self {
            site: ArcSwap::from_pointee(site),
            purger: Purger {
                cache: store.memory.clone(),
                fleet,
                metrics: metrics.clone(),
                closed: AtomicBool::new(false),
            },
            pipeline: Pipeline { store, pool, refiner, metrics: metrics.clone() },
            metrics,
            generated_editor_key: Secret::new(generate_key()),
            draining: AtomicBool::new(false),
            downloads,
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
        self.site.store(Arc::new(Site::new(config, &self.downloads)?));
        Ok(())
    }

    /// The metrics, with the gauges that are read only when somebody asks.
    fn measure(&self) -> String {
        self.pipeline.store.measure();
        self.metrics.queue_depth.set(self.pipeline.pool.depth() as i64);
        self.metrics.text()
    }

    /// Leaves the cache directory for the next run. It blocks.
    fn close(&self) {
        self.purger.closed.store(true, Ordering::SeqCst);
        // Read before the history, which then holds at least the purges up to it.
        let bookmark = self.purger.fleet.as_ref().map(Fleet::bookmark);
        self.pipeline.store.close(bookmark, CLOSING_PATIENCE);
    }
}

impl Config {
    /// Checks what [`Config::load`] leaves to the start of a server, without any network use.
    /// Returns the number of routes.
    pub fn check(&self) -> Result<usize, ConfigError> {
        let budget = DownloadBudget::new(self.limits.download_memory);
        Site::new(self.clone(), &budget).map(|site| site.routes.len())
    }
}
