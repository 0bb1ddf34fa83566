//! The state of one running edge.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arc_swap::ArcSwap;
use focalis_origin::DownloadBudget;

use crate::config::{Config, ConfigError};
use crate::fleet::Fleet;
use crate::held::Cache;
use crate::metrics::Metrics;
use crate::render::{Pool, Refiner};
use crate::secret::{Secret, generate_key};
use crate::site::Site;

pub(crate) struct Edge {
    pub(crate) site: ArcSwap<Site>,
    pub(crate) cache: Arc<Cache>,
    pub(crate) pool: Arc<Pool>,
    pub(crate) refiner: Refiner,
    pub(crate) fleet: Option<Fleet>,
    pub(crate) metrics: Arc<Metrics>,
    /// In force whenever the config has no editor key.
    pub(crate) generated_editor_key: Secret,
    /// Set on the way to a stop: readiness fails and connections are not kept alive.
    pub(crate) draining: AtomicBool,
    downloads: DownloadBudget,
}

impl Edge {
    pub(crate) fn new(config: Config) -> Result<Self, ConfigError> {
        let downloads = DownloadBudget::new(config.limits.download_memory);
        let site = Site::new(config, &downloads)?;
        let config = &site.config;
        let no_threads =
            |error| ConfigError(format!("the render threads could not be started: {error}"));
        let (cache, metrics) = (Cache::new(config.cache_size), Arc::new(Metrics::new()));
        let pool = Arc::new(Pool::start(config).map_err(no_threads)?);
        Ok(Self {
            refiner: Refiner::start(config, cache.clone(), pool.clone(), metrics.clone())
                .map_err(no_threads)?,
            fleet: config.redis.as_ref().map(Fleet::new).transpose()?,
            site: ArcSwap::from_pointee(site),
            cache,
            pool,
            metrics,
            generated_editor_key: Secret::new(generate_key()),
            draining: AtomicBool::new(false),
            downloads,
        })
    }

    /// Requests that have begun finish under the old config.
    pub(crate) fn reload(&self, mut config: Config) -> Result<(), ConfigError> {
        let old = &self.site.load_full().config;
        let fixed = |config: &Config| {
            let limits = &config.limits;
            let sizes =
                (config.cache_size, config.workers, limits.download_memory, limits.render_memory);
            let queue = (limits.queue_length, limits.queue_timeout, limits.max_connections);
            let redis = config.redis.as_ref().map(|url| url.expose().to_owned());
            (
                config.listen,
                config.metrics_listen,
                config.avif_encoder,
                config.log_format,
                redis,
                sizes,
                queue,
            )
        };
        let switches_tls = old.tls.is_some() != config.tls.is_some();
        if switches_tls {
            config.tls = old.tls.clone();
        }
        if switches_tls || fixed(old) != fixed(&config) {
            tracing::warn!(
                "changes to addresses, Redis, TLS on or off, logging, encoder, pool and memory sizes need a restart"
            );
        }
        self.site.store(Arc::new(Site::new(config, &self.downloads)?));
        Ok(())
    }
}
