//! From a purge's selectors to the sources they select.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ops::Bound;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use crate::entry::content::Content;
use crate::entry::view::View;
use crate::entry::view::{Held, Slot, SlotState};
use crate::purge::log::{PurgeLog, Verdict};
use crate::purge::{Identity, Purge};
use crate::schema::Schema;

/// From a term to the names of the views or slots that have it. Ordered, for prefixes.
struct Postings<T>(BTreeMap<T, BTreeSet<Arc<str>>>);

impl<T> Default for Postings<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Ord + Clone> Postings<T> {
    fn add(&mut self, terms: &[T], name: &Arc<str>) {
        for term in terms {
            self.0.entry(term.clone()).or_default().insert(name.clone());
        }
    }

    fn remove(&mut self, terms: &[T], name: &str) {
        for term in terms {
            if self.0.get_mut(term).is_some_and(|names| names.remove(name) && names.is_empty()) {
                self.0.remove(term);
            }
        }
    }

    fn count(&self, term: &T) -> usize {
        self.0.get(term).map_or(0, BTreeSet::len)
    }

    fn find(&self, term: &T) -> impl Iterator<Item = &Arc<str>> + use<'_, T> {
        self.0.get(term).into_iter().flatten()
    }
}

impl Postings<String> {
    fn find_prefix<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a Arc<str>> {
        let onwards = self.0.range::<str, _>((Bound::Included(prefix), Bound::Unbounded));
        onwards.take_while(move |(term, _)| term.starts_with(prefix)).flat_map(|(_, names)| names)
    }
}

pub(crate) struct Index<S: Schema> {
    views: HashMap<Arc<str>, Arc<View<S>>>,
    slots: HashMap<Arc<str>, Arc<Slot<S>>>,
    views_by_path: Postings<String>,
    views_by_key: Postings<String>,
    views_by_variable: Postings<(String, String)>,
    slots_by_origin_key: Postings<String>,
    pub(crate) log: PurgeLog,
    /// Content that no request can reach any more and whose memory is still to be freed.
    pub(crate) discarded: Vec<Arc<Content<S>>>,
}

impl<S: Schema> Index<S> {
    pub(crate) fn new() -> Self {
        Self {
            views: HashMap::new(),
            slots: HashMap::new(),
            views_by_path: Postings::default(),
            views_by_key: Postings::default(),
            views_by_variable: Postings::default(),
            slots_by_origin_key: Postings::default(),
            log: PurgeLog::default(),
            discarded: Vec::new(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        let terms = self.views_by_path.0.len() + self.views_by_key.0.len();
        let more_terms = self.views_by_variable.0.len() + self.slots_by_origin_key.0.len();
        self.views.len() + self.slots.len() + terms + more_terms
    }

    pub(crate) fn register(
        &mut self,
        name: Arc<str>,
        identity: Identity,
        ttl: Duration,
    ) -> Arc<View<S>> {
        if let Some(view) = self.views.get(&name) {
            return view.clone();
        }
        let source: Arc<str> = identity.source.as_str().into();
        let slot = self.slots.entry(source.clone()).or_insert_with(|| Slot::new(source)).clone();
        self.adopt(&slot, &identity);
        self.views_by_path.add(&identity.paths, &name);
        self.views_by_key.add(&identity.keys, &name);
        self.views_by_variable.add(&identity.variables, &name);
        let (retired, charged) = (AtomicBool::new(false), AtomicUsize::new(0));
        let view = Arc::new(View { name: name.clone(), identity, ttl, slot, retired, charged });
        self.views.insert(name, view.clone());
        view
    }

    /// A purge of this view's names may have run while only other views led to the source.
    fn adopt(&mut self, slot: &Slot<S>, identity: &Identity) {
        let mut state = slot.state.write();
        state.views += 1;
        if !state.routes.contains(&identity.route) {
            state.routes.push(identity.route.clone());
        }
        let Some(after) = state.fetched_after() else { return };
        let origin_keys = state.record().map_or(&[][..], |record| &record.version().keys);
        let verdict = self.log.judge(after, |purge| {
            purge.selects_view(identity)
                || purge.covers_route(&identity.route) && purge.selects_key(origin_keys)
        });
        self.enforce(slot, &mut state, verdict);
    }

    pub(crate) fn retire(&mut self, name: &str) {
        let Some(view) = self.views.remove(name) else { return };
        view.retired.store(true, Ordering::SeqCst);
        self.views_by_path.remove(&view.identity.paths, name);
        self.views_by_key.remove(&view.identity.keys, name);
        self.views_by_variable.remove(&view.identity.variables, name);
        let mut state = view.slot.state.write();
        state.views -= 1;
        if state.views == 0 {
            self.enforce(&view.slot, &mut state, Verdict::Purged);
            self.slots.remove(&view.slot.source);
        }
    }

    /// Replaces what a slot holds, and keeps the index and the old content's fate in step.
    pub(crate) fn hold(&mut self, slot: &Slot<S>, state: &mut SlotState<S>, held: Held<S>) {
        if let Held::Found(old) = std::mem::replace(&mut state.held, held) {
            self.slots_by_origin_key.remove(&old.version().keys, &slot.source);
            if state.record().is_none_or(|new| new.content.id != old.content.id) {
                old.content.discard();
                self.discarded.push(old.content.clone());
            }
        }
        if let Some(record) = state.record() {
            self.slots_by_origin_key.add(&record.version().keys, &slot.source);
        }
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
            }
        }
    }

    /// Returns the number of held originals affected.
    pub(crate) fn purge(&mut self, purge: Purge) -> usize {
        let mut affected = 0;
        for slot in self.select(&purge) {
            let mut state = slot.state.write();
            affected += usize::from(state.record().is_some());
            self.enforce(&slot, &mut state, Verdict::of(&purge));
        }
        self.log.append(purge);
        affected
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
        let by_variables = rarest_variable
            .into_iter()
            .flat_map(|pair| self.views_by_variable.find(pair))
            .filter(|name| purge.selects_variables(&self.views[*name].identity));
        let through_views = (purge.keys.iter().flat_map(|key| self.views_by_key.find(key)))
            .chain(purge.paths.iter().flat_map(|path| self.views_by_path.find(path)))
            .chain(purge.prefixes.iter().flat_map(|prefix| self.views_by_path.find_prefix(prefix)))
            .chain(by_variables)
            .map(|name| &self.views[name])
            .filter(|view| purge.covers_route(&view.identity.route))
            .map(|view| &view.slot);
        let by_origin_key = (purge.keys.iter().flat_map(|key| self.slots_by_origin_key.find(key)))
            .map(|source| &self.slots[source])
            .filter(in_route);
        let mut seen = HashSet::new();
        through_views
            .chain(by_origin_key)
            .filter(|slot| seen.insert(Arc::as_ptr(slot)))
            .cloned()
            .collect()
    }
}
