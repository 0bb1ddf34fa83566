//! Variants, and one render for all who want the same one.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::sync::watch;
use tokio::time::Instant;

use super::Owner;
use crate::cache::Cache;
use crate::entry::audience::{Attendance, Audience};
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
pub struct Pending<S: Schema> {
    result: watch::Receiver<Option<Rendered<S>>>,
    attendance: Attendance,
}

impl<S: Schema> Pending<S> {
    fn on(running: &Running<S>) -> Self {
        Self { result: running.result.clone(), attendance: running.audience.attend() }
    }

    pub async fn wait(self) -> Result<Arc<S::Variant>, S::Error> {
        self.wait_by(None).await
    }

    /// Gives up at the deadline, unless the render has [begun](Fill::begin) by then.
    pub async fn wait_by(mut self, deadline: Option<Instant>) -> Result<Arc<S::Variant>, S::Error> {
        let result = async { self.result.wait_for(Option::is_some).await.ok()?.clone() };
        let result = self.attendance.wait(deadline, result).await.ok_or_else(S::overdue)?;
        result.unwrap_or_else(|| Err(S::interrupted()))
    }
}

/// The duty to deliver a variant. It does not depend on the request that took it on.
pub struct Fill<S: Schema> {
    cache: Arc<Cache<S>>,
    content: Arc<Content<S>>,
    key: S::VariantKey,
    result: watch::Sender<Option<Rendered<S>>>,
    audience: Audience,
}

impl<S: Schema> Fill<S> {
    /// Says that the render is no longer waiting in line.
    pub fn begin(&self) {
        self.audience.in_line.store(false, Ordering::SeqCst);
    }

    /// If nobody waits any more, makes sure that nobody can join, and returns true.
    pub fn abandon_if_unwanted(&self) -> bool {
        let mut renders = self.content.renders.lock();
        let unwanted = self.audience.is_empty();
        if unwanted {
            self.leave(&mut renders);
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

    fn leave(&self, renders: &mut HashMap<S::VariantKey, Running<S>>) {
        if renders.get(&self.key).is_some_and(|own| own.audience.is_same(&self.audience)) {
            renders.remove(&self.key);
        }
        if renders.is_empty() {
            renders.shrink_to_fit();
        }
    }
}

impl<S: Schema> Drop for Fill<S> {
    fn drop(&mut self) {
        self.leave(&mut self.content.renders.lock());
    }
}

impl<S: Schema> Cache<S> {
    pub fn variant(&self, record: &Record<S>, key: &S::VariantKey) -> Option<Arc<S::Variant>> {
        record.content.variants.read().get(key).map(Kept::used)
    }

    /// Joins a render that is already running. Unlike a claim, this needs no original.
    pub fn join(&self, record: &Record<S>, key: &S::VariantKey) -> Option<Pending<S>> {
        record.content.renders.lock().get(key).map(Pending::on)
    }

    pub fn claim(self: &Arc<Self>, record: &Record<S>, key: &S::VariantKey) -> Claim<S> {
        let mut renders = record.content.renders.lock();
        if let Some(running) = renders.get(key) {
            return Claim::Joined(Pending::on(running));
        }
        if let Some(variant) = self.variant(record, key) {
            return Claim::Ready(variant);
        }
        let ((result, announced), audience) = (watch::channel(None), Audience::new(true));
        let running = Running { result: announced, audience: audience.clone() };
        let pending = Pending::on(&running);
        renders.insert(key.clone(), running);
        let (cache, content, key) = (self.clone(), record.content.clone(), key.clone());
        Claim::Led(Fill { cache, content, key, result, audience }, pending)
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

    /// Drops a variant, so that it is rendered anew.
    pub fn forget_variant(&self, record: &Record<S>, key: &S::VariantKey) {
        let kept = record.content.variants.write().remove(key);
        kept.inspect(|kept| self.ledger.remove(&kept.stamp));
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
