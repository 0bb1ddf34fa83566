//! The threads that probe and render, and the watch over what they are running.

use std::any::Any;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use focalis_core::{AvifEncoder, Renderer};
use parking_lot::{Condvar, Mutex};

use super::lanes::{Estimate, Lane, Lanes};
use super::lenders::Lenders;
use super::thread::{self, RunClock};
use crate::config::Config;
use crate::observe::metrics::Metrics;
use crate::wire::failure::Failure;

/// Encoders gain little from more threads than this.
const MOST_THREADS_PER_RENDER: usize = 4;

/// Something for a worker to do, which others may look in on meanwhile.
pub(super) trait Job: Send + Sync {
    /// If nobody waits any more, makes sure that nobody can join, and returns true.
    fn abandon_if_unwanted(&self) -> bool;

    fn run(&self, bench: Workbench<'_>);

    /// Answers those who wait, whether or not the job is still running.
    fn fail(&self, failure: Failure);

    /// What it can share with another job on the same source.
    fn shared_pixels(&self) -> Option<Arc<dyn Any + Send + Sync>> {
        None
    }
}

pub(super) struct Workbench<'a> {
    pub(super) renderer: &'a mut Renderer,
    pub(super) threads: usize,
    pub(super) stop: &'a AtomicBool,
}

/// A job with the time that it may run.
type Queued = (Arc<dyn Job>, Duration);

struct Running {
    job: Arc<dyn Job>,
    stop: Arc<AtomicBool>,
    clock: Arc<RunClock>,
    began: Duration,
    timeout: Duration,
}

struct Started {
    job: Arc<dyn Job>,
    memory: u64,
    threads: usize,
    stop: Arc<AtomicBool>,
}

struct State {
    lanes: Lanes<Queued>,
    running: HashMap<ThreadId, Running>,
    closed: bool,
}

pub(super) struct Pool {
    state: Mutex<State>,
    /// One for each lane.
    changed: [Condvar; 3],
    workers: usize,
    pub(super) memory: u64,
    queue_length: usize,
    lenders: Arc<Lenders>,
    metrics: Arc<Metrics>,
}

impl Pool {
    pub(super) fn start(
        config: &Config,
        lenders: Arc<Lenders>,
        metrics: Arc<Metrics>,
    ) -> std::io::Result<Arc<Self>> {
        let (settings, limits) = (&config.settings, &config.limits);
        let (lanes, running) = (Lanes::new(limits.render_memory), HashMap::new());
        let pool = Arc::new(Self {
            state: Mutex::new(State { lanes, running, closed: false }),
            changed: Default::default(),
            workers: settings.workers,
            memory: limits.render_memory,
            queue_length: limits.queue_length,
            lenders,
            metrics,
        });
        for lane in (0..settings.workers).flat_map(|_| Lane::ALL) {
            let (pool, encoder) = (pool.clone(), settings.avif_encoder);
            thread::spawn("render", lane.niceness(), move || pool.work(lane, encoder))?;
        }
        Ok(pool)
    }

    pub(super) fn close(&self) {
        self.state.lock().closed = true;
        self.changed.iter().for_each(|lane| _ = lane.notify_all());
    }

    /// With `may_refuse`, the job fails at once if its lane's queue is full.
    pub(super) fn submit(
        &self,
        job: Arc<dyn Job>,
        estimate: Estimate,
        arrived: Instant,
        timeout: Duration,
        may_refuse: bool,
    ) {
        let lane = Lane::of(estimate, self.memory);
        let is_full =
            |state: &State| may_refuse && state.lanes.queued_in(lane) >= self.queue_length;
        let mut state = self.state.lock();
        let _unwanted =
            is_full(&state).then(|| state.lanes.weed(|(job, _)| job.abandon_if_unwanted()));
        if is_full(&state) {
            drop(state);
            return job.fail(Failure::overloaded());
        }
        state.lanes.push((job, timeout), estimate, arrived);
        drop(state);
        self.changed[lane as usize].notify_one();
    }

