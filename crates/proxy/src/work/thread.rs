//! The threads that do heavy work below the network's priority.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

/// Codecs and the SVG renderer recurse, and a stack overflow would end the process.
const STACK_BYTES: usize = 32 << 20;

/// Only Linux gives a thread a niceness of its own.
pub(super) fn lower_priority(by: i32) {
    if cfg!(target_os = "linux")
        && let Err(error) = rustix::process::nice(by)
    {
        tracing::debug!(%error, "the thread's priority could not be lowered");
    }
}

pub(super) fn spawn(
    name: &str,
    niceness: i32,
    work: impl FnOnce() + Send + 'static,
) -> std::io::Result<()> {
    let thread = std::thread::Builder::new().name(name.into()).stack_size(STACK_BYTES);
    let lowered = move || {
        lower_priority(niceness);
        work();
    };
    thread.spawn(lowered).map(drop)
}

/// A thread's time, less what it has spent waiting for a core. A large render gives way to small
/// ones, and is not to be refused for that. Any thread can read it.
pub(super) struct RunClock {
    began: Instant,
    /// Where there is none, the clock is the wall's.
    scheduler: Option<File>,
}

impl RunClock {
    pub(super) fn of_this_thread() -> Self {
        Self { began: Instant::now(), scheduler: File::open("/proc/thread-self/schedstat").ok() }
    }

    pub(super) fn now(&self) -> Duration {
        self.began.elapsed().saturating_sub(self.waited().unwrap_or_default())
    }

    /// The second of the scheduler's three numbers.
    fn waited(&self) -> Option<Duration> {
        let mut text = [0; 64];
        let length = self.scheduler.as_ref()?.read_at(&mut text, 0).ok()?;
        let nanoseconds = str::from_utf8(&text[..length]).ok()?.split(' ').nth(1)?;
        nanoseconds.parse().ok().map(Duration::from_nanos)
    }
}
