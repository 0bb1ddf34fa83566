//! Purging: the API, webhooks and the fleet, and the one way that any purge takes effect.

pub(crate) mod api;
mod conditions;
pub(crate) mod fleet;
mod order;
pub(crate) mod webhooks;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;

use self::fleet::Fleet;
pub(crate) use self::order::Order;
use crate::observe::metrics::Metrics;
use crate::store::Cache;
use crate::wire::failure::Failure;
use crate::wire::reply::{self, Reply};

/// The parts of an edge that a purge reaches.
pub(crate) struct Purger {
    pub(crate) cache: Arc<Cache>,
    pub(crate) fleet: Option<Fleet>,
    pub(crate) metrics: Arc<Metrics>,
    /// Set before the history of purges is saved, which a later purge would not be part of.
    pub(crate) closed: AtomicBool,
}

impl Purger {
    /// Purges here, then tells the fleet, and only then answers.
    pub(crate) async fn carry_out(
        &self,
        mut orders: Vec<Order>,
        via: &'static str,
    ) -> Result<Reply, Failure> {
        orders.retain(|order| !order.is_empty());
        let mut sources = 0;
        if !orders.is_empty() {
            sources = apply(&self.cache, orders.clone()).await;
            self.metrics.purges.count(via);
            self.metrics.purged_sources.inc_by(sources as u64);
            tracing::info!(via, sources, "purged");
            if let Some(fleet) = &self.fleet {
                fleet.publish(&orders).await?;
            }
            if self.closed.load(Ordering::SeqCst) {
                return Err(Failure::unavailable(
                    "draining",
                    "the edge has stopped; send the purge again",
                ));
            }
        }
        Ok(reply::json(&json!({ "sources": sources })))
    }
}

/// A wide purge takes a while, so it runs away from the network threads.
async fn apply(cache: &Arc<Cache>, orders: Vec<Order>) -> usize {
    let cache = cache.clone();
    let task = tokio::task::spawn_blocking(move || {
        orders.into_iter().map(|order| cache.purge(order.into())).sum()
    });
    // A purge that may not have run must not be acknowledged.
    task.await.expect("a purge runs to its end")
}
