//! The focal store: points that editors have saved for origins which cannot be written.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use focalis_origin::{FocalPoint, FocalStore, SourcePath};
use http::StatusCode;
use lru::LruCache;
use parking_lot::Mutex;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::time::{Instant, timeout};

use super::route::{Place, Route};
use crate::observe::metrics::Metrics;
use crate::wire::failure::Failure;

/// A miss waits this long for the store. After such a wait, the next ones do not ask for a while.
const PATIENCE: Duration = Duration::from_secs(2);
const PAUSE: Duration = Duration::from_secs(5);
/// About 8 MiB.
const MOST_KNOWN: NonZeroUsize = NonZeroUsize::new(100_000).unwrap();
const NOT_IN_A_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

/// The last point read or saved under each name. It outlasts purges and reloads.
pub(crate) struct KnownPoints(Mutex<LruCache<[u8; 32], FocalPoint>>);

impl Default for KnownPoints {
    fn default() -> Self {
        Self(Mutex::new(LruCache::sparse(MOST_KNOWN)))
    }
}

pub(crate) struct Points {
    store: Box<dyn FocalStore>,
    silent_until: Mutex<Option<Instant>>,
}

/// One picture's entry in the store.
#[derive(Clone)]
pub(crate) struct Entry {
    points: Arc<Points>,
    known: Arc<KnownPoints>,
    name: SourcePath,
}

/// What a fetch has learnt from the store.
pub(super) enum Reading {
    Current(Option<FocalPoint>),
    /// The store failed, and this is the last point that is known.
    Remembered(Option<FocalPoint>),
}

impl Points {
    pub(super) fn new(store: Box<dyn FocalStore>) -> Self {
        Self { store, silent_until: Mutex::new(None) }
    }

    /// Named by the origin and the file, so that all routes to a file share its point. A route's
    /// `query` may select among the pictures at one path.
    pub(crate) fn entry(
        self: &Arc<Self>,
        known: &Arc<KnownPoints>,
        route: &Route,
        place: &Place<'_>,
    ) -> Option<Entry> {
        let (origin, query) =
            (utf8_percent_encode(&route.upstream.name, NOT_IN_A_NAME), place.query());
        let mut name = format!("/{origin}{}", place.source);
        if !query.is_empty() {
            name += "@";
            name += &form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish();
        }
        Some(Entry {
            points: self.clone(),
            known: known.clone(),
            name: SourcePath::new(name).ok()?,
        })
    }
}

impl Entry {
    fn key(&self) -> [u8; 32] {
        blake3::hash(self.name.as_str().as_bytes()).into()
    }

    fn remember(&self, focal: Option<FocalPoint>) {
        let mut known = self.known.0.lock();
        match focal {
            Some(point) => known.put(self.key(), point),
            None => known.pop(&self.key()),
        };
    }

    /// `held` is the point in the source's last record, which may be from before a restart.
    pub(super) async fn read(&self, held: Option<FocalPoint>, metrics: &Metrics) -> Reading {
        let Points { store, silent_until } = &*self.points;
        if silent_until.lock().is_none_or(|time| time <= Instant::now()) {
            let answer =
                timeout(PATIENCE, store.read_focal(&self.name)).await.unwrap_or_else(|_| {
                    *silent_until.lock() = Some(Instant::now() + PAUSE);
                    Err(focalis_origin::Error::TimedOut)
                });
            match answer {
                Ok(focal) => {
                    metrics.focal_store_reads.count(if focal.is_some() {
                        "found"
                    } else {
                        "missing"
                    });
                    self.remember(focal);
                    return Reading::Current(focal);
                }
                Err(error) => {
                    tracing::warn!(name = self.name.as_str(), %error, detail = error.detail(), "the focal store could not be read")
                }
            }
        }
        metrics.focal_store_reads.count("failed");
        Reading::Remembered(self.known.0.lock().get(&self.key()).copied().or(held))
    }

    pub(crate) async fn write(&self, focal: Option<FocalPoint>) -> Result<(), Failure> {
        self.points.store.write_focal(&self.name, focal).await.map_err(|error| {
            tracing::warn!(name = self.name.as_str(), %error, detail = error.detail(), "the focal store could not be written");
            match error {
                focalis_origin::Error::BrokenSidecar(_) => error.into(),
                _ => Failure::new(StatusCode::BAD_GATEWAY, "focal_store_failed", "the point was not saved, since the focal store cannot be written"),
            }
        })?;
        self.remember(focal);
        *self.points.silent_until.lock() = None;
        Ok(())
    }
}
