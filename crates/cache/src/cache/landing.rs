//! What becomes of a fetch's answer: it is stored unless a purge has overtaken it.

use std::sync::Arc;

use tokio::time::Instant;

use crate::cache::Cache;
use crate::entry::content::Content;
use crate::entry::flight::{Landed, Landing};
use crate::entry::record::{Fetched, Record};
use crate::entry::view::{Held, Slot};
use crate::purge::log::Verdict;
use crate::schema::Schema;

impl<S: Schema> Cache<S> {
    pub(crate) fn land(
        &self,
        slot: &Slot<S>,
        id: u64,
        started_after: u64,
        answer: Result<Fetched<S>, S::Error>,
    ) -> Landing<S> {
        let mut index = self.books.index.lock();
        let mut state = slot.state.write();
        // A purge that found the slot has taken the flight away, and with it the right to store.
        let flight = state.flight.take_if(|flight| flight.id == id).filter(|_| state.views > 0);
        let (version, download) = match answer {
            Ok(Fetched::Changed(version, download)) => (version, Some(download)),
            Ok(Fetched::Unchanged(version)) => (version, None),
            Ok(Fetched::Missing(lifetime)) => {
                if flight.is_some() {
                    let missing = Held::Missing {
                        since: Instant::now(),
                        lifetime,
                        fetched_after: started_after,
                    };
                    index.hold(slot, &mut state, missing);
                }
                return Ok(Landed::missing(self.key_purged_since(started_after)));
            }
            // What was missing stays so during an outage, or whatever stands in for it would fail.
            Err(error)
                if S::is_outage(&error) && flight.is_some() && state.held.renew_missing() =>
            {
                return Ok(Landed::missing(false));
            }
            Err(error) => {
                if flight.is_some() && !S::is_outage(&error) {
                    index.hold(slot, &mut state, Held::Nothing);
                }
                return Err(error);
            }
        };
        let verdict = index.log.judge(started_after, |purge| {
            purge.selects_key(&version.keys)
                && state.routes.iter().any(|route| purge.covers_route(route))
        });
        let overtaken = flight.is_none() || verdict == Verdict::Purged;
        let keep = !overtaken && version.policy.storable;
        let same = state.record().filter(|held| keep && held.version().digest == version.digest);
        let changed = same.is_none();
        let fetched_after =
            same.filter(|_| download.is_none()).map_or(started_after, |held| held.fetched_after);
        let content =
            same.map_or_else(|| Content::new(self.next_id()), |held| held.content.clone());
        let record = Arc::new(Record::new(version, content, fetched_after));
        if verdict == Verdict::Stale || flight.as_ref().is_some_and(|flight| flight.soft_purged) {
            record.mark_stale();
        }
        if !keep {
            record.content.discard();
        } else if let Some(download) = &download {
            // Before the record is visible, or a request could find it and fetch the bytes again.
            self.keep_original(&record.content, &download.original);
        }
        if flight.is_some() {
            index.hold(
                slot,
                &mut state,
                if keep { Held::Found(record.clone()) } else { Held::Nothing },
            );
        }
        drop((state, index));
        if download.is_some() {
            self.charge_original(&record.content);
        }
        Ok(Arc::new(Landed { record: Some(record), download, changed, overtaken }))
    }
}
