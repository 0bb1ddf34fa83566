//! A local directory as an origin.

mod focal_store;
mod root;
mod save;
mod walk;

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use async_trait::async_trait;
use tokio::sync::Mutex;

use self::root::Root;
use crate::error::Error;
use crate::intake::{Body, Intake};
use crate::metadata::{FocalPoint, Metadata};
use crate::origin::listing::{Listing, Page};
use crate::origin::{Abilities, Answer, Origin, Request};
use crate::path::SourcePath;
use crate::sidecar::{MAX_SIDECAR_BYTES, Sidecar};

/// Coarse file systems give two writes this close together the same timestamp.
const TIMESTAMP_GRAIN_SECONDS: i64 = 2;
/// The field that holds the files' digest for as long as their stamp cannot be trusted.
const UNSETTLED_DIGEST: &str = "unsettled-digest";
const READ_ATTEMPTS: usize = 3;

pub struct DirectoryOrigin {
    root: Arc<Path>,
    intake: Intake,
    /// Saving reads a sidecar before it writes it.
    saving: Mutex<()>,
}

/// A picture and its sidecar, found but not yet read.
#[derive(Clone)]
struct Located {
    picture: PathBuf,
    length: u64,
    modified: Option<SystemTime>,
    sidecar: Option<PathBuf>,
    stamp: String,
    /// Whether any later change is sure to change the stamp.
    settled: bool,
}

impl DirectoryOrigin {
    pub fn new(root: &Path, intake: Intake) -> io::Result<Self> {
        fs::read_dir(root)?;
        Ok(Self { root: std::path::absolute(root)?.into(), intake, saving: Mutex::new(()) })
    }

    async fn in_root<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Root) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let root = self.root.clone();
        let task =
            tokio::task::spawn_blocking(move || work(&Root::open(&root).map_err(unreadable)?));
        self.intake
            .deadline()
            .run(task)
            .await?
            .map_err(|error| Error::failed("reading was interrupted", &error))?
    }
}

#[async_trait]
impl Origin for DirectoryOrigin {
    async fn fetch(&self, request: Request<'_>) -> Result<Answer, Error> {
        for _ in 0..READ_ATTEMPTS {
            let path = request.path.clone();
            let Some(located) =
                self.in_root(move |root| locate(root, &path).map_err(unreadable)).await?
            else {
                return Ok(Answer::Missing);
            };
            if let Some(held) = request.held.filter(|held| held.get("etag") == Some(&located.stamp))
            {
                let (held, located) = (held.clone(), located.clone());
                if held.get(UNSETTLED_DIGEST).is_none() {
                    return Ok(Answer::Unchanged(held));
                } else if let Some(metadata) =
                    self.in_root(move |_| Ok(confirm(held, &located))).await?
                {
                    return Ok(Answer::Unchanged(metadata));
                }
            }
            let lease = self.intake.reserve(located.length, request.in_line).await?;
            let path = request.path.clone();
            let read =
                self.in_root(move |root| read(root, &path, &located).map_err(unreadable)).await?;
            if let Some((bytes, metadata)) = read {
                return Ok(Answer::Found(
                    Body { bytes: bytes.into(), lease, unframed: false },
                    metadata,
                ));
            }
        }
        Err(Error::Failed { reason: "the file is still being written", detail: String::new() })
    }

    fn abilities(&self) -> Abilities {
        let writable = fs::metadata(&self.root).is_ok_and(|root| !root.permissions().readonly());
        Abilities { lists: true, stores_focal: writable }
    }

    async fn list(&self, listing: Listing) -> Result<Page, Error> {
        self.in_root(move |root| Ok(walk::list(root, &listing))).await
    }

    async fn store_focal(
        &self,
        path: &SourcePath,
        focal: Option<FocalPoint>,
    ) -> Result<bool, Error> {
        let _turn = self.saving.lock().await;
        let path = path.clone();
        self.in_root(move |root| save::store_focal(root, &path, focal)).await
    }
}

fn unreadable(error: io::Error) -> Error {
    Error::failed("the file could not be read", &error)
}

fn locate(root: &Root, path: &SourcePath) -> io::Result<Option<Located>> {
    let Some((picture, facts)) = root.find_file(path.relative())? else { return Ok(None) };
    let sidecar = root.find_file(&format!("{}.json", path.relative())).ok().flatten();
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs() as i64;
    let (mut stamp, mut settled) = (String::new(), true);
    for file in [Some(&facts), sidecar.as_ref().map(|(_, facts)| facts)].into_iter().flatten() {
        // The change time moves even when a copy tool restores the modification time.
        let times = (file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec());
        stamp += &format!("{:?}", (file.ino(), file.len(), times));
        settled &= (now - file.ctime()).abs() > TIMESTAMP_GRAIN_SECONDS;
    }
    Ok(Some(Located {
        picture,
        length: facts.len(),
        modified: facts.modified().ok(),
        sidecar: sidecar.map(|(path, _)| path),
        stamp,
        settled,
    }))
}

/// `None` if the files changed while they were read.
fn read(
    root: &Root,
    path: &SourcePath,
    located: &Located,
) -> io::Result<Option<(Vec<u8>, Metadata)>> {
    let mut bytes = Vec::with_capacity(located.length as usize);
    match File::open(&located.picture) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened?.take(located.length).read_to_end(&mut bytes)?,
    };
    let mut metadata = Metadata::default();
    let sidecar = located.sidecar.as_deref().map(read_sidecar);
    if !located.settled {
        let sidecar = sidecar.iter().flatten().next().map_or(&[][..], Vec::as_slice);
        metadata.set(UNSETTLED_DIGEST, digest(bytes.as_slice().chain(sidecar))?);
    }
    if let Some(sidecar) = sidecar {
        let unread =
            |error: io::Error| Sidecar { fault: Some(error.to_string()), ..Sidecar::default() };
        let sidecar = sidecar.map_or_else(unread, |bytes| Sidecar::parse(&bytes));
        if let Some(fault) = sidecar.fault {
            tracing::warn!(sidecar = ?format!("{path}.json"), ?fault, "broken sidecar");
        }
        (metadata.sidecar_focal, metadata.sidecar_keys) = (sidecar.focal, sidecar.keys);
    }
    metadata.set("etag", &located.stamp);
    located.modified.inspect(|time| metadata.set_last_modified(*time));
    let unchanged = locate(root, path)?.is_some_and(|now| now.stamp == located.stamp);
    Ok(unchanged.then_some((bytes, metadata)))
}

/// Checks freshly written files by their content. They are streamed, so that the hits waiting for
/// this never queue for download memory behind misses.
fn confirm(mut held: Metadata, located: &Located) -> Option<Metadata> {
    let sidecar =
        located.sidecar.as_deref().and_then(|file| read_sidecar(file).ok()).unwrap_or_default();
    let now =
        digest(File::open(&located.picture).ok()?.take(located.length).chain(sidecar.as_slice()))
            .ok()?;
    if held.get(UNSETTLED_DIGEST) != Some(&now) {
        return None;
    }
    if located.settled {
        held.remove(UNSETTLED_DIGEST);
    }
    Some(held)
}

fn digest(content: impl Read) -> io::Result<String> {
    Ok(blake3::Hasher::new().update_reader(content)?.finalize().to_string())
}

fn read_sidecar(file: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(file)?.take(MAX_SIDECAR_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_SIDECAR_BYTES {
        return Err(io::Error::other("it is larger than 1 MiB"));
    }
    Ok(bytes)
}
