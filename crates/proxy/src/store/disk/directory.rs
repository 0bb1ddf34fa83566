//! The files of a cache directory. Everything here blocks.
//!
//! ```text
//! focalis-v1/{originals,variants,records}/<name>
//! focalis-handover          only between an orderly stop and the next start
//! ```
//!
//! Entries are renamed into place and not synced, since a torn one fails its checksum.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use parking_lot::Mutex;

use super::entry::{Entry, Id, Key, file_name, id_of};
use crate::observe::metrics::Cached;

const LAYOUT_PREFIX: &str = "focalis-v";
const LAYOUT: &str = "focalis-v1";
/// Outside the layout, so that a release with another layout takes it away too.
const HANDOVER: &str = "focalis-handover";
const UNFINISHED: &str = ".part";

pub(super) const KINDS: [(Cached, &str); 4] = [
    (Cached::Pixels, "pixels"),
    (Cached::Original, "originals"),
    (Cached::Variant, "variants"),
    (Cached::Record, "records"),
];

pub(super) struct Directory {
    root: PathBuf,
    /// The directory itself is locked, which needs no right to write and ends with the process.
    lock: Mutex<Option<File>>,
}

pub(super) struct Found {
    pub(super) kind: Cached,
    pub(super) id: Id,
    pub(super) length: u64,
    pub(super) used_at: SystemTime,
}

fn unless_absent(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

/// Its checksum covers the layout's name, so another layout's handover reads as damaged.
fn handover_key() -> Key {
    Key::new(Cached::Record, blake3::hash(LAYOUT.as_bytes()).into())
}

impl Directory {
    pub(super) fn new(root: &Path) -> Self {
        Self { root: root.into(), lock: Mutex::new(None) }
    }

    pub(super) fn create_root(&self) -> io::Result<()> {
        fs::create_dir_all(&self.root)
    }

    /// Locks the directory that is at the path now, and makes its folders. Fails with `WouldBlock`
    /// if another process has it. A root that has vanished is not made again: it may have been a
    /// mount point.
    pub(super) fn claim(&self) -> io::Result<()> {
        let (mut lock, root) = (self.lock.lock(), File::open(&self.root)?);
        let identity = |file: &File| file.metadata().ok().map(|facts| (facts.dev(), facts.ino()));
        if lock.as_ref().and_then(identity) != identity(&root) {
            root.try_lock().map_err(|error| match error {
                TryLockError::WouldBlock => {
                    io::Error::new(ErrorKind::WouldBlock, "another process is using it")
                }
                TryLockError::Error(error) => error,
            })?;
            *lock = Some(root);
        }
        let layout = self.root.join(LAYOUT);
        for folder in [layout.clone()].into_iter().chain(KINDS.map(|(_, name)| layout.join(name))) {
            // Originals may be behind signed URLs, and records name their sources.
            match DirBuilder::new().mode(0o700).create(&folder) {
                Err(_) if folder.is_dir() => {}
                result => result?,
            }
        }
        Ok(())
    }

    pub(super) fn release(&self) {
        self.lock.lock().take();
    }

    /// The folders that releases with another layout have left.
    pub(super) fn other_layouts(&self) -> Vec<String> {
        let names = fs::read_dir(&self.root).into_iter().flatten().flatten();
        let names = names.filter_map(|entry| entry.file_name().into_string().ok());
        names.filter(|name| name.starts_with(LAYOUT_PREFIX) && name != LAYOUT).collect()
    }

    /// A handover counts only once it is gone for good: otherwise the run after this one would find
    /// it too, and know nothing of this run's purges.
    pub(super) fn take_handover(&self) -> io::Result<Option<Vec<u8>>> {
        let path = self.root.join(HANDOVER);
        let mut file = match File::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        let entry = Entry::read_from(&handover_key(), &mut file);
        fs::remove_file(path)?;
        File::open(&self.root)?.sync_all()?;
        Ok(entry.ok().map(|entry| entry.body.into()))
    }

    pub(super) fn leave_handover(&self, handover: &Entry) -> io::Result<()> {
        self.claim()?;
        let mut file = File::create(self.root.join(HANDOVER))?;
        handover.write_to(&handover_key(), &mut file)?;
        file.sync_all()
    }

    fn folder(&self, kind: Cached) -> PathBuf {
        let name = KINDS.iter().find(|(known, _)| *known == kind).map_or("", |(_, name)| name);
        self.root.join(LAYOUT).join(name)
    }

    fn path(&self, kind: Cached, id: &Id) -> PathBuf {
        self.folder(kind).join(file_name(id))
    }

    /// Lists the entries, and removes what a crash left half written.
    pub(super) fn scan(&self) -> Vec<Found> {
        let mut found = Vec::new();
        for (kind, _) in KINDS {
            for file in fs::read_dir(self.folder(kind)).into_iter().flatten().flatten() {
                let name = file.file_name().into_string().unwrap_or_default();
                if name.strip_suffix(UNFINISHED).and_then(id_of).is_some() {
                    drop(fs::remove_file(file.path()));
                } else if let Some((id, facts)) = id_of(&name).zip(file.metadata().ok()) {
                    let used_at = facts.modified().unwrap_or(SystemTime::UNIX_EPOCH);
                    found.push(Found { kind, id, length: facts.len(), used_at });
                }
            }
        }
        found
    }

    pub(super) fn read(&self, key: &Key) -> io::Result<Entry> {
        Entry::read_from(key, &mut File::open(self.path(key.kind, &key.id()))?)
    }

    pub(super) fn write(&self, key: &Key, entry: &Entry) -> io::Result<()> {
        let path = self.path(key.kind, &key.id());
        let unfinished = self.folder(key.kind).join(file_name(&key.id()) + UNFINISHED);
        let written = File::create(&unfinished)
            .and_then(|mut file| entry.write_to(key, &mut file))
            .and_then(|()| fs::rename(&unfinished, path));
        written.inspect_err(|_| drop(fs::remove_file(unfinished)))
    }

    /// The time of modification carries the order of use across a restart.
    pub(super) fn mark_used(&self, kind: Cached, id: &Id) -> io::Result<()> {
        File::open(self.path(kind, id))?.set_modified(SystemTime::now())
    }

    pub(super) fn remove(&self, kind: Cached, id: &Id) -> io::Result<()> {
        unless_absent(fs::remove_file(self.path(kind, id)))
    }
}
