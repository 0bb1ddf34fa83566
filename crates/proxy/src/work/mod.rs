//! Rendering, on threads of its own so that a hit never waits for it.

mod pool;
mod refine;
mod task;

use focalis_core::Plan;
use http::HeaderValue;

pub(crate) use self::pool::Pool;
pub(crate) use self::refine::Refiner;
pub(crate) use self::task::{Task, produce};
use crate::wire::reply::header_value;

/// Weak, because encoders and their effort may differ while the picture is the same.
pub(crate) fn etag(digest: &[u8; 32], plan: &Plan) -> HeaderValue {
    let hash = blake3::keyed_hash(digest, &plan.digest());
    header_value(format!("W/\"{}\"", &hash.to_hex()[..24]))
}

/// Lets the network threads go first. Only Linux gives a thread a niceness of its own.
fn lower_priority(by: i32) {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::nice(by) {
        tracing::debug!(%error, "the thread's priority could not be lowered");
    }
    #[cfg(not(target_os = "linux"))]
    let _ = by;
}
