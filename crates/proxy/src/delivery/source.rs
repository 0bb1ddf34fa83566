//! One fetch from an origin, turned into what the cache holds.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use bytes::Bytes;
use focalis_cache::{Download, Fetched, Policy, Version, View};
use focalis_core::{Limits, Source};
use focalis_origin::{Answer, Caching, Error, Lease, Metadata, Request, SourcePath};
use tokio::time::Instant;

use super::route::Upstream;
use crate::observe::metrics::Metrics;
use crate::store::{Facts, Images, Original, Record, Store, Tag};
use crate::url::pattern::Variables;
use crate::wire::failure::Failure;
use crate::work::Estimate;
use crate::work::admission::{Admission, Deadline};

const STALE_WHILE_REVALIDATE: Duration = Duration::from_secs(60);
const STALE_IF_ERROR: Duration = Duration::from_secs(86_400);
const MISSING_LIFETIME: Duration = Duration::from_secs(5);
/// For what is fetched while its origin may not have caught up with a purge.
const UNSETTLED_LIFETIME: Duration = Duration::from_secs(2);
const OVERSIZE_LIFETIME: Duration = Duration::from_secs(5);
/// The digest of a refused source, whose bytes are not kept. Under other limits, the same bytes may
/// be a picture.
const NO_CONTENT: [u8; 32] = [0; 32];

pub(super) struct Fetch {
    pub(super) view: Arc<View<Images>>,
    pub(super) upstream: Arc<Upstream>,
    pub(super) path: SourcePath,
    pub(super) query: Variables,
    pub(super) written: (Option<String>, String),
    pub(super) held: Option<Arc<Record>>,
    /// The route's lifetime for a source whose origin states none.
    pub(super) ttl: Duration,
    pub(super) min_ttl: Option<Duration>,
    pub(super) max_ttl: Option<Duration>,
    pub(super) limits: Limits,
    pub(super) store: Arc<Store>,
    pub(super) admission: Arc<Admission>,
    /// Of the request that began the fetch.
    pub(super) deadline: Deadline,
    pub(super) in_line: Arc<AtomicBool>,
    pub(super) metrics: Arc<Metrics>,
}

impl Fetch {
    async fn ask_origin(self: Arc<Self>) -> Result<Answer, Error> {
        let held = self.held.as_ref().map(|record| &record.version().meta.metadata);
        let mut request = Request::new(&self.path, &self.query, held);
        (request.written_path, request.written_query) =
            (self.written.0.as_deref(), &self.written.1);
        request.in_line = Some(&self.in_line);
        self.upstream.origin.fetch(request).await
    }

    pub(super) async fn run(self: Arc<Self>) -> Result<Fetched<Images>, Failure> {
        let (began, gate) = (Instant::now(), &self.upstream.gate);
        let asking = self.clone().ask_origin();
        let answer = self
            .admission
            .fetch(gate, self.held.is_some(), &self.in_line, self.deadline, asking)
            .await?;
        // Boxed, so that the thousands that may wait for a turn do not carry this state.
        let mut fetched = Box::pin(self.take_in(answer, began)).await?;
        self.distrust_if_unsettled(&mut fetched, began);
        Ok(fetched)
    }

    fn distrust_if_unsettled(&self, fetched: &mut Fetched<Images>, began: Instant) {
        let settle = self.upstream.settle;
        let is_unsettled = |keys: &[String], more: Option<Tag>| {
            let tags = Tag::all(self.view.identity(), keys).chain(more);
            !settle.is_zero() && self.store.recent.any_near(tags, began, settle)
        };
        match fetched {
            Fetched::Missing(lifetime) if is_unsettled(&[], Some(Tag::ANY_KEY)) => {
                *lifetime = UNSETTLED_LIFETIME.min(*lifetime);
            }
            Fetched::Changed(version, _) | Fetched::Unchanged(version)
                if is_unsettled(&version.keys, None) =>
            {
                let policy = &mut version.policy;
                policy.lifetime = Some(policy.lifetime.unwrap_or(self.ttl).min(UNSETTLED_LIFETIME));
                policy.stale_while_revalidate = Duration::ZERO;
                version.meta.is_unsettled = true;
            }
            _ => {}
        }
    }

