//! The disk tier: checked files under one size limit.
//!
//! It is only a cache, so no call here fails: a fault is a miss, a log line and a metric. Requests
//! touch the catalogue, which is in memory, and never the disk itself. Reads run on blocking threads
//! under a time limit, and one thread makes all changes from a bounded backlog.

mod backlog;
mod catalogue;
mod directory;
mod entry;
mod writer;

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use parking_lot::{Condvar, Mutex};
use tokio::sync::Semaphore;

use self::backlog::{Backlog, Change};
use self::catalogue::Catalogue;
use self::directory::{Directory, KINDS};
pub(super) use self::entry::{Entry, Key};
use crate::config::ConfigError;
use crate::observe::metrics::{Cached, Metrics};

const READERS: usize = 16;
/// Past these, rendering or fetching again is likely to be quicker.
const READ_TIMEOUT: Duration = Duration::from_secs(1);
const ORIGINAL_READ_TIMEOUT: Duration = Duration::from_secs(3);
const COMPLAINT_PERIOD: Duration = Duration::from_secs(60);

pub(super) struct Disk {
    directory: Directory,
    size: u64,
    state: Mutex<State>,
    changed: Condvar,
    readers: Arc<Semaphore>,
    /// When each kind of operation was last logged as failing.
    complaints: Mutex<Vec<(&'static str, Instant)>>,
    metrics: Arc<Metrics>,
}

struct State {
    catalogue: Catalogue,
    backlog: Backlog,
    /// Until then, any entry may be there.
    is_scanned: bool,
    /// A read has hung, so requests do not wait for another before this.
    rests_until: Option<Instant>,
    is_closing: bool,
    handover: Option<Entry>,
    is_closed: bool,
}

impl Disk {
    /// Also returns what the last run left, if it stopped in good order. Only a directory that
    /// another process is using is an error.
    pub(super) fn open(
        root: &Path,
        size: u64,
        metrics: Arc<Metrics>,
    ) -> Result<(Arc<Self>, Option<Vec<u8>>), ConfigError> {
        let refused = |error| {
            ConfigError(format!("the cache directory {} cannot be used: {error}", root.display()))
        };
        if root.as_os_str().is_empty() {
            return Err(ConfigError("the cache directory's name is empty".into()));
        }
        let disk = Arc::new(Self {
            directory: Directory::new(root),
            size,
            state: Mutex::new(State {
                catalogue: Catalogue::new(size),
                backlog: Backlog::new(),
                is_scanned: false,
                rests_until: None,
                is_closing: false,
                handover: None,
                is_closed: false,
            }),
            changed: Condvar::new(),
            readers: Arc::new(Semaphore::new(READERS)),
            complaints: Mutex::default(),
            metrics,
        });
        match disk.directory.create_root().and_then(|()| disk.directory.claim()) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Err(refused(error)),
            Err(error) => disk.report("open", &error),
            Ok(()) => {}
        }
        for layout in disk.directory.other_layouts() {
            tracing::warn!(
                "the cache directory holds {layout}, a layout that this release does not know; starting without it, and it may be deleted"
            );
        }
        let handover = disk.directory.take_handover().unwrap_or_else(|error| {
            disk.report("open", &error);
            None
        });
        let writer = disk.clone();
        std::thread::Builder::new()
            .name("disk".into())
            .spawn(move || writer.work())
            .map_err(refused)?;
        Ok((disk, handover))
    }

    /// Waits for the backlog, leaves the handover if there is one, and unlocks the directory.
    pub(super) fn close(&self, handover: Option<Vec<u8>>, patience: Duration) {
        let mut state = self.state.lock();
        if !std::mem::replace(&mut state.is_closing, true) {
            state.handover = handover.map(|body| Entry { head: Bytes::new(), body: body.into() });
        }
        self.changed.notify_all();
        if self.changed.wait_while_for(&mut state, |state| !state.is_closed, patience).timed_out() {
            drop(state);
            self.report("close", &ErrorKind::TimedOut.into());
        }
    }

    pub(super) fn may_have(&self, key: &Key) -> bool {
        let state = self.state.lock();
        match state.backlog.get(key.kind, key.id()) {
            Some(Change::Write(..)) => true,
            Some(Change::Remove) => false,
            _ if state.rests_until.is_some_and(|until| Instant::now() < until) => false,
            _ => !state.is_scanned || state.catalogue.contains(key.kind, &key.id()),
        }
    }

