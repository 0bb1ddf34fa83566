//! From a purge's selectors to the sources they select.

mod contents;
mod postings;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, SystemTime};

use dashmap::DashMap;
use tokio::time::Instant;

use self::contents::Contents;
use self::postings::Postings;
use crate::archive::{Archive, Provenance};
use crate::entry::view::{Held, Slot, SlotState, View};
use crate::ledger::Stamp;
use crate::purge::log::{PurgeHistory, Verdict};
use crate::purge::{Identity, Purge, Reach};
use crate::schema::Schema;

/// A view beyond these is judged when it comes back, like any new view.
const MOST_ARCHIVED_VIEWS: usize = 8;

/// Read by requests without the index lock, and written only under it.
pub(crate) type Views<S> = DashMap<Arc<str>, Arc<View<S>>>;

pub(crate) struct Index<S: Schema> {
    views: Arc<Views<S>>,
    slots: HashMap<Arc<str>, Arc<Slot<S>>>,
    views_by_path: Postings<String>,
    views_by_key: Postings<String>,
    views_by_variable: Postings<(String, String)>,
    slots_by_origin_key: Postings<String>,
    /// Views that were evicted while a request had them.
    retiring: Vec<Arc<str>>,
    pub(crate) log: PurgeHistory,
    pub(crate) contents: Contents<S>,
    archive: Option<Arc<dyn Archive<S>>>,
}

impl<S: Schema> Index<S> {
    pub(crate) fn new(
        views: Arc<Views<S>>,
        archive: Option<Arc<dyn Archive<S>>>,
        log: PurgeHistory,
    ) -> Self {
        Self {
            views,
            slots: HashMap::new(),
            views_by_path: Postings::default(),
            views_by_key: Postings::default(),
            views_by_variable: Postings::default(),
            slots_by_origin_key: Postings::default(),
            retiring: Vec::new(),
            log,
            contents: Contents::new(),
            archive,
        }
    }

    pub(crate) fn len(&self) -> usize {
        let terms = self.views_by_path.len() + self.views_by_key.len();
        let more_terms = self.views_by_variable.len() + self.slots_by_origin_key.len();
        self.views.len() + self.slots.len() + terms + more_terms
    }

    pub(crate) fn view(&self, name: &str) -> Option<Arc<View<S>>> {
        self.views.get(name).map(|view| view.clone())
    }

    /// There must be no view of this name.
    pub(crate) fn register(
        &mut self,
        name: Arc<str>,
        identity: Identity,
        ttl: Duration,
    ) -> Arc<View<S>> {
        let source: Arc<str> = identity.source.as_str().into();
        let slot = self.slots.entry(source.clone()).or_insert_with(|| Slot::new(source)).clone();
        let mut state = slot.state.write();
        state.views.insert(name.clone());
        if !state.routes.contains(&identity.route) {
            state.routes.push(identity.route.clone());
        }
        self.judge(&slot, &mut state, &identity);
        self.views_by_path.add(&identity.paths, &name);
        self.views_by_key.add(&identity.keys, &name);
        self.views_by_variable.add(&identity.variables, &name);
        let (stamp, charged) = (Stamp::new(), AtomicUsize::new(0));
        let view = View { name: name.clone(), identity, ttl, slot: slot.clone(), stamp, charged };
        let view = Arc::new(view);
        self.views.insert(name, view.clone());
        if state.record().is_some() && state.views.len() <= MOST_ARCHIVED_VIEWS {
            self.archive(&slot, &mut state);
        }
        view
    }

    /// A purge of this view's names may have run while the view did not lead to the source.
    pub(crate) fn judge(&mut self, slot: &Slot<S>, state: &mut SlotState<S>, view: &Identity) {
        let Some(after) = state.fetched_after() else { return };
        let origin_keys = state.record().map_or(&[][..], |record| &record.version().keys);
        let verdict = self.log.judge_view(after, view, origin_keys);
        self.enforce(slot, state, verdict);
    }

    /// A view that a request has goes later. No purge could reach it outside the index, so what is
    /// fetched or restored through it would have to be thrown away.
    pub(crate) fn retire(&mut self, name: Arc<str>) {
        let unused = self.views.remove_if(&name, |_, view| Arc::strong_count(view) == 1);
        let Some((_, view)) = unused else { return self.retiring.push(name) };
        self.views_by_path.remove(&view.identity.paths, &name);
        self.views_by_key.remove(&view.identity.keys, &name);
        self.views_by_variable.remove(&view.identity.variables, &name);
        let mut state = view.slot.state.write();
        state.views.remove(&name);
        if state.views.is_empty() {
            state.flight = None;
            self.hold(&view.slot, &mut state, Held::Nothing);
            self.slots.remove(&view.slot.source);
        }
    }

