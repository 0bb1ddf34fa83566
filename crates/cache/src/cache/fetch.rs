//! Getting a source: from what is held, or through one fetch for all who want it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;

use crate::cache::Cache;
use crate::entry::audience::{Attendance, Audience};
use crate::entry::flight::{Flight, Landing};
use crate::entry::record::{Download, Fetched, Record};
use crate::entry::view::View;
use crate::entry::view::{Held, Slot, SlotState};
use crate::freshness::Freshness;
use crate::schema::Schema;

/// A failure slower than this is not worth making the next request wait for.
const SLOW_FAILURE: Duration = Duration::from_secs(1);
/// How often a fetch that nobody waits for is looked at, to see whether it has come to a wait.
const DESERTION_CHECK: Duration = Duration::from_millis(100);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Record,
    /// The bytes as well, fetched again if they were evicted.
    Original,
}

/// How a source was obtained. `collapsed` means through another request's fetch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Fresh,
    /// Stale, while a revalidation runs.
    Updating {
        stale_by: Duration,
    },
    /// Stale, because the origin fails.
    Outage,
    Fetched {
        collapsed: bool,
    },
    Revalidated {
        changed: bool,
        collapsed: bool,
    },
}

pub struct Sourced<S: Schema> {
    /// `None` if the origin has no such source.
    pub record: Option<Arc<Record<S>>>,
    /// Present for [`Need::Original`], and whenever the bytes were just fetched.
    pub download: Option<Download<S>>,
    pub outcome: Outcome,
}

enum Boarding<S: Schema> {
    Served(Sourced<S>),
    Seated(Seat<S>),
}

/// A request's seat on a flight.
struct Seat<S: Schema> {
    landing: watch::Receiver<Option<Landing<S>>>,
    attendance: Attendance,
    started_after: u64,
    /// The last purge before the seat was taken.
    taken_after: u64,
    collapsed: bool,
    revalidates: bool,
}

impl<S: Schema> Cache<S> {
    /// Gets the view's source. `fetch` is given the record to revalidate, if there is one. What
    /// it returns is spawned, so it outlives a caller that gives up.
    pub async fn source<F>(
        self: &Arc<Self>,
        view: &Arc<View<S>>,
        need: Need,
        fetch: impl Fn(Option<Arc<Record<S>>>) -> F,
    ) -> Result<Sourced<S>, S::Error>
    where
        F: Future<Output = Result<Fetched<S>, S::Error>> + Send + 'static,
    {
        self.source_by(view, need, None, |held, _| fetch(held)).await
    }

    /// [`Cache::source`] for fetches that may have to wait their turn. `fetch` is also given a flag
    /// to set while it is in line. A request gives up if that is so at its deadline, and a fetch that
    /// is in line when its last request has gone is dropped.
    pub async fn source_by<F>(
        self: &Arc<Self>,
        view: &Arc<View<S>>,
        need: Need,
        deadline: Option<Instant>,
        fetch: impl Fn(Option<Arc<Record<S>>>, Arc<AtomicBool>) -> F,
    ) -> Result<Sourced<S>, S::Error>
    where
        F: Future<Output = Result<Fetched<S>, S::Error>> + Send + 'static,
    {
        let mut request_began_by = None;
        let sourced = loop {
            // A hit ends here, without the index lock.
            let held = self.usable(&view.slot.state.read(), view.ttl, need);
            if let Some(fresh) = held.filter(|held| held.outcome == Outcome::Fresh) {
                break fresh;
            }
            let mut seat = match self.board(view, need, &fetch) {
                Boarding::Served(held) => break held,
                Boarding::Seated(seat) => seat,
            };
            let began_by = *request_began_by.get_or_insert(seat.taken_after);
            let landing = async { seat.landing.wait_for(Option::is_some).await.ok()?.clone() };
            let deadline = deadline.filter(|deadline| Instant::now() < *deadline);
            let landing = seat.attendance.wait(deadline, landing).await;
            let landing = landing.unwrap_or_else(|| Some(Err(S::overdue())));
            let landed = match landing.unwrap_or_else(|| Err(S::interrupted())) {
                Ok(landed) => landed,
                Err(error) => break stand_in(view, need, &error).ok_or(error)?,
            };
            let download =
                landed.download.clone().or_else(|| held_download(landed.record.as_ref()?, need));
            let lacks_bytes =
                need == Need::Original && landed.record.is_some() && download.is_none();
            if lacks_bytes && !seat.collapsed && !seat.revalidates {
                // This fetch was given nothing to confirm, so another would bring no bytes either.
                return Err(S::interrupted());
            }
            if lacks_bytes || landed.overtaken && began_by > seat.started_after {
                continue;
            }
            let outcome = match seat.revalidates {
                true => Outcome::Revalidated { changed: landed.changed, collapsed: seat.collapsed },
                false => Outcome::Fetched { collapsed: seat.collapsed },
            };
            break Sourced { record: landed.record.clone(), download, outcome };
        };
        if let Some(record) = &sourced.record {
            self.charge(view, record);
        }
        Ok(sourced)
    }

