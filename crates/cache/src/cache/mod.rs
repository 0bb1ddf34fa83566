//! The one LRU that all entries share, and its upkeep.

pub(crate) mod fetch;
mod landing;
pub(crate) mod render;
mod scratch;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use moka::notification::RemovalCause;
use moka::policy::EvictionPolicy;
use parking_lot::Mutex;

use self::scratch::Shelf;
use crate::entry::content::Content;
use crate::entry::record::{Download, Record};
use crate::entry::view::View;
use crate::index::Index;
use crate::purge::{Identity, Purge};
use crate::schema::{Schema, Weigh};

/// moka's own nodes and table slots for one entry.
const ENTRY_OVERHEAD: usize = 320;
/// moka evicts in batches. After an insert this large, waiting would overshoot the budget.
const LARGE_ENTRY: usize = 256 << 10;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Key<V> {
    View(Arc<str>),
    Original(u64),
    Scratch(u64),
    Variant(u64, V),
}

pub(crate) enum Entry<S: Schema> {
    View(Arc<View<S>>),
    Original(Arc<Content<S>>),
    Scratch,
    Variant(Arc<S::Variant>, Arc<Content<S>>),
}

pub(crate) struct Weighed<S: Schema> {
    pub(crate) entry: Entry<S>,
    weight: u32,
}

/// What the eviction listener keeps in step with the LRU.
pub(crate) struct Books<S: Schema> {
    pub(crate) index: Mutex<Index<S>>,
    pub(crate) shelf: Mutex<Shelf<S::Scratch>>,
}

impl<S: Schema> Books<S> {
    fn forget(&self, key: &Key<S::VariantKey>, entry: &Entry<S>) {
        match (key, entry) {
            (Key::View(name), _) => self.index.lock().retire(name),
            (Key::Scratch(id), _) => self.shelf.lock().remove(*id),
            (_, Entry::Original(content)) => *content.original.lock() = None,
            (Key::Variant(_, variant), Entry::Variant(_, content)) => {
                content.variants.lock().remove(variant);
            }
            _ => {}
        }
    }
}

/// Originals and variants under one byte budget. Call [`Cache::maintain`] a few times a second.
pub struct Cache<S: Schema> {
    pub(crate) lru: moka::sync::Cache<Key<S::VariantKey>, Arc<Weighed<S>>>,
    pub(crate) books: Arc<Books<S>>,
    pub(crate) budget: u64,
    /// The number of the newest purge that named a key.
    pub(crate) last_key_purge: AtomicU64,
    pub(crate) generation: AtomicU64,
    next_id: AtomicU64,
}

/// How full the cache is, as of the last [`Cache::maintain`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Usage {
    pub bytes: u64,
    pub entries: u64,
    /// The names and terms in the purge index.
    pub indexed: usize,
}

impl<S: Schema> Cache<S> {
    pub fn new(budget: u64) -> Arc<Self> {
        let books =
            Arc::new(Books { index: Mutex::new(Index::new()), shelf: Mutex::new(Shelf::new()) });
        let listener = books.clone();
        let lru = moka::sync::Cache::builder()
            .max_capacity(budget)
            // The default policy may refuse a new entry, and then the second request is no hit.
            .eviction_policy(EvictionPolicy::lru())
            .weigher(|_, value: &Arc<Weighed<S>>| value.weight)
            .eviction_listener(move |key, value, cause| {
                if cause != RemovalCause::Replaced {
                    listener.forget(&key, &value.entry);
                }
            })
            .build();
        Arc::new(Self {
            lru,
            books,
            budget,
            last_key_purge: AtomicU64::new(0),
            generation: AtomicU64::new(0),
            next_id: AtomicU64::new(0),
        })
    }

    /// The view of this name. `identify` runs only if it is new, and must depend on nothing but
    /// the name; `ttl` likewise.
    pub fn view(
        &self,
        name: &str,
        ttl: Duration,
        identify: impl FnOnce() -> Identity,
    ) -> Arc<View<S>> {
        let name: Arc<str> = name.into();
        if let Some(found) = self.lru.get(&Key::View(name.clone()))
            && let Entry::View(view) = &found.entry
            && !view.retired.load(Ordering::SeqCst)
        {
            return view.clone();
        }
        let identity = identify();
        let view = self.books.index.lock().register(name, identity, ttl);
        self.store_view(&view);
        view
    }

