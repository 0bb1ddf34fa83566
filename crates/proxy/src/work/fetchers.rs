//! The threads that talk to remote origins.
//!
//! A download copies, decrypts and perhaps inflates megabytes. On the network threads, every hit
//! would wait behind each download that has bytes to read.

use tokio::runtime::{Builder, Handle, Runtime, RuntimeFlavor};

use super::thread;

/// Below hits, and above every render, which may be waiting for these bytes.
const NICENESS: i32 = 3;
const WORKERS_PER_THREAD: usize = 4;

pub(super) struct Fetchers {
    handle: Handle,
    /// Taken to be shut down, which must not block where it is dropped.
    runtime: Option<Runtime>,
}

impl Fetchers {
    pub(super) fn start(workers: usize) -> std::io::Result<Self> {
        // A program that embeds the edge in a single-threaded runtime keeps its one clock, which it
        // may pause.
        if let Ok(handle) = Handle::try_current()
            && handle.runtime_flavor() == RuntimeFlavor::CurrentThread
        {
            return Ok(Self { handle, runtime: None });
        }
        let runtime = Builder::new_multi_thread()
            .worker_threads(workers.div_ceil(WORKERS_PER_THREAD))
            .thread_name("fetch")
            .on_thread_start(|| thread::lower_priority(NICENESS))
            .enable_all()
            .build()?;
        Ok(Self { handle: runtime.handle().clone(), runtime: Some(runtime) })
    }

    /// Dropping the result ends the work. `None` if it panicked.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl Future<Output = T> + Send + 'static,
    ) -> Option<T> {
        tokio_util::task::AbortOnDropHandle::new(self.handle.spawn(work)).await.ok()
    }
}

impl Drop for Fetchers {
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}