    /// Drops the work that nobody waits for, and stops what has run too long.
    pub(super) fn sweep(&self) {
        let mut state = self.state.lock();
        let _unwanted = state.lanes.weed(|(job, _)| job.abandon_if_unwanted());
        let mut overdue = Vec::new();
        for running in state.running.values().filter(|it| !it.stop.load(Ordering::Relaxed)) {
            if running.clock.now().saturating_sub(running.began) > running.timeout {
                overdue.push((running.job.clone(), running.timeout));
                self.metrics.stopped_renders.count("timeout");
            } else if running.job.abandon_if_unwanted() {
                running.stop.store(true, Ordering::Relaxed);
                self.metrics.stopped_renders.count("abandoned");
            }
        }
        self.wake_lanes(&state);
        drop(state);
        // The answer does not wait for the end of a stage. It comes first, so that it is the one kept.
        for (job, timeout) in overdue {
            let limit = humantime::format_duration(timeout);
            let message = format!("the picture takes longer than {limit} (limits.render_timeout)");
            job.fail(Failure::over_limit(message));
            let state = self.state.lock();
            let running = state.running.values().find(|running| Arc::ptr_eq(&running.job, &job));
            running.inspect(|running| running.stop.store(true, Ordering::Relaxed));
        }
    }

    /// The jobs that wait, and the memory of those that run.
    pub(super) fn load(&self) -> (usize, u64) {
        let state = self.state.lock();
        (state.lanes.queued(), state.lanes.memory())
    }

    /// Runs `work` on the caller's thread, if a worker is idle and the memory is free.
    pub(super) fn while_idle<T>(
        &self,
        memory: u64,
        work: impl FnOnce() -> T,
    ) -> Option<std::thread::Result<T>> {
        let mut state = self.state.lock();
        let lanes = &mut state.lanes;
        if lanes.queued() > 0
            || lanes.running() >= self.workers
            || lanes.memory() + memory > self.memory
        {
            return None;
        }
        lanes.idle_memory += memory;
        drop(state);
        let result = catch_unwind(AssertUnwindSafe(work));
        let mut state = self.state.lock();
        state.lanes.idle_memory -= memory;
        self.settle(&state);
        Some(result)
    }

    fn work(&self, lane: Lane, encoder: AvifEncoder) {
        let (clock, id) = (Arc::new(RunClock::of_this_thread()), std::thread::current().id());
        let (mut renderer, mut handed_on) = (Renderer::new(encoder), None);
        while let Some(Started { job, memory, threads, stop }) =
            self.take(lane, &clock, &mut handed_on)
        {
            let pixels = job.shared_pixels();
            drop(handed_on);
            let bench = Workbench { renderer: &mut renderer, threads, stop: &stop };
            let panicked = catch_unwind(AssertUnwindSafe(|| job.run(bench))).is_err();
            // Only the quick lane's allowance covers what a renderer keeps between jobs.
            if panicked || lane != Lane::Quick {
                renderer = Renderer::new(encoder);
            }
            // The next job may be another size of this picture, which a full cache has no room to
            // keep the pixels of.
            handed_on = pixels;
            let mut state = self.state.lock();
            let _ended = state.running.remove(&id);
            state.lanes.finish(lane, memory);
            self.settle(&state);
        }
    }

    fn take(
        &self,
        lane: Lane,
        clock: &Arc<RunClock>,
        handed_on: &mut Option<Arc<dyn Any + Send + Sync>>,
    ) -> Option<Started> {
        let mut state = self.state.lock();
        while !state.closed {
            let Some(((job, timeout), memory)) = state.lanes.start(lane, || self.lenders.spare())
            else {
                *handed_on = None;
                self.changed[lane as usize].wait(&mut state);
                continue;
            };
            if job.abandon_if_unwanted() {
                state.lanes.finish(lane, memory);
                continue;
            }
            let is_alone = state.lanes.running() == 1 && state.lanes.queued() == 0;
            let threads = if is_alone { self.workers.min(MOST_THREADS_PER_RENDER) } else { 1 };
            let (stop, clock) = (Arc::<AtomicBool>::default(), clock.clone());
            let running = Running {
                job: job.clone(),
                stop: stop.clone(),
                began: clock.now(),
                clock,
                timeout,
            };
            state.running.insert(std::thread::current().id(), running);
            self.settle(&state);
            return Some(Started { job, memory, threads, stop });
        }
        None
    }

    /// Follows every change to the memory in use.
    fn settle(&self, state: &State) {
        self.lenders.cover_renders(state.lanes.memory().saturating_sub(self.memory));
        self.wake_lanes(state);
    }

    fn wake_lanes(&self, state: &State) {
        for lane in Lane::ALL.into_iter().filter(|lane| state.lanes.queued_in(*lane) > 0) {
            self.changed[lane as usize].notify_one();
        }
    }
}
