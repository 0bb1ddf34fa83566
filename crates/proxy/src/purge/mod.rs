//! Purging: the API, webhooks, the fleet and CDNs, and the one way that any purge takes effect.

pub(crate) mod api;
mod cdn;
mod conditions;
pub(crate) mod fleet;
mod node;
mod order;
mod warnings;
pub(crate) mod webhooks;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;

use self::fleet::Fleet;
pub(crate) use self::node::Node;
pub(crate) use self::order::Order;
use self::order::Scoped;
use crate::store::Tag;
use crate::wire::failure::Failure;
use crate::wire::reply::{self, Reply};

/// The parts of an edge that a purge reaches.
pub(crate) struct Purger {
    pub(crate) node: Arc<Node>,
    pub(crate) fleet: Option<Arc<Fleet>>,
    /// Set before the history of purges is saved, which a later purge would not be part of.
    pub(crate) closed: AtomicBool,
}

impl Purger {
    pub(crate) async fn carry_out(
        &self,
        orders: Vec<Order>,
        via: &'static str,
    ) -> Result<Reply, Failure> {
        self.carry_out_and_warn(orders, via, Vec::new()).await
    }

    /// Purges here, then tells the fleet, and only then answers. It does not wait for a CDN.
    async fn carry_out_and_warn(
        &self,
        mut orders: Vec<Order>,
        via: &'static str,
        warnings: Vec<String>,
    ) -> Result<Reply, Failure> {
        orders.retain(|order| !order.is_empty());
        let mut answer = json!({ "sources": 0 });
        if !orders.is_empty() {
            // A task of its own, or a sender that hangs up would leave the purge half done.
            let spreading =
                tokio::spawn(spread(self.node.clone(), self.fleet.clone(), orders, via));
            answer["sources"] = spreading.await.map_err(|_| Failure::internal())??.into();
            let cdns = self.node.forwarder.names();
            if self.closed.load(Ordering::SeqCst) {
                return Err(Failure::unavailable(
                    "draining",
                    "the edge has stopped; send the purge again",
                ));
            } else if !cdns.is_empty() {
                answer["forwarding"] = cdns.into();
            }
        }
        if !warnings.is_empty() {
            answer["warnings"] = warnings.into();
        }
        Ok(reply::json(&answer))
    }

    /// Has the CDNs purge these again, once an answer that they overtook has arrived there.
    pub(crate) fn follow_up(&self, tags: Vec<Tag>) {
        self.node.forwarder.follow_up(&tags.into_iter().map(Scoped::from).collect::<Vec<_>>());
    }
}

/// Returns the number of sources purged here.
async fn spread(
    node: Arc<Node>,
    fleet: Option<Arc<Fleet>>,
    orders: Vec<Order>,
    via: &'static str,
) -> Result<usize, Failure> {
    let applied = node.apply(orders.clone()).await;
    node.metrics.purges.count(via);
    node.metrics.purged_sources.inc_by(applied.sources as u64);
    tracing::info!(via, sources = applied.sources, "purged");
    let published = match fleet {
        Some(fleet) => fleet.publish(&orders).await,
        None => Ok(()),
    };
    node.forwarder.forward(&applied.tags);
    published.map(|()| applied.sources)
}
