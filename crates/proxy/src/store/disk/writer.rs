//! The one thread that changes the directory.

use std::io::{self, ErrorKind};

use super::Disk;
use super::backlog::Change;
use super::catalogue::Catalogue;
use super::entry::{Entry, Id, Key};
use crate::observe::metrics::Cached;

/// What is given up at least, when the file system is full before the directory is.
const LEAST_RELIEF: u64 = 64 << 10;

impl Disk {
    /// Nothing is written before the directory has been measured, or it could pass its size.
    pub(super) fn work(&self) {
        let mut found = self.directory.scan();
        found.sort_unstable_by_key(|file| file.used_at);
        let mut catalogue = Catalogue::new(self.size);
        for file in found {
            catalogue.insert(file.kind, file.id, file.length);
        }
        let mut state = self.state.lock();
        (state.catalogue, state.is_scanned) = (catalogue, true);
        drop(state);
        self.evict_until(|catalogue| catalogue.has_room_for(0))
            .unwrap_or_else(|error| self.report("write", &error));
        while let Some((kind, id, number, change)) = self.next_change() {
            if let Err(error) = self.apply(kind, &id, &change) {
                self.report("write", &error);
            }
            self.state.lock().backlog.finish(kind, id, number);
        }
        let handover = self.state.lock().handover.take();
        if let Some(handover) = handover {
            let leave = || self.directory.leave_handover(&handover);
            if let Err(error) = self.with_room(handover.file_length(), leave) {
                self.report("close", &error);
            }
        }
        self.directory.release();
        self.state.lock().is_closed = true;
        self.changed.notify_all();
    }

    /// `None` once the directory is being closed and nothing is left to do.
    fn next_change(&self) -> Option<(Cached, Id, u64, Change)> {
        let mut state = self.state.lock();
        self.changed.wait_while(&mut state, |state| state.backlog.len() == 0 && !state.is_closing);
        state.backlog.oldest()
    }

    fn apply(&self, kind: Cached, id: &Id, change: &Change) -> io::Result<()> {
        match change {
            Change::Write(key, entry) => self.store(key, entry).inspect_err(|_| {
                // What it was to replace is out of date.
                drop(self.delete(kind, id));
            }),
            Change::MarkUsed => {
                self.directory.mark_used(kind, id).or_else(|error| match error.kind() {
                    ErrorKind::NotFound => self.delete(kind, id),
                    _ => Err(error),
                })
            }
            Change::Remove => self.delete(kind, id),
        }
    }

    fn store(&self, key: &Key, entry: &Entry) -> io::Result<()> {
        self.with_room(entry.file_length(), || self.directory.write(key, entry))?;
        self.state.lock().catalogue.insert(key.kind, key.id(), entry.file_length());
        Ok(())
    }

    /// Makes room and writes, and tries once more after what can be mended.
    fn with_room(&self, length: u64, write: impl Fn() -> io::Result<()>) -> io::Result<()> {
        self.evict_until(|catalogue| catalogue.has_room_for(length))?;
        let Err(error) = write() else { return Ok(()) };
        match error.kind() {
            ErrorKind::NotFound => {
                // Somebody emptied the directory, or it is gone.
                self.state.lock().catalogue = Catalogue::new(self.size);
                self.directory.claim()?;
            }
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
                let held = self.state.lock().catalogue.bytes();
                let target =
                    held.checked_sub((2 * length).max(LEAST_RELIEF)).ok_or(error.kind())?;
                self.evict_until(|catalogue| catalogue.bytes() <= target)?;
            }
            _ => return Err(error),
        }
        self.report("write", &error);
        write()
    }

    fn evict_until(&self, is_enough: impl Fn(&Catalogue) -> bool) -> io::Result<()> {
        loop {
            let state = self.state.lock();
            let next = state.catalogue.next_to_go().filter(|_| !is_enough(&state.catalogue));
            drop(state);
            let Some((kind, id)) = next else { return Ok(()) };
            self.delete(kind, &id)?;
            self.metrics.disk[kind].evictions.inc();
        }
    }

    /// A file that cannot be removed stays listed, since it still takes its room.
    fn delete(&self, kind: Cached, id: &Id) -> io::Result<()> {
        self.directory.remove(kind, id)?;
        self.state.lock().catalogue.remove(kind, id);
        Ok(())
    }
}
