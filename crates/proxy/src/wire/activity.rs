//! Telling a slow or idle connection from a busy one.
//!
//! Requests and I/O only set flags, and a watchdog reads them once a second. So a hit costs no
//! timer and no look at the clock.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::Notify;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// A request is being answered, under its own timeouts.
    Working,
    /// The client is not reading.
    Sending,
    /// A request has begun to arrive, or the first has yet to.
    Receiving,
    Idle,
}

#[derive(Default)]
pub(super) struct Activity {
    in_flight: AtomicUsize,
    has_served: AtomicBool,
    multiplexed: AtomicBool,
    progressed: AtomicBool,
    received_since_answer: AtomicBool,
    send_blocked: AtomicBool,
    written: AtomicU64,
    expelled: AtomicBool,
    /// The connection is expelled, or the listener needs the room unless a request has arrived.
    pub(super) dismissal: Notify,
}

/// Held while a request is being answered.
pub(super) struct InFlight(Arc<Activity>);

impl InFlight {
    pub(super) fn activity(&self) -> &Arc<Activity> {
        &self.0
    }
}

impl Drop for InFlight {
    fn drop(&mut self) {
        self.0.in_flight.fetch_sub(1, Relaxed);
        self.0.received_since_answer.store(false, Relaxed);
        self.0.progressed.store(true, Relaxed);
    }
}

impl Activity {
    pub(super) fn begin(self: &Arc<Self>, multiplexed: bool) -> InFlight {
        self.in_flight.fetch_add(1, Relaxed);
        self.has_served.store(true, Relaxed);
        self.multiplexed.store(multiplexed, Relaxed);
        InFlight(self.clone())
    }

    pub(super) fn has_served(&self) -> bool {
        self.has_served.load(Relaxed)
    }

    pub(super) fn written(&self) -> u64 {
        self.written.load(Relaxed)
    }

    /// Has the connection closed, whatever it is doing. False if it was told before.
    pub(super) fn expel(&self) -> bool {
        let is_news = !self.expelled.swap(true, Relaxed);
        self.dismissal.notify_one();
        is_news
    }

    pub(super) fn is_expelled(&self) -> bool {
        self.expelled.load(Relaxed)
    }

    pub(super) fn is_multiplexed(&self) -> bool {
        self.multiplexed.load(Relaxed)
    }

    /// The phase, and whether anything moved forward since the last look. Receiving does not
    /// count, or a byte now and then would hold a connection for ever.
    pub(super) fn look(&self) -> (Phase, bool) {
        // HTTP/2 sends frames between requests, which are not the start of one.
        let request_begun = self.received_since_answer.load(Relaxed) && !self.is_multiplexed();
        let phase = if self.in_flight.load(Relaxed) > 0 {
            Phase::Working
        } else if self.send_blocked.load(Relaxed) {
            Phase::Sending
        } else if request_begun || !self.has_served() {
            Phase::Receiving
        } else {
            Phase::Idle
        };
        (phase, self.progressed.swap(false, Relaxed))
    }

    fn note_write(&self, result: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        self.send_blocked.store(result.is_pending(), Relaxed);
        if let Poll::Ready(Ok(written)) = result {
            // Only the connection's own task writes.
            self.written.store(self.written() + written as u64, Relaxed);
        }
        // Answering a handshake or an HTTP/2 ping takes a few bytes and is no progress either.
        if matches!(result, Poll::Ready(Ok(written)) if written > 128) && self.has_served() {
            self.progressed.store(true, Relaxed);
        }
        result
    }
}

pub(super) struct Watched {
    pub(super) stream: TcpStream,
    pub(super) activity: Arc<Activity>,
}

impl AsyncRead for Watched {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let result = Pin::new(&mut self.stream).poll_read(context, buffer);
        if result.is_ready() {
            self.activity.received_since_answer.store(true, Relaxed);
        }
        result
    }
}

impl AsyncWrite for Watched {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let result = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.activity.note_write(result)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let result = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.activity.note_write(result)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
