//! For how long what a fetch has brought may be used, and what purges it.

use std::time::Duration;

use focalis_cache::{Fetched, Policy, Version};
use focalis_origin::Caching;
use tokio::time::Instant;

use super::{Fetch, File, Learnt};
use crate::delivery::points::{Entry, Reading};
use crate::delivery::route::implied_keys;
use crate::store::{Facts, Images, Tag};

const STALE_WHILE_REVALIDATE: Duration = Duration::from_secs(60);
const STALE_IF_ERROR: Duration = Duration::from_secs(86_400);
const MISSING_LIFETIME: Duration = Duration::from_secs(5);
/// For what is fetched while its origin may not have caught up with a purge.
const UNSETTLED_LIFETIME: Duration = Duration::from_secs(2);
/// For a source whose point could not be read.
const UNREAD_POINT_LIFETIME: Duration = Duration::from_secs(10);

impl Fetch {
    /// The routine look at a local file is part of a hit, which never asks the focal store.
    pub(super) fn entry_to_read(&self, file: &File) -> Option<Entry> {
        let (entry, period) = self.point.as_ref()?;
        let held = self
            .held
            .as_ref()
            .filter(|held| self.is_cheap_to_repeat(file) && !held.is_soft_purged());
        let read_at = held.and_then(|held| held.version().meta.store_read_at);
        read_at.is_none_or(|time| time.elapsed() >= *period).then(|| entry.clone())
    }

    fn is_cheap_to_repeat(&self, file: &File) -> bool {
        file.upstream.is_local() && self.script.is_none()
    }

    /// Whether a purge of the source, or of one of `more`, was so recent that the origin may lag.
    fn is_unsettled(
        &self,
        file: &File,
        began: Instant,
        keys: &[String],
        more: Option<Tag>,
    ) -> bool {
        let settle = self
            .script
            .as_ref()
            .map_or(file.upstream.settle, |(script, _)| script.longest_settle());
        !settle.is_zero()
            && self.store.recent.any_near(
                Tag::all(self.view.identity(), keys).chain(more),
                began,
                settle,
            )
    }

    pub(super) fn missing(&self, file: &File, began: Instant) -> Fetched<Images> {
        Fetched::Missing(match () {
            // A new file has to show promptly.
            () if self.is_cheap_to_repeat(file) => Duration::ZERO,
            () if self.is_unsettled(file, began, &[], Some(Tag::ANY_KEY)) => UNSETTLED_LIFETIME,
            () => MISSING_LIFETIME,
        })
    }

    fn lifetime(&self, caching: &Caching, scripted: Option<Duration>) -> Option<Duration> {
        let stated = caching
            .lifetime
            .map(|stated| if caching.partly_unstated { stated.min(self.ttl) } else { stated });
        let is_forbidden = caching.no_store
            || caching.private
            || caching.redirect_no_store
            || caching.redirect_private;
        let least = self.min_ttl.filter(|_| !is_forbidden).unwrap_or_default();
        let lifetime = scripted.filter(|_| !is_forbidden).or(stated)?;
        Some(lifetime.max(least).min(self.max_ttl.unwrap_or(Duration::MAX)))
    }

    pub(super) fn version(
        &self,
        mut meta: Facts,
        digest: [u8; 32],
        learnt: &Learnt,
    ) -> Version<Images> {
        let Learnt { found, point, began } = learnt;
        let (file, mut keys) = (&found.file, meta.metadata.surrogate_keys());
        if self.script.is_some() {
            keys.extend(
                found.keys.iter().cloned().chain(implied_keys(&file.upstream.location, &file.path)),
            );
            keys.sort_unstable();
            keys.dedup();
            meta.note_lookup(found.focal);
        }
        let held = self.held.as_ref().map(|held| &held.version().meta);
        match (point, held.and_then(|held| Some((held.stored_focal(), held.store_read_at?)))) {
            (Some(Reading::Current(focal) | Reading::Remembered(focal)), _) => {
                meta.note_stored_focal(*focal, *began)
            }
            (None, Some((focal, read_at))) => meta.note_stored_focal(focal, read_at),
            (None, None) => {}
        }
        // A refusal is nothing to hold on to.
        let never_stale = self.is_cheap_to_repeat(file) || meta.picture.is_err();
        let window = |stated: Option<Duration>, usual| {
            if never_stale { Duration::ZERO } else { stated.unwrap_or(usual) }
        };
        let caching = &meta.caching;
        let mut policy = Policy {
            lifetime: self.lifetime(caching, found.ttl),
            stale_while_revalidate: window(caching.stale_while_revalidate, STALE_WHILE_REVALIDATE),
            stale_if_error: window(caching.stale_if_error, STALE_IF_ERROR),
            storable: !caching.no_store && !caching.private,
        };
        if matches!(point, Some(Reading::Remembered(_))) && !self.is_cheap_to_repeat(file) {
            policy.lifetime = Some(policy.lifetime.unwrap_or(self.ttl).min(UNREAD_POINT_LIFETIME));
        }
        meta.is_unsettled = self.is_unsettled(file, *began, &keys, None);
        if meta.is_unsettled {
            policy.lifetime = Some(policy.lifetime.unwrap_or(self.ttl).min(UNSETTLED_LIFETIME));
            policy.stale_while_revalidate = Duration::ZERO;
        }
        meta.routinely_confirmed = self.held.as_ref().is_some_and(|held| {
            let fresh_but_for_a_restart =
                held.is_unconfirmed() && held.fresh_until(self.ttl) > Instant::now();
            !held.is_soft_purged()
                && point.is_none()
                && (self.is_cheap_to_repeat(file) || fresh_but_for_a_restart)
        });
        Version { meta, digest, keys, policy }
    }
}
