//! One fetch of a source, turned into what the cache holds.

mod policy;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use bytes::Bytes;
use focalis_cache::{Download, Fetched, View};
use focalis_core::{Limits, Source};
use focalis_origin::{Answer, Error, Lease, Metadata, Request, SourcePath};
use tokio::time::Instant;

use super::points::{self, Reading};
use super::route::Upstream;
use super::script::{Batches, Found, Question};
use crate::observe::metrics::Metrics;
use crate::store::{Facts, Images, Original, Record, Store};
use crate::url::pattern::Variables;
use crate::wire::failure::Failure;
use crate::work::Estimate;
use crate::work::admission::{Admission, Deadline};

const OVERSIZE_LIFETIME: Duration = Duration::from_secs(5);
/// The digest of a refused source, whose bytes are not kept. Under other limits, the same bytes may
/// be a picture.
const NO_CONTENT: [u8; 32] = [0; 32];

/// What is asked of which origin.
#[derive(Clone)]
pub(super) struct File {
    pub(super) upstream: Arc<Upstream>,
    pub(super) path: SourcePath,
    pub(super) query: Variables,
    pub(super) written: (Option<String>, String),
}

pub(super) struct Fetch {
    pub(super) view: Arc<View<Images>>,
    /// Unless the script says otherwise.
    pub(super) file: File,
    pub(super) script: Option<(Arc<Batches>, Variables)>,
    /// With how often a local file, which is looked at every second, has its point read again.
    pub(super) point: Option<(points::Entry, Duration)>,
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

/// What a fetch knows beside its origin's answer.
struct Learnt {
    found: Found,
    /// `None` if the focal store was not asked.
    point: Option<Reading>,
    began: Instant,
}

impl Fetch {
    pub(super) async fn run(self) -> Result<Fetched<Images>, Failure> {
        let began = Instant::now();
        let found = match &self.script {
            None => Found { file: self.file.clone(), keys: Vec::new(), focal: None, ttl: None },
            Some((script, variables)) => {
                let question = Question { file: self.file.clone(), variables: variables.clone() };
                match script
                    .look_up(question, self.in_line.clone(), &self.admission, &self.metrics)
                    .await?
                {
                    Some(found) => found,
                    None => return Ok(self.missing(&self.file, began)),
                }
            }
        };
        let (answer, point) = self.ask_origin(found.file.clone()).await?;
        // Boxed, so that the thousands that may wait for a turn do not carry this state.
        Box::pin(self.take_in(answer, Learnt { found, point, began })).await
    }

    async fn ask_origin(
        &self,
        file: File,
    ) -> Result<(Result<Answer, Error>, Option<Reading>), Failure> {
        let (began, upstream) = (Instant::now(), file.upstream.clone());
        let (held, in_line) = (self.held.clone(), self.in_line.clone());
        let (entry, metrics) = (self.entry_to_read(&file), self.metrics.clone());
        let last_point = held.as_ref().and_then(|record| record.version().meta.stored_focal());
        // Beside the file, within its turn at the origin, which so bounds the load on the store too.
        let reading = Box::pin(async move { Some(entry?.read(last_point, &metrics).await) });
        let fetching = async move {
            let held = held.as_ref().map(|record| &record.version().meta.metadata);
            let mut request = Request::new(&file.path, &file.query, held);
            (request.written_path, request.written_query) =
                (file.written.0.as_deref(), &file.written.1);
            request.in_line = Some(&in_line);
            file.upstream.origin.fetch(request).await
        };
        let (asking, revalidates) =
            (async { tokio::join!(fetching, reading) }, self.held.is_some());
        let (answer, point) = self
            .admission
            .fetch(&upstream.gate, revalidates, &self.in_line, self.deadline, asking)
            .await?;
        self.metrics.time_stage("origin", began.elapsed());
        self.metrics.origin_fetches.count(match &answer {
            Ok(Answer::Found(..)) => "found",
            Ok(Answer::Unchanged(_)) => "unchanged",
            Ok(Answer::Missing) => "missing",
            Err(_) => "failed",
        });
        Ok((answer, point))
    }

