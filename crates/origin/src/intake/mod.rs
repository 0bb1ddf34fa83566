//! Downloads within a size limit, a time limit and a shared memory budget.

pub(crate) mod budget;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use futures::{Stream, StreamExt};
use tokio::time::{Instant, timeout, timeout_at};

use self::budget::{Account, DownloadBudget, Lease, Want};
use crate::error::Error;

const BLOCK_BYTES: u64 = 256 << 10;
/// For a caller that does not watch the wait itself.
const LONGEST_WAIT_FOR_ROOM: Duration = Duration::from_secs(10);
/// Copying more than this would hold up the thread's other connections.
const LARGEST_INLINE_COPY: u64 = 4 << 20;

#[derive(Debug)]
#[non_exhaustive]
pub struct Body {
    pub bytes: Bytes,
    pub lease: Lease,
    /// The origin marked the end only by closing, which a dropped connection does too.
    pub unframed: bool,
}

/// The limits on every fetch from one origin. Its clones count as the same origin in the budget.
#[derive(Debug, Clone)]
pub struct Intake {
    account: Account,
    max_bytes: u64,
    longest_silence: Duration,
    longest_download: Duration,
}

/// The time that one fetch has. Waiting for room is not the origin's fault and does not count.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Deadline {
    longest_silence: Duration,
    end: Instant,
}

impl Deadline {
    /// Waits for the origin's next sign of life.
    pub(crate) async fn run<T>(self, work: impl Future<Output = T>) -> Result<T, Error> {
        let limit = self.end.min(Instant::now() + self.longest_silence);
        timeout_at(limit, work).await.map_err(|_| Error::TimedOut)
    }
}

impl Intake {
    /// `timeout` is for a whole fetch.
    pub fn new(budget: DownloadBudget, max_bytes: u64, timeout: Duration) -> Self {
        let account = budget.open_account();
        Self { account, max_bytes, longest_silence: timeout, longest_download: timeout }
    }

    /// Lets a steady download take this long. The first timeout then bounds each silence.
    pub fn with_download_timeout(self, longest_download: Duration) -> Self {
        Self { longest_download, ..self }
    }

    /// Says whether other origins use the same budget, for which this one must then leave room.
    pub fn with_rivals(mut self, has_rivals: bool) -> Self {
        self.account.has_rivals = has_rivals;
        self
    }

    pub(crate) fn at_most(&self, max_bytes: u64) -> Self {
        Self { max_bytes, ..self.clone() }
    }

    pub(crate) fn deadline(&self) -> Deadline {
        Deadline {
            longest_silence: self.longest_silence,
            end: Instant::now() + self.longest_download,
        }
    }

    fn check_size(&self, bytes: u64) -> Result<(), Error> {
        if bytes > self.max_bytes { Err(Error::TooLarge { limit: self.max_bytes }) } else { Ok(()) }
    }

    /// Waits for room for a source of known size. `in_line` is as in [`Request`](crate::Request).
    pub async fn reserve(&self, bytes: u64, in_line: Option<&AtomicBool>) -> Result<Lease, Error> {
        self.check_size(bytes)?;
        let mut lease = self.account.lease();
        self.extend(&mut lease, Want { bytes, rest: bytes, is_guess: false }, in_line).await?;
        lease.complete();
        Ok(lease)
    }

    async fn extend(
        &self,
        lease: &mut Lease,
        want: Want,
        in_line: Option<&AtomicBool>,
    ) -> Result<(), Error> {
        let Some(granted) = lease.extend(want) else { return Ok(()) };
        let patience = match in_line {
            Some(_) => self.longest_download.max(LONGEST_WAIT_FOR_ROOM),
            None => LONGEST_WAIT_FOR_ROOM,
        };
        in_line.inspect(|flag| flag.store(true, Ordering::SeqCst));
        let answer = timeout(patience, granted).await;
        in_line.inspect(|flag| flag.store(false, Ordering::SeqCst));
        answer.ok().and_then(Result::ok).ok_or(Error::Busy)
    }

    /// Reads a whole body. `length` is what the origin announced; the limit is on what arrives.
    pub(crate) async fn download(
        &self,
        mut chunks: impl Stream<Item = Result<Bytes, Error>> + Unpin,
        length: Option<u64>,
        mut deadline: Deadline,
        in_line: Option<&AtomicBool>,
    ) -> Result<Body, Error> {
        self.check_size(length.unwrap_or(0))?;
        // Blocks, because a buffer that grows leaves its old copies behind on the way to the limit.
        // One of a known length takes memory only where it is written to.
        let (mut blocks, mut lease) = (Vec::<Vec<u8>>::new(), self.account.lease());
        let (mut received, mut leased) = (0, 0);
        while let Some(chunk) = deadline.run(chunks.next()).await? {
            let chunk = chunk?;
            received += chunk.len() as u64;
            self.check_size(received)?;
            if received > leased {
                let (want, began) = (next_want(leased, received, length), Instant::now());
                self.extend(&mut lease, want, in_line).await?;
                leased += want.bytes;
                deadline.end += began.elapsed();
            }
            let mut rest = &chunk[..];
            if let Some(block) = blocks.last_mut() {
                let fitting;
                (fitting, rest) = rest.split_at(rest.len().min(block.capacity() - block.len()));
                block.extend_from_slice(fitting);
            }
            if !rest.is_empty() {
                let capacity = length.filter(|_| blocks.is_empty()).unwrap_or(BLOCK_BYTES);
                let mut block = Vec::with_capacity(rest.len().max(capacity as usize));
                block.extend_from_slice(rest);
                blocks.push(block);
            }
        }
        if length.is_some_and(|length| length != received) {
            let detail = format!("got {received} of {length:?} bytes");
            return Err(Error::Failed { reason: "its answer was cut short", detail });
        }
        let bytes = match &mut blocks[..] {
            // The cache weighs the length, so no spare capacity may stay behind it.
            [only] if only.len() == only.capacity() => std::mem::take(only),
            _ if received <= LARGEST_INLINE_COPY => blocks.concat(),
            _ => tokio::task::spawn_blocking(move || join(blocks, received))
                .await
                .map_err(|error| Error::failed("reading was interrupted", &error))?,
        };
        lease.complete();
        Ok(Body { bytes: bytes.into(), lease, unframed: false })
    }
}

/// A download of unknown length is taken to be half done.
fn next_want(leased: u64, received: u64, length: Option<u64>) -> Want {
    let known = length.filter(|length| *length >= received);
    let end = known.unwrap_or(2 * received.next_multiple_of(BLOCK_BYTES));
    let bytes = received.next_multiple_of(BLOCK_BYTES).min(end) - leased;
    Want { bytes, rest: end - leased, is_guess: known.is_none() }
}

/// Frees each block once it is copied.
fn join(blocks: Vec<Vec<u8>>, length: u64) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(length as usize);
    blocks.into_iter().for_each(|block| bytes.extend_from_slice(&block));
    bytes
}
