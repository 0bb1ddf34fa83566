//! What the edge keeps in its cache.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bytes::Bytes;
use focalis_cache::{Schema, Weigh};
use focalis_core::{Decoded, Plan, Point, Source, Timings};
use focalis_origin::Metadata;
use http::HeaderValue;

use crate::wire::failure::Failure;

const POPULAR_HITS: u32 = 8;

pub(crate) struct Images;

pub(crate) type Cache = focalis_cache::Cache<Images>;
pub(crate) type Record = focalis_cache::Record<Images>;

impl Schema for Images {
    type Meta = Facts;
    type Original = Original;
    type Scratch = Pixels;
    type VariantKey = Plan;
    type Variant = Variant;
    type Error = Failure;

    fn is_outage(error: &Failure) -> bool {
        error.outage
    }

    fn interrupted() -> Failure {
        Failure::internal()
    }
}

pub(crate) struct Facts {
    /// A refusal is kept like a picture, so that asking again costs no download.
    pub(crate) picture: Result<Arc<Source>, Failure>,
    pub(crate) metadata: Metadata,
    pub(crate) focal: Option<Point>,
    /// What the origin's `no-store` or `private` means for caches further on.
    pub(crate) restriction: Option<Restriction>,
    /// Confirmed by a routine look at a local file, which clients see as a hit.
    pub(crate) routinely_confirmed: bool,
}

#[derive(Debug, Clone, Copy)]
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
        Self { image, queued_for, timings, hits: AtomicU32::new(0) }
    }

    /// Another encoding of this variant, which is popular already.
    pub(crate) fn refined(&self, image: Payload) -> Self {
        Self {
            hits: AtomicU32::new(POPULAR_HITS),
            ..Self::new(Ok(image), self.queued_for, self.timings)
        }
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
    pub(crate) content_type: &'static str,
    pub(crate) length: HeaderValue,
    pub(crate) etag: HeaderValue,
}

impl Payload {
    pub(crate) fn new(bytes: Bytes, content_type: &'static str, etag: HeaderValue) -> Self {
        Self { length: bytes.len().into(), bytes, content_type, etag }
    }
}

impl Weigh for Variant {
    fn weight(&self) -> usize {
        let bytes = self.image.as_ref().map_or(0, |image| image.bytes.len());
        // Allocators round up to size classes, by a sixteenth on average.
        size_of::<Self>() + 192 + bytes + bytes / 16
    }
}
