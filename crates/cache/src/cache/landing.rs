//! What becomes of a fetch's answer: it is stored unless a purge has overtaken it.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::Cache;
use crate::entry::content::Content;
use crate::entry::flight::{Landed, Landing};
use crate::entry::record::{Fetched, Record};
use crate::entry::view::{Held, Slot, SlotState};
use crate::index::Index;
use crate::purge::log::Verdict;
use crate::schema::Schema;

/// A source may be confirmed every second, and the archive need not hear of each time. Its copy is
/// only the staler for it.
const CONFIRMATION_ARCHIVE_PERIOD: Duration = Duration::from_secs(10);

impl<S: Schema> Cache<S> {
    pub(super) fn land(
        &self,
        slot: &Slot<S>,
        id: u64,
        started_after: u64,
        answer: Result<Fetched<S>, S::Error>,
    ) -> Landing<S> {
        let mut index = self.index.lock();
        let mut state = slot.state.write();
        // A purge that found the slot has taken the flight away, and with it the right to store.
        let flight =
            state.flight.take_if(|flight| flight.id == id).filter(|_| !state.views.is_empty());
        let (version, download) = match answer {
            Ok(Fetched::Changed(version, download)) => (version, Some(download)),
            Ok(Fetched::Unchanged(version)) => (version, None),
            Ok(Fetched::Missing(lifetime)) => {
                if flight.is_some() {
                    let (since, fetched_after) = (Instant::now(), started_after);
                    let missing = Held::Missing { since, lifetime, fetched_after };
                    accept(&mut index, slot, &mut state, missing);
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
                    accept(&mut index, slot, &mut state, Held::Nothing);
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
        let confirmed = same.filter(|_| download.is_none());
        let fetched_after = confirmed.map_or(started_after, |held| held.fetched_after);
        let is_routine = confirmed.is_some_and(|held| held.version().keys == version.keys)
            && state.archived_at.is_some_and(|at| at.elapsed() < CONFIRMATION_ARCHIVE_PERIOD);
        let content = match same {
            Some(held) => held.content.clone(),
            None if keep => index.contents.of(version.digest),
            None => Content::new(version.digest),
        };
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
        let held = if keep { Held::Found(record.clone()) } else { Held::Nothing };
        if is_routine || flight.is_some() && overtaken {
            index.hold(slot, &mut state, held);
        } else if flight.is_some() {
            accept(&mut index, slot, &mut state, held);
        }
        drop((state, index));
        self.make_room();
        Ok(Arc::new(Landed { record: Some(record), download, changed, overtaken }))
    }
}

/// Makes the origin's latest word the slot's.
fn accept<S: Schema>(
    index: &mut Index<S>,
    slot: &Slot<S>,
    state: &mut SlotState<S>,
    held: Held<S>,
) {
    let before_a_purge = std::mem::take(&mut state.former_content);
    index.hold(slot, state, held);
    for former in [before_a_purge, std::mem::take(&mut state.former_content)] {
        index.contents.drop_if_replaced(&former);
    }
    index.archive(slot, state);
}
