//! One run of bytes that an origin sent, and everything made from them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Weak};

use parking_lot::{Mutex, RwLock};
use tokio::sync::watch;

use super::audience::Audience;
use crate::ledger::Stamp;
use crate::schema::Schema;

pub(crate) type Rendered<S> = Result<Arc<<S as Schema>::Variant>, <S as Schema>::Error>;

/// A render that requests can still join.
pub(crate) struct Running<S: Schema> {
    pub(crate) result: watch::Receiver<Option<Rendered<S>>>,
    pub(crate) audience: Audience,
}

/// A value that is charged to the budget.
pub(crate) struct Kept<T> {
    pub(crate) value: T,
    pub(crate) stamp: Arc<Stamp>,
}

impl<T: Clone> Kept<T> {
    pub(crate) fn used(&self) -> T {
        self.stamp.touch();
        self.value.clone()
    }
}

type Variants<S> = HashMap<<S as Schema>::VariantKey, Kept<Arc<<S as Schema>::Variant>>>;

pub(crate) struct Content<S: Schema> {
    pub(crate) digest: [u8; 32],
    discarded: AtomicBool,
    /// The slots whose record leads here. It is written only under the index lock.
    pub(crate) holders: AtomicUsize,
    pub(crate) original: Mutex<Option<Kept<S::Original>>>,
    pub(crate) scratch: Mutex<Option<Kept<Arc<S::Scratch>>>>,
    /// Renders that run at once share their scratch, also where there is no room to keep it.
    pub(crate) scratch_in_use: Mutex<Weak<S::Scratch>>,
    pub(crate) variants: RwLock<Variants<S>>,
    pub(crate) renders: Mutex<HashMap<S::VariantKey, Running<S>>>,
}

impl<S: Schema> Content<S> {
    pub(crate) fn new(digest: [u8; 32]) -> Arc<Self> {
        Arc::new(Self {
            digest,
            discarded: AtomicBool::new(false),
            holders: AtomicUsize::new(0),
            original: Mutex::default(),
            scratch: Mutex::default(),
            scratch_in_use: Mutex::default(),
            variants: RwLock::default(),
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

    pub(crate) fn is_held(&self) -> bool {
        self.holders.load(Ordering::SeqCst) > 0
    }

    pub(crate) fn original(&self) -> Option<S::Original> {
        self.original.lock().as_ref().map(Kept::used)
    }
}
