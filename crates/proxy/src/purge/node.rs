//! What a purge does on one node, wherever it came from.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::cdn::Forwarder;
use super::order::{Order, Scoped};
use crate::config::{Config, ConfigError};
use crate::observe::metrics::Metrics;
use crate::store::{Store, Tag};

pub(crate) struct Node {
    store: Arc<Store>,
    pub(crate) forwarder: Forwarder,
    pub(super) metrics: Arc<Metrics>,
}

pub(super) struct Applied {
    /// The number of held originals.
    pub(super) sources: usize,
    /// The orders' own.
    pub(super) tags: Vec<Scoped>,
}

impl Node {
    pub(crate) fn new(store: Arc<Store>, metrics: Arc<Metrics>) -> Self {
        Self { store, forwarder: Forwarder::new(metrics.clone()), metrics }
    }

    pub(crate) fn configure(&self, config: &Config) -> Result<(), ConfigError> {
        self.forwarder.configure(config)?;
        let limits = &config.limits;
        // A request may fetch and render for its border, its overlays and its picture.
        let longest_request =
            limits.queue_timeout + 3 * (limits.download_timeout + limits.render_timeout);
        let settle = config.origins.values().map(|origin| origin.settle).max().unwrap_or_default();
        let is_needed = config.cdns.any() || !settle.is_zero();
        self.store.recent.keep_for(if is_needed {
            settle + longest_request
        } else {
            Duration::ZERO
        });
        Ok(())
    }

    /// A wide purge takes a while, so it runs away from the network threads.
    pub(super) async fn apply(self: &Arc<Self>, orders: Vec<Order>) -> Applied {
        let node = self.clone();
        let task = tokio::task::spawn_blocking(move || node.apply_here(orders));
        // A purge that may not have run must not be acknowledged.
        task.await.expect("a purge runs to its end")
    }

    fn apply_here(&self, orders: Vec<Order>) -> Applied {
        let Store { memory, recent, .. } = &*self.store;
        let tags: Vec<_> = orders.iter().flat_map(Order::tags).collect();
        // Before, for a fetch that starts as soon as its source is gone, and after, for a request
        // that found it just before that.
        recent.note(tags.iter().map(|scoped| scoped.tag), Instant::now());
        let (mut sources, mut shared) = (0, Vec::new());
        for reach in orders.into_iter().map(|order| memory.purge_and_report(order.into())) {
            sources += reach.held;
            shared.extend(reach.shared.iter().map(|source| Scoped::from(Tag::source(source))));
        }
        recent.note(tags.iter().chain(&shared).map(|scoped| scoped.tag), Instant::now());
        // Only this node knows that other names have lost these sources too.
        self.forwarder.forward(&shared);
        Applied { sources, tags }
    }

    /// For a start, which is no sign that any origin has changed.
    pub(super) async fn drop_cache(&self) {
        let memory = self.store.memory.clone();
        let task = tokio::task::spawn_blocking(move || memory.purge(Order::everything().into()));
        task.await.expect("a purge runs to its end");
    }

    /// How far back purges still matter to a node that has nothing cached.
    pub(super) fn memory_of_purges(&self) -> Duration {
        self.store.recent.lifetime()
    }

    /// Notes orders from before this node's start, whose origins may not have settled yet.
    pub(super) fn recall(&self, orders: &[Order], age: Duration) {
        let tags = orders.iter().flat_map(Order::tags).map(|scoped| scoped.tag);
        self.store.recent.note(tags, Instant::now().checked_sub(age).unwrap_or_else(Instant::now));
    }
}
