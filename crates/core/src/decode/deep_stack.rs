//! A thread for renderers that recurse further than the caller's stack may allow.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::model::error::{Error, Result};
use crate::model::kind::Kind;

/// Enough for the deepest drawing that is not refused, many times over. Only what is used gets
/// committed.
const STACK_BYTES: usize = 64 << 20;
const WATCH_PERIOD: Duration = Duration::from_millis(10);

/// The caller's own thread calls `watch` now and then, until `work` is done.
pub(super) fn on_deep_stack<T: Send>(
    kind: Kind,
    watch: impl Fn(),
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let (working, ended) = mpsc::channel::<()>();
    let work = move || {
        let _working = working;
        work()
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name(kind.name().into()).stack_size(STACK_BYTES);
        let running = (thread.spawn_scoped(scope, work))
            .map_err(|error| Error::codec(&format!("from {}", kind.title()), error))?;
        while ended.recv_timeout(WATCH_PERIOD) == Err(RecvTimeoutError::Timeout) {
            watch();
        }
        running.join().unwrap_or_else(|_| Err(Error::decoder_panicked()))
    })
}
