//! A directory that holds only sidecars.

use std::fs;
use std::path::PathBuf;

use async_trait::async_trait;

use super::root::Root;
use super::{DirectoryOrigin, read_sidecar, save, unreadable};
use crate::error::Error;
use crate::metadata::FocalPoint;
use crate::origin::FocalStore;
use crate::path::SourcePath;
use crate::sidecar;

/// Other nodes may run as other users of one group.
const MODE: u32 = 0o664;

#[async_trait]
impl FocalStore for DirectoryOrigin {
    async fn read_focal(&self, name: &SourcePath) -> Result<Option<FocalPoint>, Error> {
        let name = name.clone();
        let bytes = self.in_root(move |root| existing(root, &name)).await?.unwrap_or_default().1;
        sidecar::checked_focal(&bytes).map_err(Error::BrokenSidecar)
    }

    async fn write_focal(&self, name: &SourcePath, focal: Option<FocalPoint>) -> Result<(), Error> {
        let _turn = self.saving.lock().await;
        let (name, base) = (name.clone(), self.root.clone());
        self.in_root(move |root| {
            let (file, bytes) = match existing(root, &name)? {
                None if focal.is_none() => return Ok(()),
                found => found.unwrap_or_else(|| {
                    (base.join(format!("{}.json", name.relative())), Vec::new())
                }),
            };
            let text = sidecar::with_focal(&bytes, focal).map_err(Error::BrokenSidecar)?;
            let written = fs::create_dir_all(file.parent().unwrap_or(&base))
                .and_then(|()| save::replace(&file, &text, MODE));
            written.map_err(|error| Error::failed("the sidecar could not be written", &error))
        })
        .await
    }
}

fn existing(root: &Root, name: &SourcePath) -> Result<Option<(PathBuf, Vec<u8>)>, Error> {
    let file = root.find_file(&format!("{}.json", name.relative())).map_err(unreadable)?;
    file.map(|(file, _)| read_sidecar(&file).map(|bytes| (file, bytes)))
        .transpose()
        .map_err(unreadable)
}
