//! What a purge selects.

pub(crate) mod log;
mod tombstones;

use std::collections::HashSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// Everything that a purge can select a source by before its origin has answered.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Identity {
    /// Equal for all views of the same thing at the same origin.
    pub source: String,
    pub route: String,
    pub paths: Vec<String>,
    pub variables: Vec<(String, String)>,
    pub keys: Vec<String>,
}

/// A selection of sources. The selectors add up, and an empty one selects nothing.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Purge {
    /// Confines every selector to the sources of one route.
    pub route: Option<String>,
    pub everything: bool,
    pub keys: HashSet<String>,
    /// Selects the sources that have all of these.
    pub variables: Vec<(String, String)>,
    pub paths: HashSet<String>,
    pub prefixes: Vec<String>,
    /// Marks stale and does not drop.
    pub soft: bool,
}

/// What a purge found in memory.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Reach {
    /// The number of held originals.
    pub held: usize,
    /// The sources that it took from views which it does not select, since they share them.
    pub shared: Vec<Arc<str>>,
}

impl Purge {
    pub(crate) fn selects(&self, view: &Identity, origin_keys: &[String]) -> bool {
        self.selects_view(view) || self.covers_route(&view.route) && self.selects_key(origin_keys)
    }

    pub(crate) fn covers_route(&self, route: &str) -> bool {
        self.route.as_deref().is_none_or(|only| only == route)
    }

    pub(crate) fn selects_view(&self, view: &Identity) -> bool {
        let selects_path = |path: &String| {
            self.paths.contains(path) || self.prefixes.iter().any(|prefix| path.starts_with(prefix))
        };
        self.covers_route(&view.route)
            && (self.everything
                || self.selects_key(&view.keys)
                || self.selects_variables(view)
                || view.paths.iter().any(selects_path))
    }

    pub(crate) fn selects_variables(&self, view: &Identity) -> bool {
        !self.variables.is_empty()
            && self.variables.iter().all(|pair| view.variables.contains(pair))
    }

    pub(crate) fn selects_key(&self, keys: &[String]) -> bool {
        keys.iter().any(|key| self.keys.contains(key))
    }

    pub(crate) fn weight(&self) -> usize {
        let names = self.keys.iter().chain(&self.paths).chain(&self.prefixes).map(String::len);
        let variables = self.variables.iter().map(|(name, value)| name.len() + value.len());
        size_of::<Self>() + names.chain(variables).map(|length| length + 64).sum::<usize>()
    }
}
