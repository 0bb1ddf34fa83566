//! Taking records back from an archive, under the purge promise.

use std::sync::Arc;

use tokio::time::Instant;

use super::Cache;
use crate::archive::{Archive, Provenance};
use crate::entry::record::{Record, Version};
use crate::entry::view::{Held, View};
use crate::purge::log::PurgeHistory;
use crate::schema::Schema;

impl<S: Schema> Cache<S> {
    /// A cache that tells `archive` of its records. To take back those of an earlier cache, it needs
    /// that cache's whole [`Cache::history`].
    pub fn with_archive(
        budget: u64,
        archive: Arc<dyn Archive<S>>,
        history: PurgeHistory,
    ) -> Arc<Self> {
        Self::assemble(budget, Some(archive), history)
    }

    pub fn history(&self) -> PurgeHistory {
        self.index.lock().log.clone()
    }

    /// Gives the view's source its archived record, unless a purge has selected it since or
    /// something newer is known. An `unconfirmed` record is served once the origin confirms it, or
    /// if the origin fails. Returns whether the record is held now.
    pub fn restore(
        &self,
        view: &View<S>,
        version: Version<S>,
        provenance: Provenance,
        unconfirmed: bool,
    ) -> bool {
        let Provenance { fetched_after, validated_at, views } = provenance;
        let mut index = self.index.lock();
        if !view.slot.state.read().untouched {
            return false;
        }
        // The names that shared this source share it again, so a purge of one reaches all.
        for (name, identity, ttl) in views {
            self.register(&mut index, &name, identity, ttl);
        }
        let content = index.contents.of(version.digest);
        let mut record = Record::new(version, content, fetched_after);
        // A clock that went backwards says nothing about the record's age.
        let validated_at =
            validated_at.elapsed().ok().and_then(|age| Instant::now().checked_sub(age));
        record.unconfirmed = unconfirmed || validated_at.is_none();
        record.validated_at = validated_at.unwrap_or(record.validated_at);
        let mut state = view.slot.state.write();
        index.hold(&view.slot, &mut state, Held::Found(Arc::new(record)));
        for view in state.views.clone().iter().filter_map(|name| self.views.get(name)) {
            index.judge(&view.slot, &mut state, &view.identity);
        }
        state.record().is_some()
    }
}
