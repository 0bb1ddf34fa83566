//! Starting, reloading and stopping an edge.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::task::JoinSet;

use super::Edge;
use super::dispatch::Dispatcher;
use crate::config::{Config, ConfigError, Flags};
use crate::purge::fleet::Follower;
use crate::studio;
use crate::wire::listener::Listener;

const UPKEEP_PERIOD: Duration = Duration::from_millis(250);
const METRICS_CONNECTIONS: usize = 64;

/// An edge that is bound and ready to run.
pub struct Server {
    edge: Arc<Edge>,
    public: Listener<Dispatcher>,
    internal: Option<Listener<Dispatcher>>,
    follower: Option<Follower>,
}

/// How to stop. Either way, requests in flight finish.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// Fail readiness and serve on for `drain_delay`, so that a load balancer can move away.
    Drain,
    Promptly,
}

/// Reloads a running server's config.
#[derive(Clone)]
pub struct Reloader(Arc<Edge>);

impl Reloader {
    /// On an error, the old config stays in force.
    pub fn reload(&self, flags: &Flags) -> Result<(), ConfigError> {
        let result = Config::load(flags).and_then(|config| self.0.reload(config));
        self.0.metrics.reloads.count(if result.is_ok() { "applied" } else { "refused" });
        result
    }
}

impl Server {
    pub async fn bind(config: Config) -> Result<Self, ConfigError> {
        let (listen, metrics_listen, limit) =
            (config.settings.listen, config.settings.metrics_listen, config.limits.max_connections);
        raise_file_limit();
        let edge = Arc::new(Edge::new(config)?);
        let follower = match &edge.purger.fleet {
            Some(fleet) => Some(fleet.follower(edge.purger.node.clone()).await),
            None => None,
        };
        let bind = |address, internal, limit, open| {
            Listener::bind(address, Dispatcher { edge: edge.clone(), internal }, limit, open)
                .map_err(|error| ConfigError(format!("cannot listen on {address}: {error}")))
        };
        let public = bind(listen, false, limit, edge.metrics.connections.clone())?;
        let internal = metrics_listen
            .map(|address| bind(address, true, METRICS_CONNECTIONS, Default::default()))
            .transpose()?;
        Ok(Self { edge, public, internal, follower })
    }

    /// Such as `http://127.0.0.1:8080`.
    pub fn url(&self) -> String {
        let scheme = if self.edge.site.load().config.tls.is_some() { "https" } else { "http" };
        format!("{scheme}://{}", self.public.address)
    }

    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.internal.as_ref().map(|listener| listener.address)
    }

    /// The studio's address, if it is on. A generated editor key is part of it.
    pub fn studio_url(&self) -> Option<String> {
        let config = &self.edge.site.load().config;
        let key = config
            .settings
            .editor_key
            .is_none()
            .then(|| format!("#key={}", self.edge.generated_editor_key.expose()));
        config
            .settings
            .studio
            .then(|| format!("{}{}{}", self.url(), studio::PATH, key.unwrap_or_default()))
    }

    pub fn reloader(&self) -> Reloader {
        Reloader(self.edge.clone())
    }

    /// Serves until `stop` resolves and the requests in flight have finished.
    pub async fn run(self, stop: impl Future<Output = Stop>) {
        let Self { edge, public, internal, follower } = self;
        // Dropping the set ends these, after the last request.
        let mut background = JoinSet::new();
        background.spawn(upkeep(edge.clone()));
        if let Some(follower) = follower {
            background.spawn(follower.run());
        }
        if let Some(internal) = internal {
            background.spawn(async move { internal.accept_all().await });
        }
        let drained = async {
            let stop = stop.await;
            edge.draining.store(true, Ordering::Relaxed);
            if stop == Stop::Drain {
                let delay = edge.site.load().config.settings.drain_delay;
                tokio::time::sleep(delay).await;
            }
        };
        tokio::select! {
            () = public.accept_all() => {}
            () = drained => {}
        }
        let patience = edge.site.load().config.limits.shutdown_timeout;
        if tokio::time::timeout(patience, public.close()).await.is_err() {
            tracing::warn!("stopping with connections still open (limits.shutdown_timeout)");
        }
        edge.close().await;
    }
}

async fn upkeep(edge: Arc<Edge>) {
    loop {
        tokio::time::sleep(UPKEEP_PERIOD).await;
        let edge = edge.clone();
        let round = tokio::task::spawn_blocking(move || {
            edge.pipeline.store.memory.maintain();
            edge.pipeline.admission.sweep();
        });
        if let Err(error) = round.await {
            tracing::error!(%error, "cache upkeep failed");
        }
    }
}

/// The usual soft limit of 1024 is far below the connection limit.
fn raise_file_limit() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    // macOS has no hard limit, and refuses a soft one much above this.
    let wanted = maximum.unwrap_or(10_240);
    if current.is_some_and(|current| current < wanted)
        && let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum })
    {
        tracing::warn!(%error, "the limit on open files could not be raised");
    }
}
