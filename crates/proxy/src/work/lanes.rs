//! Which job runs next. This is only the bookkeeping; [`pool`](super::pool) has the threads.
//!
//! Each lane has its own threads, so no job waits for a worker behind one of another order of
//! cost. The kernel shares the cores among the lanes by their niceness: the cheaper go first, and
//! the dearer are slowed and never stopped.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// Within its lane, a job lets cheaper ones pass for this many times its cost.
const PATIENCE: u32 = 4;
const LONGEST_PATIENCE: Duration = Duration::from_secs(3);
/// This part of the memory is for the quick lane alone.
const QUICK_PART: u64 = 6;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimate {
    pub(crate) time: Duration,
    pub(crate) memory: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lane {
    Quick,
    Middling,
    Slow,
}

impl Lane {
    pub(super) const ALL: [Self; 3] = [Self::Quick, Self::Middling, Self::Slow];

    /// The first job of a faster lane starts whatever else is running, so it must be modest in
    /// memory as well.
    pub(super) fn of(estimate: Estimate, budget: u64) -> Self {
        match estimate.time.as_millis() {
            ..150 if estimate.memory <= budget / 3 => Self::Quick,
            ..1500 if estimate.memory <= budget / 3 * 2 => Self::Middling,
            _ => Self::Slow,
        }
    }

    pub(super) fn niceness(self) -> i32 {
        [5, 7, 11][self as usize]
    }
}

struct Track<T> {
    /// By when each is due, then by number. With the memory that it takes.
    queue: BTreeMap<(Instant, u64), (T, u64)>,
    running: usize,
    memory: u64,
}

impl<T> Track<T> {
    /// When the first job was due, if the lane runs nothing and so that job waits for memory.
    fn starved_since(&self) -> Option<Instant> {
        self.queue.first_key_value().filter(|_| self.running == 0).map(|((due, _), _)| *due)
    }
}

pub(super) struct Lanes<T> {
    tracks: [Track<T>; 3],
    budget: u64,
    /// What refinement holds. It keeps no lane's first job waiting.
    pub(super) idle_memory: u64,
    submitted: u64,
}

impl<T> Lanes<T> {
    pub(super) fn new(budget: u64) -> Self {
        let tracks = [(); 3].map(|()| Track { queue: BTreeMap::new(), running: 0, memory: 0 });
        Self { tracks, budget, idle_memory: 0, submitted: 0 }
    }

    /// `arrived` is its request's time, so that a request does not start at the back for each step.
    pub(super) fn push(&mut self, job: T, estimate: Estimate, arrived: Instant) {
        self.submitted += 1;
        let due = arrived + estimate.time.saturating_mul(PATIENCE).min(LONGEST_PATIENCE);
        let track = &mut self.tracks[Lane::of(estimate, self.budget) as usize];
        track.queue.insert((due, self.submitted), (job, estimate.memory));
    }

    /// The lane's next job with its memory, if that may start. `spare` is what the cache can lend.
    pub(super) fn start(&mut self, lane: Lane, spare: impl FnOnce() -> u64) -> Option<(T, u64)> {
        let (&(due, _), &(_, memory)) = self.tracks[lane as usize].queue.first_key_value()?;
        if !self.may_start(lane, due, memory, spare) {
            return None;
        }
        let track = &mut self.tracks[lane as usize];
        track.running += 1;
        track.memory += memory;
        track.queue.pop_first().map(|(_, job)| job)
    }

    fn may_start(
        &self,
        lane: Lane,
        due: Instant,
        memory: u64,
        spare: impl FnOnce() -> u64,
    ) -> bool {
        let [_, middling, slow] = &self.tracks;
        let is_first = self.tracks[lane as usize].running == 0;
        let fits = self.memory().saturating_add(memory) <= self.budget;
        let rival = match lane {
            Lane::Quick => return is_first || fits,
            Lane::Middling => slow,
            Lane::Slow => middling,
        };
        // Or a stream of smaller jobs would take all memory as it comes free.
        if rival.starved_since().is_some_and(|since| since < due) {
            return false;
        }
        let wanted = (middling.memory + slow.memory).saturating_add(memory);
        let theirs = self.budget - self.budget / QUICK_PART;
        match is_first {
            true if lane == Lane::Middling => true,
            // One that is larger than all there is waits for no more than an empty lane beside it.
            true => rival.running == 0 || wanted <= theirs + spare(),
            false => fits && wanted <= theirs,
        }
    }

    pub(super) fn finish(&mut self, lane: Lane, memory: u64) {
        self.tracks[lane as usize].running -= 1;
        self.tracks[lane as usize].memory -= memory;
    }

    /// Takes the jobs that `is_unwanted` picks out of every queue.
    pub(super) fn weed(&mut self, is_unwanted: impl Fn(&T) -> bool) -> Vec<T> {
        let mut weeded = Vec::new();
        for track in &mut self.tracks {
            weeded.extend(
                track.queue.extract_if(.., |_, (job, _)| is_unwanted(job)).map(|(_, (job, _))| job),
            );
        }
        weeded
    }

    pub(super) fn queued_in(&self, lane: Lane) -> usize {
        self.tracks[lane as usize].queue.len()
    }

    pub(super) fn queued(&self) -> usize {
        self.tracks.iter().map(|track| track.queue.len()).sum()
    }

    pub(super) fn running(&self) -> usize {
        self.tracks.iter().map(|track| track.running).sum()
    }

    pub(super) fn memory(&self) -> u64 {
        self.idle_memory + self.tracks.iter().map(|track| track.memory).sum::<u64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Clockwork(Lanes<&'static str>, Instant);

    impl Clockwork {
        fn new() -> Self {
            Self(Lanes::new(600), Instant::now())
        }

        fn push(&mut self, name: &'static str, at_ms: u64, cost_ms: u64, memory: u64) {
            let estimate = Estimate { time: Duration::from_millis(cost_ms), memory };
            self.0.push(name, estimate, self.1 + Duration::from_millis(at_ms));
        }

        fn start(&mut self, lane: Lane, spare: u64) -> Option<&'static str> {
            self.0.start(lane, || spare).map(|(name, _)| name)
        }
    }

    #[test]
    fn a_cheap_job_passes_a_dearer_one_only_for_a_while() {
        let mut lanes = Clockwork::new();
        lanes.push("dear", 0, 100, 1);
        lanes.push("soon after", 300, 10, 1);
        lanes.push("long after", 400, 10, 1);
        let order = [(); 3].map(|()| lanes.start(Lane::Quick, 0).unwrap());
        assert_eq!(order, ["soon after", "dear", "long after"]);
    }

    #[test]
    fn a_quick_job_starts_beside_one_that_has_all_the_memory() {
        let mut lanes = Clockwork::new();
        for (name, cost_ms, memory) in [("huge", 9000, 5000), ("a", 50, 100), ("b", 50, 100)] {
            lanes.push(name, 0, cost_ms, memory);
        }
        assert_eq!(lanes.start(Lane::Slow, 0), Some("huge"));
        assert_eq!([lanes.start(Lane::Quick, 0), lanes.start(Lane::Quick, 0)], [Some("a"), None]);
    }

    #[test]
    fn only_a_lanes_first_job_passes_the_budget_and_a_slow_one_by_what_the_cache_can_lend() {
        let mut lanes = Clockwork::new();
        lanes.push("a", 0, 500, 200);
        assert_eq!(lanes.start(Lane::Middling, 0), Some("a"));
        lanes.push("large", 0, 9000, 400);
        assert_eq!(
            [lanes.start(Lane::Slow, 99), lanes.start(Lane::Slow, 100)],
            [None, Some("large")]
        );
        lanes.push("b", 1, 500, 200);
        assert_eq!(lanes.start(Lane::Middling, 9999), None);
        lanes.0.finish(Lane::Middling, 200);
        assert_eq!(lanes.start(Lane::Middling, 0), Some("b"));
    }

    #[test]
    fn a_large_job_gets_its_memory_under_a_stream_of_smaller_ones() {
        let mut lanes = Clockwork::new();
        lanes.push("small", 0, 200, 100);
        assert_eq!(lanes.start(Lane::Middling, 0), Some("small"));
        lanes.push("large", 0, 9000, 450);
        let passed = (1..100).take_while(|tenth| {
            assert_eq!(lanes.start(Lane::Slow, 0), None);
            lanes.push("small", tenth * 100, 200, 100);
            let started = lanes.start(Lane::Middling, 0).is_some();
            lanes.0.finish(Lane::Middling, 100);
            started
        });
        assert_eq!(passed.count(), 22);
        assert_eq!(lanes.start(Lane::Slow, 0), Some("large"));
    }
}
