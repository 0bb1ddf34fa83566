//! What is known about a source, apart from its bytes.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::time::Instant;

use crate::entry::content::Content;
use crate::freshness::Freshness;
use crate::freshness::Policy;
use crate::schema::{Schema, Weigh};

/// The record, its content and their allocations.
const RECORD_OVERHEAD: usize = 512;
/// A key's copy in the index and its table entries.
const KEY_OVERHEAD: usize = 192;

/// What an origin answered.
pub enum Fetched<S: Schema> {
    Changed(Version<S>, Download<S>),
    /// The origin confirmed the record that the fetch was given.
    Unchanged(Version<S>),
    /// The source does not exist, and need not be asked for again for this long.
    Missing(Duration),
}

/// One answer's description of a source.
pub struct Version<S: Schema> {
    pub meta: S::Meta,
    /// Equal digests mean equal bytes, and keep their variants.
    pub digest: [u8; 32],
    pub keys: Vec<String>,
    pub policy: Policy,
}

/// A source's bytes on their way to a render.
pub struct Download<S: Schema> {
    pub original: S::Original,
    /// Dropped when the last request is done with the download. The cache does not keep it.
    pub lease: Option<Arc<dyn Send + Sync>>,
}

impl<S: Schema> Clone for Download<S> {
    fn clone(&self) -> Self {
        Self { original: self.original.clone(), lease: self.lease.clone() }
    }
}

/// A version of a source as the cache holds it.
pub struct Record<S: Schema> {
    version: Version<S>,
    pub(crate) validated_at: Instant,
    soft_purged_at: OnceLock<Instant>,
    pub(crate) weight: usize,
    pub(crate) content: Arc<Content<S>>,
    /// The last purge before the bytes were requested. A 304 does not move it.
    pub(crate) fetched_after: u64,
    /// The last revalidation failed slowly, so requests should not wait for the next one.
    pub(crate) origin_hangs: AtomicBool,
    pub(crate) unconfirmed: bool,
}

impl<S: Schema> Record<S> {
    pub(crate) fn new(version: Version<S>, content: Arc<Content<S>>, fetched_after: u64) -> Self {
        let keys: usize = version.keys.iter().map(|key| 2 * key.len() + KEY_OVERHEAD).sum();
        Self {
            weight: RECORD_OVERHEAD + version.meta.weight() + keys,
            version,
            validated_at: Instant::now(),
            soft_purged_at: OnceLock::new(),
            content,
            fetched_after,
            origin_hangs: AtomicBool::new(false),
            unconfirmed: false,
        }
    }

    pub fn version(&self) -> &Version<S> {
        &self.version
    }

    pub(crate) fn mark_stale(&self) {
        self.soft_purged_at.get_or_init(Instant::now);
    }

    /// Whether a soft purge has reached this record.
    pub fn is_soft_purged(&self) -> bool {
        self.soft_purged_at.get().is_some()
    }

    /// Whether it came back from an archive, and the origin has to confirm it before it is served.
    pub fn is_unconfirmed(&self) -> bool {
        self.unconfirmed
    }

    /// The time since the origin sent or confirmed it.
    pub fn age(&self) -> Duration {
        self.validated_at.elapsed()
    }

    /// When the record goes stale for a view with this `ttl`, unless it is purged before.
    pub fn fresh_until(&self, ttl: Duration) -> Instant {
        self.validated_at + self.version.policy.lifetime_or(ttl)
    }

    pub(crate) fn freshness(&self, ttl: Duration) -> Freshness {
        let since_expiry =
            self.validated_at.elapsed().checked_sub(self.version.policy.lifetime_or(ttl));
        let since_purge = self.soft_purged_at.get().map(Instant::elapsed);
        match since_expiry.max(since_purge) {
            None => Freshness::Fresh,
            Some(by) => Freshness::Stale { by },
        }
    }
}
