//! What the edge keeps in its cache.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant, SystemTime};

use bytes::Bytes;
use focalis_cache::{Schema, Weigh};
use focalis_core::{Decoded, Plan, Point, Source, Timings};
use focalis_origin::{Caching, FocalPoint, Metadata};
use http::HeaderValue;
use serde::{Deserialize, Serialize};

use crate::url::accept::Coding;
use crate::wire::failure::Failure;
use crate::wire::reply::header_value;

const POPULAR_HITS: u32 = 8;
/// How often the disk tier hears that a variant in memory is in use.
const REMINDER_SECONDS: u32 = 60;
const OVER_LIMIT_LIFETIME: Duration = Duration::from_secs(60);

pub(crate) struct Images;

pub(crate) type Cache = focalis_cache::Cache<Images>;
pub(crate) type Record = focalis_cache::Record<Images>;

impl Schema for Images {
    type Meta = Facts;
    type Original = Original;
    type Scratch = Pixels;
    type VariantKey = Rendition;
    type Variant = Variant;
    type Error = Failure;

    const SHARED_BY_DIGEST: bool = true;

    fn is_outage(error: &Failure) -> bool {
        error.outage
    }

    fn interrupted() -> Failure {
        Failure::internal()
    }

    fn overdue() -> Failure {
        Failure::overloaded()
    }
}

/// What tells a source's variants apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Rendition {
    pub(crate) plan: Plan,
    pub(crate) coding: Option<Coding>,
}

impl Rendition {
    /// The content type, when the answer is the source's bytes as they are.
    pub(crate) fn passthrough(&self) -> Option<&'static str> {
        self.plan.passthrough().filter(|_| self.coding.is_none())
    }
}

pub(crate) struct Facts {
    /// A refusal is kept like a picture, so that asking again costs no download.
    pub(crate) picture: Result<Arc<Source>, Failure>,
    pub(crate) metadata: Metadata,
    pub(crate) focal: Option<Point>,
    /// What was learnt of it elsewhere than at its origin.
    pub(super) additions: Additions,
    pub(crate) caching: Caching,
    pub(crate) last_modified: Option<(SystemTime, HeaderValue)>,
    /// What the origin's `no-store` or `private` means for caches further on.
    pub(crate) restriction: Option<Restriction>,
    /// Confirmed by a routine look, at a local file or after a restart, which clients see as a hit.
    pub(crate) routinely_confirmed: bool,
    /// Fetched so soon after a purge that it may be the old picture, which nobody is to keep.
    pub(crate) is_unsettled: bool,
    /// When the focal store was last asked about it.
    pub(crate) store_read_at: Option<tokio::time::Instant>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Additions {
    is_looked_up: bool,
    scripted_focal: Option<FocalPoint>,
    stored_focal: Option<FocalPoint>,
}

impl Facts {
    /// Takes in that a script has led to this file.
    pub(crate) fn note_lookup(&mut self, focal: Option<FocalPoint>) {
        self.add(Additions { is_looked_up: true, scripted_focal: focal, ..self.additions });
    }

    /// The point in the focal store, which wins over any other.
    pub(crate) fn stored_focal(&self) -> Option<FocalPoint> {
        self.additions.stored_focal
    }

    pub(crate) fn note_stored_focal(
        &mut self,
        stored_focal: Option<FocalPoint>,
        read_at: tokio::time::Instant,
    ) {
        self.add(Additions { stored_focal, ..self.additions });
        self.store_read_at = Some(read_at);
    }

    pub(super) fn add(&mut self, additions: Additions) {
        let focal = additions.stored_focal.or(additions.scripted_focal).or(self.metadata.focal());
        (self.additions, self.focal) = (additions, focal.map(|FocalPoint { x, y }| Point { x, y }));
        // What holds for the file does not hold for a name that may come to lead to another.
        if additions.is_looked_up {
            (self.last_modified, self.caching.browser_lifetime, self.caching.immutable) =
                (None, None, false);
        }
    }

    pub(crate) fn new(picture: Result<Arc<Source>, Failure>, metadata: Metadata) -> Self {
        let caching = metadata.caching();
        let restriction = ((caching.no_store || caching.redirect_no_store)
            .then_some(Restriction::NoStore))
        .or((caching.private || caching.redirect_private).then_some(Restriction::Private));
        let focal = metadata.focal().map(|point| Point { x: point.x, y: point.y });
        let last_modified = metadata
            .last_modified()
            .map(|time| (time, header_value(httpdate::fmt_http_date(time))));
        Self {
            picture,
            metadata,
            focal,
            additions: Additions::default(),
            caching,
            last_modified,
            restriction,
            routinely_confirmed: false,
            is_unsettled: false,
            store_read_at: None,
        }
    }
}

/// The stricter first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Restriction {
    NoStore,
    Private,
}

