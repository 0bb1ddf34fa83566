//! The public names of a source, and the slot that they share.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::RwLock;
use tokio::time::Instant;

use super::content::Content;
use super::flight::Flight;
use crate::entry::record::Record;
use crate::ledger::Stamp;
use crate::purge::Identity;
use crate::schema::Schema;

/// The view, its slot, and their entries in the index.
const VIEW_OVERHEAD: usize = 1280;
const NAME_OVERHEAD: usize = 192;

/// One public name of a source.
pub struct View<S: Schema> {
    pub(crate) name: Arc<str>,
    pub(crate) identity: Identity,
    /// The lifetime of a source whose origin states none.
    pub(crate) ttl: Duration,
    pub(crate) slot: Arc<Slot<S>>,
    pub(crate) stamp: Arc<Stamp>,
    /// The record weight that this view is charged for.
    pub(crate) charged: AtomicUsize,
}

impl<S: Schema> View<S> {
    /// The name of the source, which an archive knows it by.
    pub fn source(&self) -> &str {
        &self.slot.source
    }

    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Whether [`Cache::restore`](crate::Cache::restore) would take the source's record back.
    pub fn is_restorable(&self) -> bool {
        self.slot.state.read().untouched
    }

    pub(crate) fn own_weight(&self) -> usize {
        let Identity { source, paths, variables, keys, .. } = &self.identity;
        let names = paths.iter().chain(keys).map(String::len);
        let variables = variables.iter().map(|(name, value)| name.len() + value.len());
        let indexed: usize = names.chain(variables).map(|length| 2 * length + NAME_OVERHEAD).sum();
        VIEW_OVERHEAD + self.name.len() + 2 * source.len() + indexed
    }
}

/// The place of one source. It is written only under the index lock.
pub(crate) struct Slot<S: Schema> {
    pub(crate) source: Arc<str>,
    pub(crate) state: RwLock<SlotState<S>>,
}

pub(crate) struct SlotState<S: Schema> {
    pub(crate) held: Held<S>,
    pub(crate) flight: Option<Flight<S>>,
    /// Every route that has reached this source.
    pub(crate) routes: Vec<String>,
    pub(crate) views: BTreeSet<Arc<str>>,
    /// Nothing has been held, fetched or purged here, so an archived record would be news.
    pub(crate) untouched: bool,
    pub(crate) archived_at: Option<Instant>,
    /// What the last record led to, until the origin's next answer shows whether it still stands.
    pub(crate) former_content: Weak<Content<S>>,
}

pub(crate) enum Held<S: Schema> {
    Nothing,
    Missing { since: Instant, lifetime: Duration, fetched_after: u64 },
    Found(Arc<Record<S>>),
}

impl<S: Schema> Held<S> {
    /// Starts a remembered 404's lifetime again. False if this is none.
    pub(crate) fn renew_missing(&mut self) -> bool {
        let Self::Missing { since, .. } = self else { return false };
        *since = Instant::now();
        true
    }
}

impl<S: Schema> Slot<S> {
    pub(crate) fn new(source: Arc<str>) -> Arc<Self> {
        let state = SlotState {
            held: Held::Nothing,
            flight: None,
            routes: Vec::new(),
            views: BTreeSet::new(),
            untouched: true,
            archived_at: None,
            former_content: Weak::new(),
        };
        Arc::new(Self { source, state: RwLock::new(state) })
    }
}

impl<S: Schema> SlotState<S> {
    pub(crate) fn record(&self) -> Option<&Arc<Record<S>>> {
        match &self.held {
            Held::Found(record) => Some(record),
            Held::Nothing | Held::Missing { .. } => None,
        }
    }

    /// The last purge that everything held or being fetched here is known to be newer than.
    pub(crate) fn fetched_after(&self) -> Option<u64> {
        let held = match &self.held {
            Held::Nothing => None,
            Held::Missing { fetched_after, .. } => Some(*fetched_after),
            Held::Found(record) => Some(record.fetched_after),
        };
        held.into_iter().chain(self.flight.as_ref().map(|flight| flight.started_after)).min()
    }
}
