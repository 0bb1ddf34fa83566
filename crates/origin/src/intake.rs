//! Downloads within a size limit, a time limit and a shared memory budget.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures::{Stream, StreamExt};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout, timeout_at};

use crate::error::Error;

const UNIT: u64 = 1024;
const BLOCK_BYTES: u64 = 256 << 10;
const LONGEST_WAIT_FOR_ROOM: Duration = Duration::from_secs(10);

/// The memory that all downloads share, from their first byte until their [`Lease`] is dropped.
#[derive(Debug, Clone)]
pub struct DownloadBudget {
    units: Arc<Semaphore>,
    total_units: u32,
    /// Downloads of unknown length grow as they go, and could each end up waiting for another's
    /// room. So one at a time may pass the budget and finish.
    overdraft: Arc<Semaphore>,
}

impl DownloadBudget {
    pub fn new(bytes: u64) -> Self {
        let total_units = (bytes / UNIT).clamp(1, 1 << 28) as u32;
        let units = Arc::new(Semaphore::new(total_units as usize));
        Self { units, total_units, overdraft: Arc::new(Semaphore::new(1)) }
    }
}

/// A download's share of the budget.
#[derive(Debug, Default)]
pub struct Lease {
    permits: Vec<OwnedSemaphorePermit>,
    overdrawn: bool,
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Body {
    pub bytes: Bytes,
    pub lease: Lease,
    /// The origin marked the end only by closing, which a dropped connection does too.
    pub unframed: bool,
}

/// The limits on every fetch.
#[derive(Debug, Clone)]
pub struct Intake {
    budget: DownloadBudget,
    max_bytes: u64,
    timeout: Duration,
}

/// When one fetch runs out of time. Waiting for room is not the origin's fault and moves it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Deadline(Instant);

impl Deadline {
    pub(crate) async fn run<T>(self, work: impl Future<Output = T>) -> Result<T, Error> {
        timeout_at(self.0, work).await.map_err(|_| Error::TimedOut)
    }
}

impl Intake {
    pub fn new(budget: DownloadBudget, max_bytes: u64, timeout: Duration) -> Self {
        Self { budget, max_bytes, timeout }
    }

    pub(crate) fn deadline(&self) -> Deadline {
        Deadline(Instant::now() + self.timeout)
    }

    fn check_size(&self, bytes: u64) -> Result<(), Error> {
        if bytes > self.max_bytes { Err(Error::TooLarge { limit: self.max_bytes }) } else { Ok(()) }
    }

    /// Waits for room for a source of known size.
    pub async fn reserve(&self, bytes: u64) -> Result<Lease, Error> {
        self.check_size(bytes)?;
        let mut lease = Lease::default();
        self.extend(&mut lease, bytes).await?;
        Ok(lease)
    }

    async fn extend(&self, lease: &mut Lease, bytes: u64) -> Result<(), Error> {
        if lease.overdrawn {
            return Ok(());
        }
        let DownloadBudget { units, total_units, overdraft } = self.budget.clone();
        let wanted = bytes.div_ceil(UNIT).min(total_units.into()) as u32;
        let holds_room = !lease.permits.is_empty();
        let room = async {
            tokio::select! {
                biased;
                permit = units.acquire_many_owned(wanted) => permit.map(|permit| (permit, false)),
                permit = overdraft.acquire_owned(), if holds_room => permit.map(|permit| (permit, true)),
            }
        };
        let Ok(Ok((permit, overdrawn))) = timeout(LONGEST_WAIT_FOR_ROOM, room).await else {
            return Err(Error::Busy);
        };
        lease.permits.push(permit);
        lease.overdrawn = overdrawn;
        Ok(())
    }

