//! One run of a source's bytes, and everything made from them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use tokio::sync::watch;

use crate::schema::Schema;

pub(crate) type Rendered<S> = Result<Arc<<S as Schema>::Variant>, <S as Schema>::Error>;

/// Where a running render will announce its result.
pub(crate) type Running<S> = watch::Sender<Option<Rendered<S>>>;

pub(crate) struct Content<S: Schema> {
    pub(crate) id: u64,
    discarded: AtomicBool,
    /// Held here and not in moka, which frees an evicted value only some time later.
    pub(crate) original: Mutex<Option<S::Original>>,
    /// What to free when the content is discarded. Nothing's correctness rests on it.
    pub(crate) variants: Mutex<HashSet<S::VariantKey>>,
    pub(crate) renders: Mutex<HashMap<S::VariantKey, Running<S>>>,
}

impl<S: Schema> Content<S> {
    pub(crate) fn new(id: u64) -> Arc<Self> {
        Arc::new(Self {
            id,
            discarded: AtomicBool::new(false),
            original: Mutex::default(),
            variants: Mutex::default(),
            renders: Mutex::default(),
        })
    }

    /// No new request can reach this content, so nothing more is stored for it.
    pub(crate) fn discard(&self) {
        self.discarded.store(true, Ordering::SeqCst);
    }

    pub(crate) fn is_discarded(&self) -> bool {
        self.discarded.load(Ordering::SeqCst)
    }
}
