//! An inverted index.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::sync::Arc;

/// From a term to the names of the views or slots that have it. Ordered, for prefixes.
pub(super) struct Postings<T>(BTreeMap<T, BTreeSet<Arc<str>>>);

impl<T> Default for Postings<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Ord + Clone> Postings<T> {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn add(&mut self, terms: &[T], name: &Arc<str>) {
        for term in terms {
            self.0.entry(term.clone()).or_default().insert(name.clone());
        }
    }

    pub(super) fn remove(&mut self, terms: &[T], name: &str) {
        for term in terms {
            if self.0.get_mut(term).is_some_and(|names| names.remove(name) && names.is_empty()) {
                self.0.remove(term);
            }
        }
    }

    pub(super) fn count(&self, term: &T) -> usize {
        self.0.get(term).map_or(0, BTreeSet::len)
    }

    pub(super) fn find(&self, term: &T) -> impl Iterator<Item = &Arc<str>> + use<'_, T> {
        self.0.get(term).into_iter().flatten()
    }
}

impl Postings<String> {
    pub(super) fn find_prefix<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a Arc<str>> {
        let onwards = self.0.range::<str, _>((Bound::Included(prefix), Bound::Unbounded));
        onwards.take_while(move |(term, _)| term.starts_with(prefix)).flat_map(|(_, names)| names)
    }
}