    /// A record lives as long as its views, so they carry its weight.
    pub(crate) fn charge(&self, view: &Arc<View<S>>, record: &Record<S>) {
        if view.charged.load(Ordering::Relaxed) != record.weight {
            view.charged.store(record.weight, Ordering::Relaxed);
            self.store_view(view);
        }
    }

    fn store_view(&self, view: &Arc<View<S>>) {
        let weight = view.own_weight() + view.charged.load(Ordering::Relaxed);
        self.insert(Key::View(view.name.clone()), Entry::View(view.clone()), weight);
    }

    /// The record's bytes, unless they were evicted.
    pub fn original(&self, record: &Record<S>) -> Option<Download<S>> {
        // The read marks the entry as recently used.
        self.lru.get(&Key::Original(record.content.id));
        let original = record.content.original.lock().clone()?;
        Some(Download { original, lease: None })
    }

    /// Safe under the index lock. [`Cache::charge_original`] must follow once that is released.
    pub(crate) fn keep_original(&self, content: &Content<S>, original: &S::Original) {
        if self.admits(content, original.weight()) {
            *content.original.lock() = Some(original.clone());
        }
    }

    pub(crate) fn charge_original(&self, content: &Arc<Content<S>>) {
        let weight = content.original.lock().as_ref().map(Weigh::weight);
        if let Some(weight) = weight {
            self.insert(Key::Original(content.id), Entry::Original(content.clone()), weight);
        }
    }

    /// One entry may not push out more than half of everything else.
    pub(crate) fn admits(&self, content: &Content<S>, weight: usize) -> bool {
        !content.is_discarded() && weight as u64 <= self.budget / 2
    }

    pub(crate) fn insert(&self, key: Key<S::VariantKey>, entry: Entry<S>, weight: usize) {
        let total = weight + ENTRY_OVERHEAD + 2 * size_of::<Key<S::VariantKey>>();
        self.lru
            .insert(key, Arc::new(Weighed { entry, weight: total.try_into().unwrap_or(u32::MAX) }));
        if weight >= LARGE_ENTRY {
            self.lru.run_pending_tasks();
        }
    }

    pub(crate) fn next_id(&self) -> u64 {
        self.next_id.fetch_add(1, Ordering::Relaxed)
    }

    /// Applies a purge and returns the number of held originals it affected. It is in force on
    /// return; the memory is freed by the next [`Cache::maintain`].
    pub fn purge(&self, purge: Purge) -> usize {
        let mut index = self.books.index.lock();
        if !purge.keys.is_empty() {
            self.last_key_purge.store(index.log.last() + 1, Ordering::SeqCst);
        }
        let affected = index.purge(purge);
        // Afterwards, so that whoever reads the new number also finds the purge applied.
        self.generation.fetch_add(1, Ordering::SeqCst);
        affected
    }

    /// Moves with every purge and every replaced variant. What was looked up after reading it may
    /// be reused, while fresh, for as long as it stays the same.
    pub fn generation(&self) -> u64 {
        self.generation.load(Ordering::SeqCst)
    }

    /// Frees purged and idle entries and evicts down to the budget. It may block for a while.
    pub fn maintain(&self) {
        self.lru.run_pending_tasks();
        let discarded = std::mem::take(&mut self.books.index.lock().discarded);
        for content in discarded {
            let variants = std::mem::take(&mut *content.variants.lock());
            let variants = variants.into_iter().map(|variant| Key::Variant(content.id, variant));
            for key in variants.chain([Key::Original(content.id), Key::Scratch(content.id)]) {
                self.lru.invalidate(&key);
            }
        }
        self.trim_scratch();
        self.lru.run_pending_tasks();
    }

    pub fn usage(&self) -> Usage {
        let indexed = self.books.index.lock().len();
        Usage { bytes: self.lru.weighted_size(), entries: self.lru.entry_count(), indexed }
    }
}
