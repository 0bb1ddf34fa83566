//! A fixed set of render threads behind a bounded queue and a budget of working memory.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use focalis_core::{AvifEncoder, Renderer};
use parking_lot::{Condvar, Mutex};

use super::{Task, lower_priority};
use crate::config::Config;

const NICENESS: i32 = 5;
/// Codecs and the SVG renderer recurse, and a stack overflow would end the process.
pub(super) const STACK_BYTES: usize = 32 << 20;
/// Encoders gain little from more threads than this.
const MOST_THREADS_PER_RENDER: usize = 4;

pub(crate) struct Pool(Arc<Shared>);

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
    workers: usize,
    memory: usize,
    queue_length: usize,
    queue_timeout: Duration,
}

#[derive(Default)]
struct State {
    /// With each task's working memory.
    queue: VecDeque<(Task, usize)>,
    running: usize,
    memory_in_use: usize,
    closed: bool,
}

impl Pool {
    pub(crate) fn start(config: &Config) -> std::io::Result<Self> {
        let pool = Self(Arc::new(Shared {
            state: Mutex::default(),
            changed: Condvar::new(),
            workers: config.settings.workers,
            memory: config.limits.render_memory as usize,
            queue_length: config.limits.queue_length,
            queue_timeout: config.limits.queue_timeout,
        }));
        for _ in 0..config.settings.workers {
            let (shared, encoder) = (pool.0.clone(), config.settings.avif_encoder);
            std::thread::Builder::new()
                .name("render".into())
                .stack_size(STACK_BYTES)
                .spawn(move || shared.work(encoder))?;
        }
        Ok(pool)
    }

    /// The task's waiters get a 503 if the queue is full.
    pub(crate) fn submit(&self, task: Task) {
        let memory = task.plan.working_bytes(&task.source);
        let mut state = self.0.state.lock();
        if state.queue.len() >= self.0.queue_length {
            state.queue.retain(|(queued, _)| !queued.fill.abandon_if_unwanted());
        }
        if state.queue.len() >= self.0.queue_length {
            drop(state);
            return task.shed();
        }
        state.queue.push_back((task, memory));
        self.0.changed.notify_one();
    }

    /// Drops the work that nobody waits for, and sheds what has waited too long. Without this, a
    /// few slow renders would hold every answer back.
    pub(crate) fn sweep(&self) {
        let mut state = self.0.state.lock();
        state.queue.retain(|(task, _)| !task.fill.abandon_if_unwanted());
        while let Some((task, _)) =
            state.queue.pop_front_if(|(task, _)| task.queued_at.elapsed() > self.0.queue_timeout)
        {
            task.shed();
        }
        if !state.queue.is_empty() {
            self.0.changed.notify_all();
        }
    }

    pub(crate) fn depth(&self) -> usize {
        self.0.state.lock().queue.len()
    }

    pub(super) fn has_idle_worker(&self) -> bool {
        let state = self.0.state.lock();
        state.queue.is_empty() && state.running < self.0.workers
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.0.state.lock().closed = true;
        self.0.changed.notify_all();
    }
}

impl Shared {
    fn work(&self, encoder: AvifEncoder) {
        lower_priority(NICENESS);
        let mut renderer = Renderer::new(encoder);
        while let Some((task, memory, threads)) = self.take() {
            // The task's waiters get an error when it is dropped, and the thread lives on.
            if catch_unwind(AssertUnwindSafe(|| task.run(&mut renderer, threads))).is_err() {
                renderer = Renderer::new(encoder);
            }
            let mut state = self.state.lock();
            state.running -= 1;
            state.memory_in_use -= memory;
            if state.queue.len() > 1 {
                self.changed.notify_all();
            }
        }
    }

    /// Tasks go in order, so that a large one is not starved. One that is larger than the whole
    /// budget runs alone.
    fn take(&self) -> Option<(Task, usize, usize)> {
        let mut state = self.state.lock();
        while !state.closed {
            let room = if state.running == 0 {
                usize::MAX
            } else {
                self.memory.saturating_sub(state.memory_in_use)
            };
            let Some((task, memory)) = state.queue.pop_front_if(|(_, memory)| *memory <= room)
            else {
                self.changed.wait(&mut state);
                continue;
            };
            if !task.fill.abandon_if_unwanted() {
                let alone = state.running == 0 && state.queue.is_empty();
                state.running += 1;
                state.memory_in_use += memory;
                return Some((
                    task,
                    memory,
                    if alone { self.workers.min(MOST_THREADS_PER_RENDER) } else { 1 },
                ));
            }
        }
        None
    }
}
