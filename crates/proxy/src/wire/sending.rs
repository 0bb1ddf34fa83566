//! The budget for response bodies that only their connections still hold.
//!
//! A body that the cache holds too costs nothing more. To tell the two apart, this keeps exactly one
//! reference to each buffer being sent, which all its readers share. If that is the only one left,
//! the buffer counts.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use parking_lot::Mutex;
use prometheus_client::metrics::counter::Counter;

use super::activity::Activity;

/// The socket takes an HTTP/1 body of this size at once, and there is one at a time.
const UNCOUNTED: usize = 64 << 10;
/// An HTTP/2 client can hold back many, by its windows.
const UNCOUNTED_MULTIPLEXED: usize = 4 << 10;
/// Socket buffers take about this much from a client that reads nothing.
const UNREAD_BYTES: u64 = 1 << 20;
/// A reader's speed says nothing before this.
const TRIAL: Duration = Duration::from_millis(100);
/// The buffers are looked over whenever this part of the budget has been added.
const REVIEW_PART: u64 = 32;

pub(crate) struct SendBudget {
    books: Mutex<Books>,
    closed: Counter,
}

#[derive(Default)]
struct Books {
    /// By address and length.
    buffers: HashMap<(usize, usize), Buffer>,
    limit: u64,
    unreviewed: u64,
    last_reader: u64,
}

struct Buffer {
    bytes: Arc<Bytes>,
    readers: HashMap<u64, Reader>,
}

struct Reader {
    connection: Arc<Activity>,
    began: Instant,
    written_before: u64,
}

/// Owns a body for as long as the connection needs it.
struct Sending {
    bytes: Arc<Bytes>,
    reader: u64,
    budget: Arc<SendBudget>,
}

fn identity(bytes: &Bytes) -> (usize, usize) {
    (bytes.as_ptr().addr(), bytes.len())
}

impl AsRef<[u8]> for Sending {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Sending {
    fn drop(&mut self) {
        let (mut books, identity) = (self.budget.books.lock(), identity(&self.bytes));
        let Some(buffer) = books.buffers.get_mut(&identity) else { return };
        buffer.readers.remove(&self.reader);
        if buffer.readers.is_empty() {
            books.buffers.remove(&identity);
        }
    }
}

impl Reader {
    /// Bytes a second. Among equals, the one that began first is the slower.
    fn speed(&self) -> (u64, Instant) {
        let read = (self.connection.written() - self.written_before).saturating_sub(UNREAD_BYTES);
        let time = self.began.elapsed();
        (
            if time < TRIAL { u64::MAX } else { (read as f64 / time.as_secs_f64()) as u64 },
            self.began,
        )
    }
}

impl Buffer {
    fn counts(&self) -> bool {
        self.bytes.is_unique() && self.readers.values().any(|it| !it.connection.is_expelled())
    }
}

impl SendBudget {
    /// `closed` counts the connections that it closes.
    pub(crate) fn new(limit: u64, closed: Counter) -> Arc<Self> {
        Arc::new(Self { books: Mutex::new(Books { limit, ..Books::default() }), closed })
    }

    /// Takes effect at the next review.
    pub(crate) fn resize(&self, limit: u64) {
        self.books.lock().limit = limit;
    }

    pub(super) fn covers(length: u64, multiplexed: bool) -> bool {
        length as usize > if multiplexed { UNCOUNTED_MULTIPLEXED } else { UNCOUNTED }
    }

    /// The same body, followed until it has been written or its connection has closed.
    pub(super) fn follow(self: &Arc<Self>, body: Bytes, connection: &Arc<Activity>) -> Bytes {
        let mut guard = self.books.lock();
        let books = &mut *guard;
        books.last_reader += 1;
        books.unreviewed += body.len() as u64;
        let new = || Buffer { bytes: Arc::new(body.clone()), readers: HashMap::new() };
        let buffer = books.buffers.entry(identity(&body)).or_insert_with(new);
        let (began, written_before) = (Instant::now(), connection.written());
        buffer.readers.insert(
            books.last_reader,
            Reader { connection: connection.clone(), began, written_before },
        );
        let sending = Sending {
            bytes: buffer.bytes.clone(),
            reader: books.last_reader,
            budget: self.clone(),
        };
        let is_due = books.unreviewed > books.limit / REVIEW_PART;
        drop((guard, body));
        if is_due {
            self.review();
        }
        Bytes::from_owner(sending)
    }

    /// Closes the slowest readers until the rest fits, and returns the bytes that count then. It has
    /// to run now and then, since an eviction makes a body count.
    pub(crate) fn review(&self) -> u64 {
        let mut books = self.books.lock();
        books.unreviewed = 0;
        let mut counted: Vec<_> = books.buffers.values().filter(|buffer| buffer.counts()).collect();
        let mut bytes: u64 = counted.iter().map(|buffer| buffer.bytes.len() as u64).sum();
        if bytes <= books.limit {
            return bytes;
        }
        counted.sort_by_cached_key(|buffer| buffer.readers.values().map(Reader::speed).max());
        // The fastest stays, so a body larger than the whole budget can still be sent.
        counted.pop();
        for buffer in counted {
            if bytes <= books.limit {
                break;
            }
            bytes -= buffer.bytes.len() as u64;
            let readers = buffer.readers.values();
            self.closed.inc_by(readers.filter(|reader| reader.connection.expel()).count() as u64);
        }
        bytes
    }
}