    async fn take_in(
        &self,
        answer: Result<Answer, Error>,
        began: Instant,
    ) -> Result<Fetched<Images>, Failure> {
        let held = self.held.as_ref().map(|record| record.version());
        self.metrics.time_stage("origin", began.elapsed());
        self.metrics.origin_fetches.count(match &answer {
            Ok(Answer::Found(..)) => "found",
            Ok(Answer::Unchanged(_)) => "unchanged",
            Ok(Answer::Missing) => "missing",
            Err(_) => "failed",
        });
        match (answer, held) {
            (Ok(Answer::Found(body, metadata)), _) => {
                self.metrics.origin_bytes.inc_by(body.bytes.len() as u64);
                let lease = Arc::new(body.lease);
                let (mut version, original) =
                    self.examine(body.bytes, lease.clone(), metadata).await?;
                // With no length to check against, only the file itself can show that it is whole.
                let is_whole =
                    version.meta.picture.as_ref().is_ok_and(|source| !source.is_open_ended());
                version.policy.storable &= is_whole || !body.unframed;
                // A directory is its own copy on disk.
                if version.policy.storable && !original.0.is_empty() && !self.upstream.is_local() {
                    self.store.save_original(version.digest, &original.0);
                }
                Ok(Fetched::Changed(version, Download { original, lease: Some(lease) }))
            }
            (Ok(Answer::Unchanged(metadata)), Some(held)) => Ok(Fetched::Unchanged(self.version(
                held.meta.picture.clone(),
                held.digest,
                metadata,
            ))),
            (Ok(Answer::Unchanged(_) | Answer::Missing), _) => {
                // A new file has to show promptly, and looking for it is cheap.
                Ok(Fetched::Missing(if self.upstream.is_local() {
                    Duration::ZERO
                } else {
                    MISSING_LIFETIME
                }))
            }
            (Err(error @ Error::TooLarge { .. }), _) => {
                // Remembered briefly, or every request would download up to the limit again.
                let mut version = self.version(Err(error.into()), NO_CONTENT, Metadata::default());
                version.policy.lifetime =
                    Some(OVERSIZE_LIFETIME).filter(|_| !self.upstream.is_local());
                Ok(Fetched::Changed(
                    version,
                    Download { original: Original(Bytes::new()), lease: None },
                ))
            }
            (Err(Error::Busy), _) => Err(Error::Busy.into()),
            (Err(error), _) => {
                tracing::warn!(
                    origin = self.upstream.name,
                    path = self.path.as_str(),
                    detail = error.detail(),
                    "{error}"
                );
                Err(error.into())
            }
        }
    }

    async fn examine(
        &self,
        bytes: Bytes,
        lease: Arc<Lease>,
        metadata: Metadata,
    ) -> Result<(Version<Images>, Original), Failure> {
        let (limits, held, examined) = (self.limits, self.held.clone(), bytes.clone());
        let (time, memory) = Source::probing_cost(&bytes);
        let hashing = Duration::from_nanos(bytes.len() as u64 / 2);
        let estimate = Estimate { time: time + hashing, memory: memory as u64 };
        let probe =
            self.admission.probe(estimate, self.in_line.clone(), self.deadline, move || {
                // The bytes stay in the budget even if the fetch is dropped meanwhile.
                let _lease = lease;
                let digest = *blake3::hash(&examined).as_bytes();
                // The same bytes keep their record, and with it the saliency already worked out.
                let same = held
                    .as_ref()
                    .map(|record| record.version())
                    .filter(|held| held.digest == digest);
                let known = same.and_then(|held| held.meta.picture.clone().ok());
                (digest, known.map_or_else(|| Source::probe(&examined, &limits).map(Arc::new), Ok))
            });
        let (digest, picture) = probe.await?;
        let (digest, bytes) =
            if picture.is_ok() { (digest, bytes) } else { (NO_CONTENT, Bytes::new()) };
        Ok((self.version(picture.map_err(Failure::from), digest, metadata), Original(bytes)))
    }

    fn lifetime(&self, stated: Duration, caching: &Caching) -> Duration {
        let stated = if caching.partly_unstated { stated.min(self.ttl) } else { stated };
        let is_forbidden = caching.no_store
            || caching.private
            || caching.redirect_no_store
            || caching.redirect_private;
        let least = self.min_ttl.filter(|_| !is_forbidden).unwrap_or_default();
        stated.max(least).min(self.max_ttl.unwrap_or(Duration::MAX))
    }

    fn version(
        &self,
        picture: Result<Arc<Source>, Failure>,
        digest: [u8; 32],
        metadata: Metadata,
    ) -> Version<Images> {
        let caching = metadata.caching();
        // Looking at a file is cheap, and a refusal is nothing to hold on to.
        let never_stale = self.upstream.is_local() || picture.is_err();
        let window = |stated: Option<Duration>, usual| {
            if never_stale { Duration::ZERO } else { stated.unwrap_or(usual) }
        };
        let (keys, mut meta) = (metadata.surrogate_keys(), Facts::new(picture, metadata));
        let policy = Policy {
            lifetime: caching.lifetime.map(|stated| self.lifetime(stated, &caching)),
            stale_while_revalidate: window(caching.stale_while_revalidate, STALE_WHILE_REVALIDATE),
            stale_if_error: window(caching.stale_if_error, STALE_IF_ERROR),
            storable: !caching.no_store && !caching.private,
        };
        meta.routinely_confirmed = self.held.as_ref().is_some_and(|held| {
            let fresh_but_for_a_restart =
                held.is_unconfirmed() && held.fresh_until(self.ttl) > Instant::now();
            !held.is_soft_purged() && (self.upstream.is_local() || fresh_but_for_a_restart)
        });
        Version { meta, digest, keys, policy }
    }
}
