//! Every budget that a request can wait for, in the one order in which they are taken.
//!
//! | | what | bounded by | held until |
//! |---|---|---|---|
//! | 1 | a place in a lane's [waiting room](super::waiting_room) | a sixth of `download_memory` for each slow lane | the render ends |
//! | 2 | a call of the route's [script](super::scripts), which takes 3 and 4 for each of its fetches | 16 for each route | it returns |
//! | 3 | a turn at the origin | `origin_requests` | the download ends |
//! | 4 | download memory, as the bytes arrive | `download_memory`, with a share for each origin | the render ends |
//! | 5 | a worker and its memory, to probe and then to render | [the lanes](super::lanes), `render_memory` | the job ends |
//! | 6 | send memory | `send_memory` | the body is written |
//!
//! Nothing waits for one of these while it holds a later one, so they cannot deadlock. A first fetch
//! does not know its lane yet, and starts at 2. It then takes a place only if one is free, and else
//! gives up its original and starts again at 1. Nothing waits for 6: past it, slow readers are closed.
//! What cannot wait and passes its budget is [borrowed](super::lenders) from the others.
//!
//! A request has one [`Deadline`] for all of its waiting. If it is in any line at that moment, it
//! gets 503. If its download or render is under way then, it is never refused afterwards. Work that
//! all its requests have left is dropped from its line, or stopped at its next stage.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use focalis_cache::Download;
use focalis_origin::{DownloadBudget, Intake, Lease};
use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout_at};

use super::fetchers::Fetchers;
use super::lanes::{Estimate, Lane};
use super::lenders::Lenders;
use super::pool::Pool;
use super::probe::Probe;
use super::task::Task;
use super::waiting_room::{Place, Seat, WaitingRoom};
use crate::config::{Config, Limits, Location, OriginConfig};
use crate::observe::metrics::Metrics;
use crate::store::{Cache, Images};
use crate::wire::failure::Failure;
use crate::wire::sending::SendBudget;

/// The time that one request has.
#[derive(Clone, Copy)]
pub(crate) struct Deadline {
    arrived: Instant,
    queue_timeout: Duration,
    render_timeout: Duration,
}

impl Deadline {
    pub(crate) fn from_now(limits: &Limits) -> Self {
        let (queue_timeout, render_timeout) = (limits.queue_timeout, limits.render_timeout);
        Self { arrived: Instant::now(), queue_timeout, render_timeout }
    }

    pub(crate) fn at(self) -> Instant {
        self.arrived + self.queue_timeout
    }

    /// `None` once the request has been seen through it.
    pub(crate) fn ahead(self) -> Option<Instant> {
        Some(self.at()).filter(|at| Instant::now() < *at)
    }

    pub(crate) async fn in_line<T>(self, wait: impl Future<Output = T>) -> Result<T, Failure> {
        match self.ahead() {
            Some(at) => timeout_at(at, wait).await.map_err(|_| Failure::overloaded()),
            None => Ok(wait.await),
        }
    }
}

/// Hands out each origin's turns and its share of the download memory. They outlast a reload.
pub(crate) struct Gates {
    downloads: DownloadBudget,
    turns: Mutex<HashMap<(String, usize), Weak<Semaphore>>>,
}

/// The way to one origin.
pub(crate) struct Gate {
    turns: Arc<Semaphore>,
    pub(crate) intake: Intake,
    is_local: bool,
}

impl Gates {
    pub(crate) fn new(limits: &Limits) -> Self {
        Self { downloads: DownloadBudget::new(limits.download_memory), turns: Mutex::default() }
    }

    pub(crate) fn open(&self, name: &str, origin: &OriginConfig, config: &Config) -> Gate {
        let limits = &config.limits;
        let most = origin.max_requests.unwrap_or(limits.origin_requests);
        let mut known = self.turns.lock();
        let kept = known.entry((name.into(), most)).or_default();
        let turns = kept.upgrade().unwrap_or_else(|| Arc::new(Semaphore::new(most)));
        *kept = Arc::downgrade(&turns);
        Gate {
            turns,
            intake: self.intake(config),
            is_local: matches!(origin.location, Location::Directory(_)),
        }
    }

    pub(crate) fn intake(&self, config: &Config) -> Intake {
        let limits = &config.limits;
        Intake::new(self.downloads.clone(), limits.max_source_size, limits.origin_timeout)
            .with_download_timeout(limits.download_timeout)
            .with_rivals(config.origins.len() > 1)
    }
}

impl Gate {
    /// Step 4, for an original that comes from the cache. It may be evicted while it waits.
    pub(crate) async fn lease(&self, bytes: usize, deadline: Deadline) -> Result<Lease, Failure> {
        let in_line = AtomicBool::new(false);
        Ok(deadline.in_line(self.intake.reserve(bytes as u64, Some(&in_line))).await??)
    }
}