    async fn take_in(
        &self,
        answer: Result<Answer, Error>,
        learnt: Learnt,
    ) -> Result<Fetched<Images>, Failure> {
        let Learnt { found: Found { file: file @ File { upstream, path, .. }, .. }, began, .. } =
            &learnt;
        let version = |picture, digest, metadata| {
            self.version(Facts::new(picture, metadata), digest, &learnt)
        };
        match (answer, self.held.as_ref().map(|record| record.version())) {
            (Ok(Answer::Found(body, metadata)), _) => {
                self.metrics.origin_bytes.inc_by(body.bytes.len() as u64);
                let lease = Arc::new(body.lease);
                let (picture, digest) = self.examine(body.bytes.clone(), lease.clone()).await?;
                let original = Original(if picture.is_ok() { body.bytes } else { Bytes::new() });
                // With no length to check against, only the file itself can show that it is whole.
                let is_whole = picture.as_ref().is_ok_and(|source| !source.is_open_ended());
                let mut version = version(picture, digest, metadata);
                version.policy.storable &= is_whole || !body.unframed;
                // A directory is its own copy on disk.
                if version.policy.storable && !original.0.is_empty() && !upstream.is_local() {
                    self.store.save_original(digest, &original.0);
                }
                Ok(Fetched::Changed(version, Download { original, lease: Some(lease) }))
            }
            (Ok(Answer::Unchanged(metadata)), Some(held)) => {
                Ok(Fetched::Unchanged(version(held.meta.picture.clone(), held.digest, metadata)))
            }
            (Ok(Answer::Unchanged(_) | Answer::Missing), _) => Ok(self.missing(file, *began)),
            (Err(error @ Error::TooLarge { .. }), _) => {
                // Remembered briefly, or every request would download up to the limit again.
                let mut version = version(Err(error.into()), NO_CONTENT, Metadata::default());
                version.policy.lifetime = Some(OVERSIZE_LIFETIME).filter(|_| !upstream.is_local());
                Ok(Fetched::Changed(
                    version,
                    Download { original: Original(Bytes::new()), lease: None },
                ))
            }
            (Err(Error::Busy), _) => Err(Error::Busy.into()),
            (Err(error), _) => {
                tracing::warn!(
                    origin = upstream.name,
                    path = path.as_str(),
                    detail = error.detail(),
                    "{error}"
                );
                Err(error.into())
            }
        }
    }

    /// The picture or its refusal, and its digest.
    async fn examine(
        &self,
        bytes: Bytes,
        lease: Arc<Lease>,
    ) -> Result<(Result<Arc<Source>, Failure>, [u8; 32]), Failure> {
        let (limits, held) = (self.limits, self.held.clone());
        let (time, memory) = Source::probing_cost(&bytes);
        let hashing = Duration::from_nanos(bytes.len() as u64 / 2);
        let estimate = Estimate { time: time + hashing, memory: memory as u64 };
        let probe =
            self.admission.probe(estimate, self.in_line.clone(), self.deadline, move || {
                // The bytes stay in the budget even if the fetch is dropped meanwhile.
                let _lease = lease;
                let digest = *blake3::hash(&bytes).as_bytes();
                // The same bytes keep their record, and with it the subject already worked out.
                let same = held
                    .as_ref()
                    .map(|record| record.version())
                    .filter(|held| held.digest == digest);
                let known = same.and_then(|held| held.meta.picture.clone().ok());
                match known.map_or_else(|| Source::probe(&bytes, &limits).map(Arc::new), Ok) {
                    Ok(source) => (Ok(source), digest),
                    Err(error) => (Err(error.into()), NO_CONTENT),
                }
            });
        probe.await
    }
}
