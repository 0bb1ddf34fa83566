//! Finding content again by its digest, and noting what no record leads to any more.

use std::collections::HashMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use crate::entry::content::Content;
use crate::schema::Schema;

pub(crate) struct Contents<S: Schema> {
    by_digest: HashMap<[u8; 32], Weak<Content<S>>>,
    /// The table's length at which it is next cleared of content that is gone.
    sweep_at: usize,
    /// Content that has lost its last record, and whose memory is still to be freed.
    pub(crate) released: Vec<Arc<Content<S>>>,
}

impl<S: Schema> Contents<S> {
    pub(super) fn new() -> Self {
        Self { by_digest: HashMap::new(), sweep_at: 0, released: Vec::new() }
    }

    pub(crate) fn of(&mut self, digest: [u8; 32]) -> Arc<Content<S>> {
        let known = self.by_digest.get(&digest).and_then(Weak::upgrade);
        if let Some(content) = known.filter(|content| !content.is_discarded()) {
            return content;
        }
        if self.by_digest.len() >= self.sweep_at {
            self.by_digest.retain(|_, content| content.strong_count() > 0);
            self.sweep_at = 64 + self.by_digest.len() * 3 / 2;
        }
        let content = Content::new(digest);
        if S::SHARED_BY_DIGEST {
            self.by_digest.insert(content.digest, Arc::downgrade(&content));
        }
        content
    }

    pub(super) fn release(&mut self, content: &Arc<Content<S>>) {
        if content.holders.fetch_sub(1, Ordering::SeqCst) == 1 {
            if !S::SHARED_BY_DIGEST {
                content.discard();
            }
            self.released.push(content.clone());
        }
    }

    /// The origin has answered for a source that had this content. If nothing leads to it now, it
    /// was replaced or withdrawn, and its variants would only take room.
    pub(crate) fn drop_if_replaced(&mut self, former: &Weak<Content<S>>) {
        if let Some(content) = former.upgrade().filter(|content| !content.is_held()) {
            content.discard();
            self.released.push(content);
        }
    }
}