    pub(crate) fn resume_retiring(&mut self) {
        std::mem::take(&mut self.retiring).into_iter().for_each(|name| self.retire(name));
    }

    /// Replaces what a slot holds, and keeps the index and the old content's fate in step.
    pub(crate) fn hold(&mut self, slot: &Slot<S>, state: &mut SlotState<S>, held: Held<S>) {
        let old = std::mem::replace(&mut state.held, held);
        state.untouched = false;
        if let Held::Found(old) = &old {
            self.slots_by_origin_key.remove(&old.version().keys, &slot.source);
        }
        if let Some(record) = state.record() {
            self.slots_by_origin_key.add(&record.version().keys, &slot.source);
            record.content.holders.fetch_add(1, Ordering::SeqCst);
        }
        if let Held::Found(old) = old {
            self.contents.release(&old.content);
            state.former_content = Arc::downgrade(&old.content);
        }
    }

    /// Tells the archive what the slot holds now.
    pub(crate) fn archive(&self, slot: &Slot<S>, state: &mut SlotState<S>) {
        let Some(archive) = &self.archive else { return };
        state.archived_at = Some(Instant::now());
        let Some(record) = state.record() else { return archive.forget(&slot.source) };
        if record.unconfirmed {
            return;
        }
        let views = state.views.iter().take(MOST_ARCHIVED_VIEWS).filter_map(|name| self.view(name));
        let provenance = Provenance {
            fetched_after: record.fetched_after,
            validated_at: SystemTime::now() - record.validated_at.elapsed(),
            views: views
                .map(|view| (view.name.to_string(), view.identity.clone(), view.ttl))
                .collect(),
        };
        archive.keep(&slot.source, record.version(), provenance);
    }

    fn enforce(&mut self, slot: &Slot<S>, state: &mut SlotState<S>, verdict: Verdict) {
        match (verdict, state.record()) {
            (Verdict::Untouched, _) => {}
            (Verdict::Stale, Some(record)) => {
                record.mark_stale();
                if let Some(flight) = &mut state.flight {
                    flight.soft_purged = true;
                }
            }
            // With no copy to keep, a soft purge clears a remembered 404 or a first fetch.
            (Verdict::Stale, None) | (Verdict::Purged, _) => {
                state.flight = None;
                self.hold(slot, state, Held::Nothing);
                self.archive(slot, state);
            }
        }
    }

    pub(crate) fn purge(&mut self, purge: Purge) -> Reach {
        let mut reach = Reach::default();
        for slot in self.select(&purge) {
            let mut state = slot.state.write();
            reach.held += usize::from(state.record().is_some());
            if state.views.len() > 1 && !self.selects_every_view(&purge, &state) {
                reach.shared.push(slot.source.clone());
            }
            self.enforce(&slot, &mut state, Verdict::of(&purge));
        }
        self.log.append(purge);
        reach
    }

    fn selects_every_view(&self, purge: &Purge, state: &SlotState<S>) -> bool {
        let origin_keys = state.record().map_or(&[][..], |record| &record.version().keys);
        let mut views = state.views.iter().filter_map(|name| self.view(name));
        views.all(|view| purge.selects(&view.identity, origin_keys))
    }

    fn select(&self, purge: &Purge) -> Vec<Arc<Slot<S>>> {
        let in_route = |slot: &&Arc<Slot<S>>| {
            slot.state.read().routes.iter().any(|route| purge.covers_route(route))
        };
        if purge.everything {
            return self.slots.values().filter(in_route).cloned().collect();
        }
        let rarest_variable =
            purge.variables.iter().min_by_key(|pair| self.views_by_variable.count(pair));
        let by_variables =
            rarest_variable.into_iter().flat_map(|pair| self.views_by_variable.find(pair)).filter(
                |name| self.view(name).is_some_and(|view| purge.selects_variables(&view.identity)),
            );
        let through_views = (purge.keys.iter().flat_map(|key| self.views_by_key.find(key)))
            .chain(purge.paths.iter().flat_map(|path| self.views_by_path.find(path)))
            .chain(purge.prefixes.iter().flat_map(|prefix| self.views_by_path.find_prefix(prefix)))
            .chain(by_variables)
            .filter_map(|name| self.view(name))
            .filter(|view| purge.covers_route(&view.identity.route))
            .map(|view| view.slot.clone());
        let by_origin_key = (purge.keys.iter().flat_map(|key| self.slots_by_origin_key.find(key)))
            .map(|source| &self.slots[source])
            .filter(in_route)
            .cloned();
        let mut seen = HashSet::new();
        through_views.chain(by_origin_key).filter(|slot| seen.insert(Arc::as_ptr(slot))).collect()
    }
}
