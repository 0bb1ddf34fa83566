//! What is remembered of the purges that have left the log.
//!
//! A record can lie in an archive for months, and without these a busy DAM would have every such
//! record fetched again. They may select too much, since they know no soft purges, no routes and
//! only one variable of several. They never select too little.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use super::{Identity, Purge};

/// About 4 MiB.
const MOST_TERMS: usize = 200_000;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Tombstones {
    /// By a term's hash, the number of the last purge that named it.
    latest: HashMap<u64, u64>,
    prefix_lengths: BTreeSet<usize>,
    /// Whatever is older than this purge counts as purged.
    floor: u64,
}

/// Stored, so it has to be the same in every build.
fn term(kind: u8, text: &str) -> u64 {
    let hash = blake3::Hasher::new().update(&[kind]).update(text.as_bytes()).finalize();
    hash.as_bytes().first_chunk().copied().map_or(0, u64::from_le_bytes)
}

fn variable((name, value): &(String, String)) -> u64 {
    term(b'v', &format!("{name}={value}"))
}

impl Tombstones {
    pub(super) fn bury(&mut self, number: u64, purge: &Purge) {
        if purge.everything && purge.route.is_none() {
            *self = Self { floor: number, ..Self::default() };
            return;
        }
        let route = purge.route.iter().filter(|_| purge.everything);
        let terms = (route.map(|route| term(b'r', route)))
            .chain(purge.keys.iter().map(|key| term(b'k', key)))
            .chain(purge.paths.iter().map(|path| term(b'p', path)))
            .chain(purge.prefixes.iter().map(|prefix| term(b'/', prefix)))
            .chain(purge.variables.first().map(variable));
        self.latest.extend(terms.map(|term| (term, number)));
        self.prefix_lengths.extend(purge.prefixes.iter().map(String::len));
        if self.latest.len() > MOST_TERMS {
            let mut numbers: Vec<u64> = self.latest.values().copied().collect();
            self.floor = *numbers.select_nth_unstable(self.latest.len() / 2).1;
            self.latest.retain(|_, number| *number > self.floor);
        }
    }

    /// Whether a purge after number `after` may have selected the view or these keys.
    pub(super) fn select(&self, after: u64, view: &Identity, origin_keys: &[String]) -> bool {
        let prefixes = view.paths.iter().flat_map(|path| {
            self.prefix_lengths.range(..=path.len()).filter_map(|&length| path.get(..length))
        });
        let mut terms = std::iter::once(term(b'r', &view.route))
            .chain(view.keys.iter().chain(origin_keys).map(|key| term(b'k', key)))
            .chain(view.paths.iter().map(|path| term(b'p', path)))
            .chain(prefixes.map(|prefix| term(b'/', prefix)))
            .chain(view.variables.iter().map(variable));
        self.floor > after
            || terms.any(|term| self.latest.get(&term).is_some_and(|&number| number > after))
    }
}
