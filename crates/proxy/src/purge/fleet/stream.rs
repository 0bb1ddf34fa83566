//! The purge stream in Redis.
//!
//! Each entry has the fields `v` (the format version), `prev` (the id of the entry before it),
//! `node` (its sender) and `orders` (a JSON list of [`Order`]). The chain of `prev` is how a
//! follower proves that it has missed nothing.

use std::time::Duration;

use redis::aio::MultiplexedConnection;
use redis::streams::{StreamId, StreamReadReply};
use redis::{AsyncConnectionConfig, Client, RedisResult};

use crate::purge::Order;

const STREAM: &str = "focalis:purges";
const VERSION: &str = "1";
const KEPT_ENTRIES: usize = 10_000;
const READ_BATCH: usize = 256;
/// How long a read waits for news before the follower checks that the stream is still its own.
const QUIET_PERIOD: Duration = Duration::from_millis(500);
const TIMEOUT: Duration = Duration::from_secs(2);

/// With no orders, it appends only to an empty stream. So there is always an entry to stand on,
/// and a stream that was wiped cannot look untouched.
const APPEND: &str = "
local last = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
if last and ARGV[4] == '[]' then return last[1] end
return redis.call('XADD', KEYS[1], 'MAXLEN', '~', ARGV[1], '*',
  'v', ARGV[2], 'prev', last and last[1] or '0-0', 'node', ARGV[3], 'orders', ARGV[4])";

pub(super) struct Entry {
    pub(super) id: String,
    pub(super) previous: String,
    pub(super) node: String,
    /// `None` if this release cannot read them.
    pub(super) orders: Option<Vec<Order>>,
}

impl From<StreamId> for Entry {
    fn from(entry: StreamId) -> Self {
        let field = |name| entry.get::<String>(name).unwrap_or_default();
        let orders = serde_json::from_str(&field("orders")).ok().filter(|_| field("v") == VERSION);
        Self { previous: field("prev"), node: field("node"), orders, id: entry.id }
    }
}

/// An id as milliseconds since the Unix epoch and a sequence number, which is also its order.
pub(super) fn position(id: &str) -> (u64, u64) {
    let (time, sequence) = id.split_once('-').unwrap_or_default();
    (time.parse().unwrap_or_default(), sequence.parse().unwrap_or_default())
}

#[derive(Clone)]
pub(super) struct Stream(MultiplexedConnection);

impl Stream {
    pub(super) async fn connect(client: &Client) -> RedisResult<Self> {
        let timeouts = AsyncConnectionConfig::new()
            .set_connection_timeout(Some(TIMEOUT))
            .set_response_timeout(Some(TIMEOUT));
        client.get_multiplexed_async_connection_with_config(&timeouts).await.map(Self)
    }

    /// Returns the id of the newest entry.
    pub(super) async fn append(&mut self, node: &str, orders: &[Order]) -> RedisResult<String> {
        let orders = serde_json::json!(orders).to_string();
        let mut script = redis::cmd("EVAL");
        script.arg(APPEND).arg(1).arg(STREAM).arg(KEPT_ENTRIES).arg(VERSION).arg(node).arg(orders);
        script.query_async(&mut self.0).await
    }

    pub(super) async fn newest(&mut self, node: &str) -> RedisResult<String> {
        self.append(node, &[]).await
    }

    pub(super) async fn read_after(&mut self, id: &str) -> RedisResult<Vec<Entry>> {
        let mut read = redis::cmd("XREAD");
        read.arg("COUNT")
            .arg(READ_BATCH)
            .arg("BLOCK")
            .arg(QUIET_PERIOD.as_millis() as u64)
            .arg("STREAMS")
            .arg(STREAM)
            .arg(id);
        let reply: Option<StreamReadReply> = read.query_async(&mut self.0).await?;
        Ok(reply
            .into_iter()
            .flat_map(|reply| reply.keys)
            .flat_map(|stream| stream.ids)
            .map(Entry::from)
            .collect())
    }

    /// Differs after a restart or a failover, either of which can lose the newest entries without
    /// a trace. `None` where `INFO` is not allowed.
    pub(super) async fn server_run(&mut self) -> Option<String> {
        let info: String = redis::cmd("INFO").arg("server").query_async(&mut self.0).await.ok()?;
        info.lines().find_map(|line| line.strip_prefix("run_id:")).map(Into::into)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(version: &str, orders: &str) -> Entry {
        let fields = [("v", version), ("prev", "5-0"), ("node", "n"), ("orders", orders)];
        let map = fields
            .map(|(name, value)| (name.into(), redis::Value::BulkString(value.into())))
            .into();
        StreamId { id: "6-0".into(), map, ..StreamId::default() }.into()
    }

    /// This text is what version 1 stores, and every later release has to read it.
    #[test]
    fn reads_and_writes_version_1() {
        let stored = r#"[{"route":"products","everything":false,"keys":["k"],"variables":[["sku","1"]],"paths":["/a b.jpg"],"prefixes":["/a/"],"soft":true}]"#;
        let order = Order {
            route: Some("products".into()),
            everything: false,
            keys: vec!["k".into()],
            variables: vec![("sku".into(), "1".into())],
            paths: vec!["/a b.jpg".into()],
            prefixes: vec!["/a/".into()],
            soft: true,
        };
        assert_eq!(serde_json::json!([&order]).to_string(), stored);
        assert_eq!(entry("1", stored).orders, Some(vec![order]));
    }

    #[test]
    fn does_not_guess_at_what_a_newer_release_wrote() {
        assert_eq!(entry("2", "[]").orders, None);
        assert_eq!(entry("1", r#"[{"regex":".*"}]"#).orders, None);
    }
}
