//! Variants, and one render for all who want the same one.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::sync::watch;

use super::Owner;
use crate::cache::Cache;
use crate::entry::content::{Content, Kept, Rendered, Running};
use crate::entry::record::Record;
use crate::ledger::{Kind, Stamp};
use crate::schema::{Schema, Weigh};

/// The caller's part in making a variant.
pub enum Claim<S: Schema> {
    /// It was finished a moment ago.
    Ready(Arc<S::Variant>),
    /// Another request is having it rendered.
    Joined(Pending<S>),
    /// The caller must have it rendered.
    Led(Fill<S>, Pending<S>),
}

/// An interest in a render. Dropping it withdraws the interest.
pub struct Pending<S: Schema>(watch::Receiver<Option<Rendered<S>>>);

impl<S: Schema> Pending<S> {
    pub async fn wait(mut self) -> Result<Arc<S::Variant>, S::Error> {
        let result = self.0.wait_for(Option::is_some).await.ok().and_then(|result| result.clone());
        result.unwrap_or_else(|| Err(S::interrupted()))
    }
}

/// The duty to deliver a variant. It does not depend on the request that took it on.
pub struct Fill<S: Schema> {
    cache: Arc<Cache<S>>,
    content: Arc<Content<S>>,
    key: S::VariantKey,
    result: Running<S>,
}

impl<S: Schema> Fill<S> {
    /// If nobody waits any more, makes sure that nobody can join, and returns true.
    pub fn abandon_if_unwanted(&self) -> bool {
        let mut renders = self.content.renders.lock();
        let unwanted = self.result.receiver_count() == 0;
        if unwanted && renders.get(&self.key).is_some_and(|own| own.same_channel(&self.result)) {
            renders.remove(&self.key);
        }
        unwanted
    }

    pub fn finish(self, result: Result<S::Variant, S::Error>) {
        let result = result.map(Arc::new);
        if let Ok(variant) = &result {
            self.cache.store_variant(&self.content, &self.key, variant.clone());
        }
        // Leave the table before waking anyone, or a retry could join the error it just got.
        let sender = self.result.clone();
        drop(self);
        sender.send_replace(Some(result));
    }
}

impl<S: Schema> Drop for Fill<S> {
    fn drop(&mut self) {
        let mut renders = self.content.renders.lock();
        if renders.get(&self.key).is_some_and(|own| own.same_channel(&self.result)) {
            renders.remove(&self.key);
        }
        if renders.is_empty() {
            renders.shrink_to_fit();
        }
    }
}

impl<S: Schema> Cache<S> {
    pub fn variant(&self, record: &Record<S>, key: &S::VariantKey) -> Option<Arc<S::Variant>> {
        record.content.variants.read().get(key).map(Kept::used)
    }

    /// Joins a render that is already running. Unlike a claim, this needs no original.
    pub fn join(&self, record: &Record<S>, key: &S::VariantKey) -> Option<Pending<S>> {
        record.content.renders.lock().get(key).map(|running| Pending(running.subscribe()))
    }

    pub fn claim(self: &Arc<Self>, record: &Record<S>, key: &S::VariantKey) -> Claim<S> {
        let mut renders = record.content.renders.lock();
        if let Some(running) = renders.get(key) {
            return Claim::Joined(Pending(running.subscribe()));
        }
        if let Some(variant) = self.variant(record, key) {
            return Claim::Ready(variant);
        }
        let (result, pending) = watch::channel(None);
        renders.insert(key.clone(), result.clone());
        let fill =
            Fill { cache: self.clone(), content: record.content.clone(), key: key.clone(), result };
        Claim::Led(fill, Pending(pending))
    }

    /// Swaps in a better encoding. Returns false if the variant was dropped or evicted meanwhile.
    pub fn replace_variant(
        &self,
        record: &Record<S>,
        key: &S::VariantKey,
        variant: S::Variant,
    ) -> bool {
        let mut variants = record.content.variants.write();
        let Some(kept) = variants.get_mut(key).filter(|_| !record.content.is_discarded()) else {
            return false;
        };
        self.ledger.reweigh(&kept.stamp, Self::variant_weight(&variant));
        kept.value = Arc::new(variant);
        self.generation.fetch_add(1, Ordering::SeqCst);
        true
    }

    /// Takes in a variant that needed no render, if there is room and it is not held already.
    pub fn restore_variant(
        &self,
        record: &Record<S>,
        key: &S::VariantKey,
        variant: Arc<S::Variant>,
    ) {
        self.store_variant(&record.content, key, variant);
    }

    fn store_variant(
        &self,
        content: &Arc<Content<S>>,
        key: &S::VariantKey,
        value: Arc<S::Variant>,
    ) {
        let (mut variants, weight) = (content.variants.write(), Self::variant_weight(&value));
        let is_wanted = !content.is_discarded() && !variants.contains_key(key);
        if is_wanted && self.ledger.admits(Kind::Variant, weight) {
            let (stamp, owner) = (Stamp::new(), Owner::Variant(content.clone(), key.clone()));
            self.ledger.add(Kind::Variant, weight, stamp.clone(), owner);
            variants.insert(key.clone(), Kept { value, stamp });
        }
        drop(variants);
        self.make_room();
    }

    /// The key is in the content's table, which has room for a few more.
    fn variant_weight(variant: &S::Variant) -> usize {
        variant.weight() + 4 * size_of::<S::VariantKey>()
    }
}
