//! Rendering, on threads of its own so that a hit never waits for it.

mod pool;
mod refine;
mod task;

pub(crate) use self::pool::Pool;
pub(crate) use self::refine::Refiner;
pub(crate) use self::task::{Task, produce};

/// Lets the network threads go first. Only Linux gives a thread a niceness of its own.
fn lower_priority(by: i32) {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::nice(by) {
        tracing::debug!(%error, "the thread's priority could not be lowered");
    }
    #[cfg(not(target_os = "linux"))]
    let _ = by;
}