pub(crate) struct Admission {
    pub(crate) gates: Gates,
    rooms: [WaitingRoom; 3],
    pub(super) pool: Arc<Pool>,
    pub(crate) sending: Arc<SendBudget>,
    lenders: Arc<Lenders>,
    fetchers: Fetchers,
    metrics: Arc<Metrics>,
}

impl Admission {
    pub(crate) fn start(
        config: &Config,
        gates: Gates,
        cache: Arc<Cache>,
        metrics: Arc<Metrics>,
    ) -> std::io::Result<Self> {
        let limits = &config.limits;
        // The quick lane gives its memory back as fast as anything could use it.
        let room = |lane| if lane == Lane::Quick { u64::MAX } else { limits.download_memory / 6 };
        let sending = SendBudget::new(limits.send_memory, metrics.slow_readers.clone());
        let lenders =
            Arc::new(Lenders::new(cache, sending.clone(), gates.downloads.clone(), limits));
        Ok(Self {
            gates,
            rooms: Lane::ALL.map(|lane| WaitingRoom::new(lane, room(lane))),
            pool: Pool::start(config, lenders.clone(), metrics.clone())?,
            sending,
            lenders,
            fetchers: Fetchers::start(config.settings.workers)?,
            metrics,
        })
    }

    fn room(&self, estimate: Estimate) -> &WaitingRoom {
        &self.rooms[Lane::of(estimate, self.pool.memory) as usize]
    }

    /// The seat of an original that already waits for another render of this order of cost.
    pub(crate) fn seat_of(&self, estimate: Estimate, digest: &[u8; 32]) -> Option<Arc<Seat>> {
        self.room(estimate).seat_of(digest)
    }

    /// Step 1. `held` is a place from before the source was fetched again, and `download` is given
    /// up if there is a wait.
    pub(crate) async fn place(
        &self,
        estimate: Estimate,
        bytes: usize,
        held: Option<Place>,
        download: &mut Option<Download<Images>>,
        deadline: Deadline,
    ) -> Result<Place, Failure> {
        let room = self.room(estimate);
        if let Some(place) = held.or_else(|| room.free_place(bytes)) {
            return Ok(place);
        }
        *download = None;
        deadline.in_line(room.next_place(bytes)).await?.ok_or_else(Failure::internal)
    }

    pub(crate) fn sit(
        &self,
        digest: [u8; 32],
        place: Place,
        download: Download<Images>,
    ) -> Arc<Seat> {
        self.rooms[place.lane as usize].sit(digest, place, download)
    }

    /// Step 3, and then the fetch, which takes step 4. It is shared, so each of its requests watches
    /// `in_line` and its own deadline. The limit here is for a revalidation that nobody waits for.
    pub(crate) async fn fetch<T: Send + 'static>(
        &self,
        gate: &Gate,
        revalidates: bool,
        in_line: &AtomicBool,
        deadline: Deadline,
        fetch: impl Future<Output = T> + Send + 'static,
    ) -> Result<T, Failure> {
        // A look at a local file is part of a hit, which must not wait behind misses.
        if gate.is_local && revalidates {
            return Ok(fetch.await);
        }
        in_line.store(true, Ordering::SeqCst);
        let turn = gate.turns.acquire();
        let _turn = if revalidates { deadline.in_line(turn).await? } else { turn.await };
        in_line.store(false, Ordering::SeqCst);
        self.fetchers.run(fetch).await.ok_or_else(Failure::internal)
    }

    /// Step 5, for a file that has arrived. The download memory bounds how many can wait.
    pub(crate) async fn probe<T: Send + 'static>(
        &self,
        estimate: Estimate,
        in_line: Arc<AtomicBool>,
        deadline: Deadline,
        examine: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Failure> {
        let (probe, answer) = Probe::new(Box::new(examine), in_line);
        let arrived = deadline.arrived.into_std();
        self.pool.submit(Arc::new(probe), estimate, arrived, deadline.render_timeout, false);
        answer.await.map_err(|_| Failure::internal())?
    }

    /// Step 5. The task's requests learn the result through the cache.
    pub(crate) fn render(&self, task: Task, estimate: Estimate, deadline: Deadline) {
        let (arrived, may_refuse) = (deadline.arrived.into_std(), deadline.ahead().is_some());
        self.pool.submit(Arc::new(task), estimate, arrived, deadline.render_timeout, may_refuse);
    }

    /// Enforces what only time can bring about. Call it a few times a second.
    pub(crate) fn sweep(&self) {
        self.pool.sweep();
        self.lenders.cover_connections(self.metrics.connections.get() as u64);
        self.sending.review();
    }

    pub(crate) fn measure(&self) {
        let (queued, render_memory) = self.pool.load();
        self.metrics.queue_depth.set(queued as i64);
        self.metrics.note_budget("download", self.gates.downloads.in_use());
        self.metrics.note_budget("render", render_memory);
        self.metrics.note_budget("send", self.sending.review());
    }
}

impl Drop for Admission {
    fn drop(&mut self) {
        self.pool.close();
    }
}
