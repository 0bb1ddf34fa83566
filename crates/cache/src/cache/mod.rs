//! The cache itself, and its upkeep.

pub(crate) mod fetch;
mod landing;
pub(crate) mod render;
mod restore;
mod scratch;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::Mutex;

use crate::archive::Archive;
use crate::entry::content::{Content, Kept};
use crate::entry::record::{Download, Record};
use crate::entry::view::View;
use crate::index::{Index, Views};
use crate::ledger::{Kind, Ledger, Line, Share, Stamp};
use crate::purge::log::PurgeHistory;
use crate::purge::{Identity, Purge, Reach};
use crate::schema::{Schema, Weigh};

/// Small entries are evicted in batches, so the budget may be passed by this until the next upkeep.
const SLACK: u64 = 256 << 10;
/// A request does only so much eviction, and leaves the rest to the next.
const ROUNDS_PER_INSERT: usize = 16;

/// Where an entry of the ledger is kept.
enum Owner<S: Schema> {
    View(Arc<str>),
    Original(Arc<Content<S>>),
    Scratch(Arc<Content<S>>),
    Variant(Arc<Content<S>>, S::VariantKey),
}

/// Originals and variants under one byte budget. Call [`Cache::maintain`] a few times a second.
pub struct Cache<S: Schema> {
    views: Arc<Views<S>>,
    index: Mutex<Index<S>>,
    ledger: Ledger<Owner<S>>,
    /// The number of the newest purge that named a key.
    last_key_purge: AtomicU64,
    generation: AtomicU64,
    next_id: AtomicU64,
}

/// How full the cache is.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Usage {
    pub bytes: u64,
    pub entries: u64,
    /// The names and terms in the purge index.
    pub indexed: usize,
    pub scratch: Share,
    pub originals: Share,
    pub variants: Share,
    /// One for each view, with its source's record.
    pub records: Share,
}

impl<S: Schema> Cache<S> {
    pub fn new(budget: u64) -> Arc<Self> {
        Self::assemble(budget, None, PurgeHistory::default())
    }

    fn assemble(
        budget: u64,
        archive: Option<Arc<dyn Archive<S>>>,
        history: PurgeHistory,
    ) -> Arc<Self> {
        let views = Arc::new(Views::default());
        Arc::new(Self {
            index: Mutex::new(Index::new(views.clone(), archive, history)),
            views,
            ledger: Ledger::new(budget),
            last_key_purge: AtomicU64::new(0),
            generation: AtomicU64::new(0),
            next_id: AtomicU64::new(0),
        })
    }

    /// The view of this name. `identify` runs only if it is new, and must depend on nothing but
    /// the name; `ttl` likewise. A view is not evicted for as long as the caller keeps it.
    pub fn view(
        &self,
        name: &str,
        ttl: Duration,
        identify: impl FnOnce() -> Identity,
    ) -> Arc<View<S>> {
        if let Some(view) = self.views.get(name) {
            view.stamp.touch();
            return view.clone();
        }
        self.make_room();
        let identity = identify();
        self.register(&mut self.index.lock(), name, identity, ttl)
    }

    fn register(
        &self,
        index: &mut Index<S>,
        name: &str,
        identity: Identity,
        ttl: Duration,
    ) -> Arc<View<S>> {
        index.view(name).unwrap_or_else(|| {
            let view = index.register(name.into(), identity, ttl);
            let owner = Owner::View(view.name.clone());
            self.ledger.add(Kind::Record, view.own_weight(), view.stamp.clone(), owner);
            view
        })
    }

    /// A record lives as long as its views, so they carry its weight.
    fn charge(&self, view: &View<S>, record: &Record<S>) {
        if view.charged.load(Ordering::Relaxed) != record.weight {
            view.charged.store(record.weight, Ordering::Relaxed);
            self.ledger.reweigh(&view.stamp, view.own_weight() + record.weight);
        }
    }

    /// The record's bytes, unless they were evicted.
    pub fn original(&self, record: &Record<S>) -> Option<Download<S>> {
        Some(Download { original: record.content.original()?, lease: None })
    }

    /// Takes back a record's bytes that were kept elsewhere, if there is room.
    pub fn restore_original(&self, record: &Record<S>, original: &S::Original) {
        self.keep_original(&record.content, original);
        self.make_room();
    }

