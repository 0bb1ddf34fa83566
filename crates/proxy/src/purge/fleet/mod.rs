//! Many nodes, sharing nothing but their purges.

mod follower;
mod stream;

use std::sync::Arc;

use parking_lot::Mutex;
use redis::{Client, RedisResult};

pub(crate) use self::follower::Follower;
use self::stream::Stream;
use crate::config::ConfigError;
use crate::purge::{Node, Order};
use crate::store::Bookmark;
use crate::wire::failure::Failure;
use crate::wire::secret::{Secret, generate_key};

pub(crate) struct Fleet {
    client: Client,
    /// Lets a node pass over its own purges, which it has already applied.
    node: String,
    publisher: Mutex<Option<Stream>>,
    /// The follower keeps it up to date.
    bookmark: Arc<Mutex<Option<Bookmark>>>,
}

impl Fleet {
    /// `bookmark` is where the last run left off, if its cache has been kept.
    pub(crate) fn new(url: &Secret, bookmark: Option<Bookmark>) -> Result<Self, ConfigError> {
        focalis_origin::install_tls_provider();
        let client = Client::open(url.expose())
            .map_err(|_| ConfigError("the Redis URL is not valid".into()))?;
        Ok(Self {
            client,
            node: generate_key(),
            publisher: Mutex::new(None),
            bookmark: Arc::new(Mutex::new(bookmark)),
        })
    }

    pub(crate) async fn follower(&self, here: Arc<Node>) -> Follower {
        Follower::join(self.client.clone(), self.node.clone(), self.bookmark.clone(), here).await
    }

    /// Its cursor is empty if the stream was never reached.
    pub(crate) fn bookmark(&self) -> Bookmark {
        self.bookmark.lock().clone().unwrap_or_default()
    }

    pub(crate) async fn publish(&self, orders: &[Order]) -> Result<(), Failure> {
        self.append(orders).await.map_err(|error| {
            tracing::warn!(%error, "a purge could not be sent to the fleet");
            Failure::unavailable(
                "fleet_unreachable",
                "purged on this node only, since Redis cannot be reached; send it again",
            )
        })
    }

    /// A kept connection may have died unnoticed, so its failure earns one try on a new one.
    /// Appending a purge twice does no harm.
    async fn append(&self, orders: &[Order]) -> RedisResult<()> {
        let kept = self.publisher.lock().clone();
        if let Some(mut stream) = kept {
            if stream.append(&self.node, orders).await.is_ok() {
                return Ok(());
            }
            *self.publisher.lock() = None;
        }
        let mut stream = Stream::connect(&self.client).await?;
        stream.append(&self.node, orders).await?;
        *self.publisher.lock() = Some(stream);
        Ok(())
    }
}