    /// Reads a whole body. `length` is what the origin announced; the limit is on what arrives.
    pub(crate) async fn download(
        &self,
        mut chunks: impl Stream<Item = Result<Bytes, Error>> + Unpin,
        length: Option<u64>,
        mut deadline: Deadline,
    ) -> Result<Body, Error> {
        self.check_size(length.unwrap_or(0))?;
        // Blocks, because a buffer that grows leaves its old copies behind on the way to the limit.
        let (mut blocks, mut lease) = (Vec::<Vec<u8>>::new(), Lease::default());
        let mut received = 0;
        while let Some(chunk) = deadline.run(chunks.next()).await? {
            let chunk = chunk?;
            received += chunk.len() as u64;
            self.check_size(received)?;
            let mut rest = &chunk[..];
            if let Some(block) = blocks.last_mut() {
                let fitting;
                (fitting, rest) = rest.split_at(rest.len().min(block.capacity() - block.len()));
                block.extend_from_slice(fitting);
            }
            if !rest.is_empty() {
                let capacity = length
                    .filter(|_| blocks.is_empty())
                    .unwrap_or(BLOCK_BYTES)
                    .max(rest.len() as u64);
                let began = Instant::now();
                self.extend(&mut lease, capacity).await?;
                deadline.0 += began.elapsed();
                let mut block = Vec::with_capacity(capacity as usize);
                block.extend_from_slice(rest);
                blocks.push(block);
            }
        }
        if length.is_some_and(|length| length != received) {
            let detail = format!("got {received} of {length:?} bytes");
            return Err(Error::Failed { reason: "its answer was cut short", detail });
        }
        // The cache weighs the length, so no spare capacity may stay behind it.
        let bytes = match &mut blocks[..] {
            [only] if only.len() == only.capacity() => std::mem::take(only),
            blocks => blocks.concat(),
        };
        Ok(Body { bytes: bytes.into(), lease, unframed: false })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: u64 = 1 << 20;

    fn intake(budget: u64) -> Intake {
        Intake::new(DownloadBudget::new(budget), 8 * MIB, Duration::from_secs(1))
    }

    fn chunks(mebibytes: usize) -> impl Stream<Item = Result<Bytes, Error>> + Unpin {
        let chunk = Bytes::from(vec![7; 64 << 10]);
        Box::pin(futures::stream::repeat(chunk).take(mebibytes.saturating_mul(16)).then(
            |chunk| async {
                tokio::task::yield_now().await;
                Ok(chunk)
            },
        ))
    }

    #[tokio::test(start_paused = true)]
    async fn a_download_waits_for_room_and_is_refused_if_none_comes() {
        let intake = intake(4 * MIB);
        let first = intake.download(chunks(3), Some(3 * MIB), intake.deadline()).await.unwrap();
        let second = intake.download(chunks(3), Some(3 * MIB), intake.deadline()).await;
        assert!(matches!(second, Err(Error::Busy)));
        drop(first);
        assert!(intake.download(chunks(3), Some(3 * MIB), intake.deadline()).await.is_ok());
    }

    #[tokio::test(start_paused = true)]
    async fn chunked_downloads_that_together_pass_the_budget_all_finish() {
        let intake = intake(4 * MIB);
        let one = || async {
            intake.download(chunks(5), None, intake.deadline()).await.unwrap().bytes.len()
        };
        let lengths = futures::future::join_all((0..8).map(|_| one())).await;
        assert_eq!(lengths, [5 << 20; 8]);
    }

    #[tokio::test(start_paused = true)]
    async fn uneven_chunks_come_out_whole_and_in_order() {
        let (intake, sent) =
            (intake(4 * MIB), (0..999_999u32).map(|index| (index % 251) as u8).collect::<Bytes>());
        for (chunk_size, length) in [(7001, None), (300_000, None), (7001, Some(999_999))] {
            let chunks = futures::stream::iter(
                sent.chunks(chunk_size).map(|chunk| Ok(sent.slice_ref(chunk))),
            );
            assert_eq!(
                intake.download(chunks, length, intake.deadline()).await.unwrap().bytes,
                sent
            );
        }
    }

    #[tokio::test(start_paused = true)]
    async fn an_endless_download_stops_at_the_limit() {
        let intake = intake(4 * MIB);
        let result = intake.download(chunks(usize::MAX), None, intake.deadline()).await;
        assert!(matches!(result, Err(Error::TooLarge { limit }) if limit == 8 * MIB));
    }
}