    /// Makes sure that a fetch runs unless the slot is fresh. Only a request with nothing to
    /// serve meanwhile takes a seat on it.
    fn board<F>(
        self: &Arc<Self>,
        view: &View<S>,
        need: Need,
        fetch: impl Fn(Option<Arc<Record<S>>>, Arc<AtomicBool>) -> F,
    ) -> Boarding<S>
    where
        F: Future<Output = Result<Fetched<S>, S::Error>> + Send + 'static,
    {
        let index = self.index.lock();
        let mut state = view.slot.state.write();
        let mut held = self.usable(&state, view.ttl, need);
        if let Some(fresh) = held.take_if(|held| held.outcome == Outcome::Fresh) {
            return Boarding::Served(fresh);
        }
        let taken_after = index.log.last();
        let previous = state.record().filter(|record| satisfies(record, need)).cloned();
        let revalidates = previous.is_some();
        // A closed channel means that the flight's task died.
        if let Some(flight) =
            state.flight.as_ref().filter(|flight| flight.landing.has_changed().is_ok())
        {
            let (landing, started_after) = (flight.landing.clone(), flight.started_after);
            let attendance = flight.audience.attend();
            let seat = Seat {
                landing,
                attendance,
                started_after,
                taken_after,
                collapsed: true,
                revalidates,
            };
            return held.map_or(Boarding::Seated(seat), Boarding::Served);
        }
        state.untouched = false;
        let ((sender, landing), audience) = (watch::channel(None), Audience::new(false));
        let (id, started_after) = (self.next_id(), taken_after);
        let (attendance, own) = (audience.attend(), audience.clone());
        let flight =
            Flight { id, started_after, soft_purged: false, audience, landing: landing.clone() };
        state.flight = Some(flight);
        drop((state, index));

        let (cache, slot) = (self.clone(), view.slot.clone());
        let (fetching, is_awaited) = (fetch(previous.clone(), own.in_line.clone()), held.is_none());
        tokio::spawn(async move {
            let started = Instant::now();
            let answer = tokio::select! {
                biased;
                () = cache.deserted(&slot, id, &own), if is_awaited => return,
                answer = fetching => answer,
            };
            if let (Err(_), Some(previous)) = (&answer, &previous) {
                previous.origin_hangs.store(started.elapsed() >= SLOW_FAILURE, Ordering::Relaxed);
            }
            sender.send_replace(Some(cache.land(&slot, id, started_after, answer)));
        });
        let seat =
            Seat { landing, attendance, started_after, taken_after, collapsed: false, revalidates };
        held.map_or(Boarding::Seated(seat), Boarding::Served)
    }

    /// Ends once the flight is in line with nobody aboard, and nobody can board it any more.
    async fn deserted(&self, slot: &Slot<S>, id: u64, audience: &Audience) {
        loop {
            audience.emptied().await;
            if !audience.in_line.load(Ordering::SeqCst) {
                tokio::time::sleep(DESERTION_CHECK).await;
                continue;
            }
            let _index = self.index.lock();
            if audience.is_empty() {
                slot.state.write().flight.take_if(|flight| flight.id == id);
                return;
            }
        }
    }

    /// What the slot can serve without waiting for the origin.
    fn usable(&self, state: &SlotState<S>, ttl: Duration, need: Need) -> Option<Sourced<S>> {
        let record = match &state.held {
            Held::Found(record) => record,
            Held::Missing { since, lifetime, fetched_after }
                if since.elapsed() < *lifetime && !self.key_purged_since(*fetched_after) =>
            {
                return Some(Sourced { record: None, download: None, outcome: Outcome::Fresh });
            }
            Held::Missing { .. } | Held::Nothing => return None,
        };
        let policy = &record.version().policy;
        let outcome = match record.freshness(ttl) {
            _ if record.unconfirmed && !record.origin_hangs.load(Ordering::Relaxed) => return None,
            Freshness::Fresh if record.unconfirmed => Outcome::Outage,
            Freshness::Fresh => Outcome::Fresh,
            Freshness::Stale { by } if by < policy.stale_while_revalidate => {
                Outcome::Updating { stale_by: by }
            }
            Freshness::Stale { by }
                if by < policy.stale_if_error && record.origin_hangs.load(Ordering::Relaxed) =>
            {
                Outcome::Outage
            }
            Freshness::Stale { .. } => return None,
        };
        serve(record, need, outcome)
    }

    /// A missing source has no keys yet, so any purge by key may be announcing it.
    pub(super) fn key_purged_since(&self, purge: u64) -> bool {
        self.last_key_purge.load(Ordering::SeqCst) > purge
    }
}

/// The stale copy to serve in place of an error, if that is allowed.
fn stand_in<S: Schema>(view: &View<S>, need: Need, error: &S::Error) -> Option<Sourced<S>> {
    let state = view.slot.state.read();
    let record = state.record().filter(|_| S::is_outage(error))?;
    match record.freshness(view.ttl) {
        Freshness::Stale { by } if by >= record.version().policy.stale_if_error => None,
        _ => serve(record, need, Outcome::Outage),
    }
}

fn serve<S: Schema>(record: &Arc<Record<S>>, need: Need, outcome: Outcome) -> Option<Sourced<S>> {
    let download = held_download(record, need);
    (need == Need::Record || download.is_some()).then(|| Sourced {
        record: Some(record.clone()),
        download,
        outcome,
    })
}

fn satisfies<S: Schema>(record: &Record<S>, need: Need) -> bool {
    need == Need::Record || record.content.original.lock().is_some()
}

fn held_download<S: Schema>(record: &Arc<Record<S>>, need: Need) -> Option<Download<S>> {
    let original = (need == Need::Original).then(|| record.content.original())??;
    Some(Download { original, lease: None })
}
