//! The requests that wait for one piece of shared work.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::watch;
use tokio::time::{Instant, timeout_at};

/// The work's side: it learns whether anybody waits, and says whether it is itself waiting in line.
#[derive(Clone)]
pub(crate) struct Audience {
    seats: watch::Sender<()>,
    pub(crate) in_line: Arc<AtomicBool>,
}

/// A request's side. Dropping it withdraws the request's interest.
pub(crate) struct Attendance {
    _seat: watch::Receiver<()>,
    in_line: Arc<AtomicBool>,
}

impl Audience {
    pub(crate) fn new(in_line: bool) -> Self {
        Self { seats: watch::Sender::new(()), in_line: Arc::new(in_line.into()) }
    }

    pub(crate) fn attend(&self) -> Attendance {
        Attendance { _seat: self.seats.subscribe(), in_line: self.in_line.clone() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.seats.is_closed()
    }

    pub(crate) async fn emptied(&self) {
        self.seats.closed().await;
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.seats.same_channel(&other.seats)
    }
}

impl Attendance {
    /// `None` if the work is still in line at the deadline. Work that is under way then is awaited.
    pub(crate) async fn wait<T>(
        &self,
        deadline: Option<Instant>,
        result: impl Future<Output = T>,
    ) -> Option<T> {
        let mut result = pin!(result);
        if let Some(deadline) = deadline {
            match timeout_at(deadline, &mut result).await {
                Ok(result) => return Some(result),
                Err(_) if self.in_line.load(Ordering::SeqCst) => return None,
                Err(_) => {}
            }
        }
        Some(result.await)
    }
}
