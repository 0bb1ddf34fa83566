//! Applying other nodes' purges, and dropping the cache whenever one may have been missed.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use redis::{Client, RedisResult};
use tokio::time::MissedTickBehavior;

use super::stream::{Entry, Stream, position};
use crate::purge::{Node, Order};
use crate::store::Bookmark;
use crate::url::signing::unix_now;

const RECONNECT_PERIOD: Duration = Duration::from_millis(250);
/// The node that took a purge forwards it for the last time soon after this. Whoever applies it later
/// may have given the CDN the old picture since.
const LATE: Duration = Duration::from_secs(3);

pub(crate) struct Follower {
    client: Client,
    node: String,
    here: Arc<Node>,
    /// Whether the edge answers requests yet.
    is_serving: bool,
    /// The last entry applied.
    cursor: String,
    /// The run of the server that the cursor belongs to.
    server_run: Option<String>,
    stream: Option<Stream>,
    /// The cursor and the run, for a stop to save.
    bookmark: Arc<Mutex<Option<Bookmark>>>,
}

impl Follower {
    /// Joins the stream if Redis is there, so that a healthy start drops no cache afterwards. A cache
    /// that was kept is brought up to date first, or dropped.
    pub(super) async fn join(
        client: Client,
        node: String,
        bookmark: Arc<Mutex<Option<Bookmark>>>,
        here: Arc<Node>,
    ) -> Self {
        let kept = bookmark.lock().take();
        let (cursor, server_run) =
            kept.map(|kept| (kept.cursor, kept.server_run)).unwrap_or_default();
        let mut follower = Self {
            client,
            node,
            here,
            is_serving: false,
            cursor,
            server_run,
            stream: None,
            bookmark,
        };
        match follower.catch_up().await {
            Ok(stream) => follower.stream = Some(stream),
            Err(error) => {
                follower.here.metrics.fleet_connected.set(0);
                follower.cursor.clear();
                follower.here.drop_cache().await;
                tracing::warn!(%error, "Redis cannot be reached; serving without the fleet's purges until it can")
            }
        }
        Self { is_serving: true, ..follower }
    }

    async fn catch_up(&mut self) -> RedisResult<Stream> {
        let mut stream = self.connect().await?;
        let newest = stream.newest(&self.node).await?;
        while position(&self.cursor) < position(&newest) {
            let entries = stream.read_after(&self.cursor).await?;
            if entries.is_empty() {
                self.reset(newest.clone(), "the stream has a gap").await;
            }
            for entry in entries {
                self.apply(entry).await;
            }
        }
        self.recall_recent(&mut stream, &newest).await?;
        Ok(stream)
    }

    /// An origin that lags does so for a node that has just started, too.
    async fn recall_recent(&self, stream: &mut Stream, newest: &str) -> RedisResult<()> {
        let memory = self.here.memory_of_purges();
        let mut cursor = format!("{}-0", unix_now().saturating_sub(memory).as_millis());
        while !memory.is_zero() && position(&cursor) < position(newest) {
            let entries = stream.read_after(&cursor).await?;
            cursor = entries.last().map_or(newest, |entry| &entry.id).into();
            for entry in &entries {
                self.here.recall(entry.orders.as_deref().unwrap_or_default(), age_of(entry));
            }
        }
        Ok(())
    }

    /// What this node has served without knowing of a purge may lie in a CDN as well.
    async fn start_afresh(&self) {
        if self.is_serving {
            self.here.forwarder.forward(&self.here.apply(vec![Order::everything()]).await.tags);
        } else {
            self.here.drop_cache().await;
        }
    }

    fn note_progress(&self) {
        let (cursor, server_run) = (self.cursor.clone(), self.server_run.clone());
        *self.bookmark.lock() = Some(Bookmark { cursor, server_run });
    }

    pub(crate) async fn run(mut self) {
        // The first attempt after a loss is made at once, since purges may be waiting.
        let mut attempts = tokio::time::interval(RECONNECT_PERIOD);
        attempts.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            attempts.tick().await;
            let Err(error) = self.follow().await;
            if self.here.metrics.fleet_connected.set(0) == 1 {
                tracing::warn!(%error, "lost the purge stream; serving on and reconnecting");
            }
        }
    }

    async fn connect(&mut self) -> RedisResult<Stream> {
        let mut stream = Stream::connect(&self.client).await?;
        let (server_run, newest) = (stream.server_run().await, stream.newest(&self.node).await?);
        if self.cursor.is_empty() {
            self.start_afresh().await;
            self.cursor = newest;
        } else if server_run.is_none() || server_run != self.server_run {
            self.reset(newest, "Redis may have restarted").await;
        } else if position(&newest) < position(&self.cursor) {
            self.reset(newest, "the stream went backwards").await;
        }
        self.server_run = server_run;
        self.note_progress();
        self.here.metrics.fleet_connected.set(1);
        tracing::info!("following the purge stream");
        Ok(stream)
    }

    async fn follow(&mut self) -> RedisResult<Infallible> {
        let mut stream = match self.stream.take() {
            Some(stream) => stream,
            None => self.connect().await?,
        };
        loop {
            let entries = stream.read_after(&self.cursor).await?;
            if entries.is_empty() {
                // A newer entry is checked by its chain when the next read brings it.
                let newest = stream.newest(&self.node).await?;
                if position(&newest) < position(&self.cursor) {
                    self.reset(newest, "the stream went backwards").await;
                }
                self.here.metrics.fleet_lag.set(0.0);
            }
            for entry in entries {
                self.apply(entry).await;
            }
        }
    }

    async fn apply(&mut self, entry: Entry) {
        let age = age_of(&entry);
        match entry.orders {
            _ if entry.previous != self.cursor => {
                self.reset(entry.id, "the stream has a gap").await
            }
            None => self.reset(entry.id, "a purge message could not be read").await,
            Some(_) if entry.node == self.node => self.cursor = entry.id,
            Some(orders) => {
                let applied = self.here.apply(orders).await;
                if self.is_serving && age > LATE {
                    self.here.forwarder.forward(&applied.tags);
                }
                self.here.metrics.purges.count("fleet");
                self.here.metrics.purged_sources.inc_by(applied.sources as u64);
                self.cursor = entry.id;
            }
        }
        self.note_progress();
        self.here.metrics.fleet_lag.set(age.as_secs_f64());
    }

    /// Everything up to `cursor` is covered by the drop, since the drop comes after it.
    async fn reset(&mut self, cursor: String, reason: &'static str) {
        self.start_afresh().await;
        self.cursor = cursor;
        self.note_progress();
        self.here.metrics.fleet_resets.inc();
        tracing::warn!(reason, "dropped the cache, since a purge may have been missed");
    }
}

fn age_of(entry: &Entry) -> Duration {
    unix_now().saturating_sub(Duration::from_millis(position(&entry.id).0))
}