impl Weigh for Facts {
    fn weight(&self) -> usize {
        size_of::<Self>()
            + self.metadata.weight()
            + self.picture.as_ref().map_or(256, |source| source.weight())
    }
}

#[derive(Clone)]
pub(crate) struct Original(pub(crate) Bytes);

impl Weigh for Original {
    fn weight(&self) -> usize {
        self.0.len()
    }
}

#[derive(Default)]
pub(crate) struct Pixels(pub(crate) Decoded);

impl Weigh for Pixels {
    fn weight(&self) -> usize {
        self.0.weight()
    }
}

pub(crate) struct Variant {
    /// Damage that only decoding finds is kept too, or each request would decode again.
    pub(crate) image: Result<Payload, Failure>,
    pub(crate) queued_for: Duration,
    pub(crate) timings: Timings,
    hits: AtomicU32,
    made_at: tokio::time::Instant,
    /// By [`uptime_seconds`].
    reminded_at: AtomicU32,
    /// It is as small as it will get.
    pub(super) is_refined: bool,
    /// It shows a mark that may not be stored, and so stays off the disk.
    pub(crate) is_confined: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Popularity {
    Low,
    /// By this very hit.
    Reached,
    Established,
}

impl Variant {
    pub(crate) fn new(
        image: Result<Payload, Failure>,
        queued_for: Duration,
        timings: Timings,
    ) -> Self {
        Self {
            image,
            queued_for,
            timings,
            hits: AtomicU32::new(0),
            made_at: tokio::time::Instant::now(),
            reminded_at: uptime_seconds().into(),
            is_refined: false,
            is_confined: false,
        }
    }

    /// A variant that took no render.
    pub(crate) fn ready(image: Payload) -> Self {
        Self::new(Ok(image), Duration::ZERO, Timings::default())
    }

    pub(crate) fn refused(failure: Failure) -> Self {
        Self::new(Err(failure), Duration::ZERO, Timings::default())
    }

    /// The last encoding of a variant, which is popular already.
    pub(crate) fn refined(image: Payload) -> Self {
        Self { hits: AtomicU32::new(POPULAR_HITS), is_refined: true, ..Self::ready(image) }
    }

    /// A render that passed a limit may keep within it another time, or after a reload.
    pub(super) fn has_lapsed(&self) -> bool {
        self.image.as_ref().is_err_and(Failure::is_over_limit)
            && self.made_at.elapsed() >= OVER_LIMIT_LIFETIME
    }

    pub(super) fn is_reminder_due(&self) -> bool {
        let now = uptime_seconds();
        let due = |then: u32| (now.saturating_sub(then) >= REMINDER_SECONDS).then_some(now);
        self.reminded_at.fetch_update(Relaxed, Relaxed, due).is_ok()
    }

    pub(crate) fn count_hit(&self) -> Popularity {
        // Past the threshold a hit only reads the count, so cores do not fight over it.
        match self
            .hits
            .fetch_update(Relaxed, Relaxed, |hits| (hits < POPULAR_HITS).then_some(hits + 1))
        {
            Ok(before) if before + 1 == POPULAR_HITS => Popularity::Reached,
            Ok(_) => Popularity::Low,
            Err(_) => Popularity::Established,
        }
    }

    /// Lets the variant reach popularity again.
    pub(crate) fn forget_hits(&self) {
        self.hits.store(0, Relaxed);
    }
}

/// A body with its headers ready, so that a hit formats nothing.
#[derive(Clone)]
pub(crate) struct Payload {
    pub(crate) bytes: Bytes,
    pub(crate) content_type: HeaderValue,
    pub(crate) length: HeaderValue,
    pub(crate) etag: HeaderValue,
}

impl Payload {
    pub(crate) fn new(bytes: Bytes, content_type: &'static str, etag: HeaderValue) -> Self {
        Self {
            length: bytes.len().into(),
            bytes,
            content_type: HeaderValue::from_static(content_type),
            etag,
        }
    }
}

impl Weigh for Variant {
    fn weight(&self) -> usize {
        let bytes = self.image.as_ref().map_or(0, |image| image.bytes.len());
        // Allocators round up to size classes, by a sixteenth on average.
        size_of::<Self>() + 192 + bytes + bytes / 16
    }
}

/// Names a variant on every node and in every run.
pub(super) fn variant_digest(record: &Record, rendition: &Rendition) -> blake3::Hash {
    let coding = rendition.coding.map_or("", Coding::name).as_bytes();
    let mut hasher = blake3::Hasher::new_keyed(&record.version().digest);
    hasher.update(&rendition.plan.digest()).update(coding).finalize()
}

/// Weak, because encoders and their effort may differ while the picture is the same.
pub(crate) fn etag(record: &Record, rendition: &Rendition) -> HeaderValue {
    header_value(format!("W/\"{}\"", &variant_digest(record, rendition).to_hex()[..24]))
}

fn uptime_seconds() -> u32 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs() as u32
}
