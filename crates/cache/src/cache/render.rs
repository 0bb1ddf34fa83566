//! Variants, and one render for all who want the same one.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::sync::watch;

use super::{Entry, Key};
use crate::cache::Cache;
use crate::entry::content::{Content, Rendered, Running};
use crate::entry::record::Record;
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
            self.cache.store_variant(&self.content, self.key.clone(), variant.clone());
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
        match &self.lru.get(&Key::Variant(record.content.id, key.clone()))?.entry {
            Entry::Variant(variant, _) => Some(variant.clone()),
            _ => None,
        }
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

    /// Swaps in a better encoding. Returns false if the variant was purged or evicted meanwhile.
    pub fn replace_variant(
        &self,
        record: &Record<S>,
        key: &S::VariantKey,
        variant: S::Variant,
    ) -> bool {
        let replaced = self.lru.contains_key(&Key::Variant(record.content.id, key.clone()))
            && self.store_variant(&record.content, key.clone(), Arc::new(variant));
        self.generation.fetch_add(replaced.into(), Ordering::SeqCst);
        replaced
    }

    fn store_variant(
        &self,
        content: &Arc<Content<S>>,
        key: S::VariantKey,
        variant: Arc<S::Variant>,
    ) -> bool {
        let weight = variant.weight();
        let admitted = self.admits(content, weight);
        if admitted {
            content.variants.lock().insert(key.clone());
            self.insert(
                Key::Variant(content.id, key),
                Entry::Variant(variant, content.clone()),
                weight,
            );
        }
        admitted
    }
}