    /// Safe under the index lock. [`Cache::make_room`] must follow once that is released.
    fn keep_original(&self, content: &Arc<Content<S>>, original: &S::Original) {
        let (mut kept, weight) = (content.original.lock(), original.weight());
        if let Some(same) = &*kept {
            same.stamp.touch();
        } else if !content.is_discarded() && self.ledger.admits(Kind::Original, weight) {
            let stamp = Stamp::new();
            self.ledger.add(
                Kind::Original,
                weight,
                stamp.clone(),
                Owner::Original(content.clone()),
            );
            *kept = Some(Kept { value: original.clone(), stamp });
        }
    }

    /// Must not be called under any lock.
    fn make_room(&self) {
        let rounds = std::iter::from_fn(|| self.ledger.take_excess(SLACK));
        rounds.take(ROUNDS_PER_INSERT).flatten().for_each(|line| self.evict(line));
    }

    fn evict(&self, Line { item, stamp, .. }: Line<Owner<S>>) {
        // The owner may hold a successor by now.
        let is_it = |other: &Arc<Stamp>| Arc::ptr_eq(other, &stamp);
        match item {
            Owner::View(name) => self.index.lock().retire(name),
            Owner::Original(content) => {
                drop(content.original.lock().take_if(|it| is_it(&it.stamp)))
            }
            Owner::Scratch(content) => drop(content.scratch.lock().take_if(|it| is_it(&it.stamp))),
            Owner::Variant(content, key) => {
                let mut variants = content.variants.write();
                if variants.get(&key).is_some_and(|it| is_it(&it.stamp)) {
                    variants.remove(&key);
                }
                if variants.len() * 4 < variants.capacity() {
                    variants.shrink_to_fit();
                }
            }
        }
    }

    fn next_id(&self) -> u64 {
        self.next_id.fetch_add(1, Ordering::Relaxed)
    }

    /// Applies a purge and returns the number of held originals it affected. It is in force on
    /// return; the memory is freed by the next [`Cache::maintain`].
    pub fn purge(&self, purge: Purge) -> usize {
        self.purge_and_report(purge).held
    }

    /// [`Cache::purge`], for a caller that has to pass it on to other caches.
    pub fn purge_and_report(&self, purge: Purge) -> Reach {
        let mut index = self.index.lock();
        if !purge.keys.is_empty() {
            self.last_key_purge.store(index.log.last() + 1, Ordering::SeqCst);
        }
        let reach = index.purge(purge);
        // Afterwards, so that whoever reads the new number also finds the purge applied.
        self.generation.fetch_add(1, Ordering::SeqCst);
        reach
    }

    /// Moves with every purge and every replaced variant. What was looked up after reading it may
    /// be reused, while fresh, for as long as it stays the same.
    pub fn generation(&self) -> u64 {
        self.generation.load(Ordering::SeqCst)
    }

    /// Frees what purges left behind and evicts down to the budget. It may block for a while.
    pub fn maintain(&self) {
        self.index.lock().resume_retiring();
        let released = std::mem::take(&mut self.index.lock().contents.released);
        for content in released.iter().filter(|content| !content.is_held()) {
            // The fetch that makes the variants reachable again brings the original along.
            let original = content.original.lock().take().map(|kept| kept.stamp);
            let scratch = content.scratch.lock().take().map(|kept| kept.stamp);
            let variants =
                content.is_discarded().then(|| std::mem::take(&mut *content.variants.write()));
            let variants = variants.into_iter().flatten().map(|(_, kept)| kept.stamp);
            variants.chain(original).chain(scratch).for_each(|stamp| self.ledger.remove(&stamp));
        }
        while let Some(evicted) = self.ledger.take_excess(0) {
            evicted.into_iter().for_each(|line| self.evict(line));
        }
    }

    /// The part of the budget that no variant or record takes.
    pub fn spare(&self) -> u64 {
        self.ledger.spare()
    }

    /// From now on, scratch and originals leave this much of the budget to other uses.
    pub fn lend(&self, bytes: u64) {
        self.ledger.lend(bytes);
        self.make_room();
    }

    pub fn usage(&self) -> Usage {
        let (indexed, shares) = (self.index.lock().len(), self.ledger.shares());
        let [scratch, originals, variants, records] = shares;
        let bytes = shares.iter().map(|share| share.bytes).sum();
        let entries = shares.iter().map(|share| share.entries).sum();
        Usage { bytes, entries, indexed, scratch, originals, variants, records }
    }
}