    pub(super) async fn read(self: &Arc<Self>, key: Key) -> Option<Entry> {
        if !self.may_have(&key) {
            return None;
        }
        let patience =
            if key.kind == Cached::Original { ORIGINAL_READ_TIMEOUT } else { READ_TIMEOUT };
        let reading = async {
            // The permit stays with a read that hangs, so a dead disk takes only so many threads.
            let (disk, permit) = (self.clone(), self.readers.clone().acquire_owned().await.ok()?);
            let read = move || (disk.read_here(&key), permit).0;
            tokio::task::spawn_blocking(read).await.ok()?
        };
        tokio::time::timeout(patience, reading).await.unwrap_or_else(|_| {
            self.state.lock().rests_until = Some(Instant::now() + patience);
            self.report("read", &ErrorKind::TimedOut.into());
            None
        })
    }

    /// Blocks.
    pub(super) fn read_here(&self, key: &Key) -> Option<Entry> {
        let waiting = self.state.lock().backlog.get(key.kind, key.id()).cloned();
        let read = match waiting {
            Some(Change::Write(_, entry)) => Ok(entry),
            Some(Change::Remove) => return None,
            _ => self.directory.read(key),
        };
        match &read {
            Ok(_) => {
                self.metrics.disk[key.kind].hits.inc();
                self.touch(key);
            }
            // If it is listed, marking it shows that it is gone, and does not undo a newer write.
            Err(error) if error.kind() == ErrorKind::NotFound => _ = self.touch(key),
            Err(error) => {
                self.report("read", error);
                if matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::UnexpectedEof) {
                    self.remove(*key);
                }
            }
        }
        read.ok()
    }

    /// Notes a use. False if the entry is not known to be there.
    pub(super) fn touch(&self, key: &Key) -> bool {
        let mut state = self.state.lock();
        let listed = state.catalogue.touch(key.kind, &key.id());
        match state.backlog.get(key.kind, key.id()) {
            Some(Change::Write(..)) => return true,
            Some(Change::Remove) => return false,
            None if listed && state.backlog.has_room_for(key.kind, &Change::MarkUsed) => {
                self.queue(&mut state, key, Change::MarkUsed);
            }
            _ => {}
        }
        listed
    }

    /// Asked first, since pixels that are not kept are no fault.
    pub(super) fn has_room_for_pixels(&self, length: u64) -> bool {
        let state = self.state.lock();
        state.catalogue.has_room_for_pixels(length) && state.backlog.has_room_for_pixels(length)
    }

    pub(super) fn write(&self, key: Key, entry: Entry) {
        let mut state = self.state.lock();
        let (admitted, change) =
            (state.catalogue.admits(entry.file_length()), Change::Write(key, entry));
        if admitted && state.backlog.has_room_for(key.kind, &change) {
            return self.queue(&mut state, &key, change);
        }
        drop(state);
        // Other entries are named by their content, so an older copy is as good.
        if key.kind == Cached::Record {
            self.remove(key);
        }
        if admitted {
            self.report(
                "backlog",
                &io::Error::other("the disk is too slow, so an entry is not kept"),
            );
        }
    }

    pub(super) fn remove(&self, key: Key) {
        let mut state = self.state.lock();
        let is_known = state.catalogue.contains(key.kind, &key.id())
            || state.backlog.get(key.kind, key.id()).is_some();
        if is_known || !state.is_scanned && state.backlog.has_room_for(key.kind, &Change::Remove) {
            self.queue(&mut state, &key, Change::Remove);
        }
    }

    fn queue(&self, state: &mut State, key: &Key, change: Change) {
        if !state.is_closing {
            state.backlog.push(key.kind, key.id(), change);
            self.changed.notify_all();
        }
    }

    fn report(&self, operation: &'static str, error: &io::Error) {
        self.metrics.disk_errors.count(operation);
        let mut complaints = self.complaints.lock();
        complaints.retain(|(_, at)| at.elapsed() < COMPLAINT_PERIOD);
        if complaints.iter().all(|(known, _)| *known != operation) {
            complaints.push((operation, Instant::now()));
            tracing::warn!(operation, %error, "the cache directory failed; serving on");
        }
    }

    pub(super) fn measure(&self) {
        let state = self.state.lock();
        for (kind, _) in KINDS {
            let (shelf, tier) = (state.catalogue.shelf(kind), &self.metrics.disk[kind]);
            tier.bytes.set(shelf.bytes as i64);
            tier.entries.set(shelf.len() as i64);
        }
        self.metrics
            .disk_queue_depth
            .set(state.backlog.len() as i64 + i64::from(!state.is_scanned));
    }
}
