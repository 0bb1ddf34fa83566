//! Writing a sidecar so that a reader sees the old one or the new one, never a part.

use std::fs::Permissions;
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use super::root::Root;
use super::{read_sidecar, unreadable};
use crate::error::Error;
use crate::metadata::FocalPoint;
use crate::path::SourcePath;
use crate::sidecar;

pub(super) fn store_focal(
    root: &Root,
    path: &SourcePath,
    focal: Option<FocalPoint>,
) -> Result<bool, Error> {
    let (parent, name) = path.relative().rsplit_once('/').unwrap_or(("", path.relative()));
    let picture = root.find_file(path.relative()).map_err(unreadable)?;
    let (Some((_, picture)), Some((directory, facts))) =
        (picture, root.find(parent).map_err(unreadable)?)
    else {
        return Ok(false);
    };
    // Root could write anyway, but the mode says what the owner wants.
    if facts.permissions().readonly() {
        return Err(Error::ReadOnly);
    }
    let beside = directory.join(format!("{name}.json"));
    let (target, existing, mode) =
        match root.find_file(&format!("{}.json", path.relative())).map_err(unreadable)? {
            Some((real, facts)) => {
                let existing =
                    read_sidecar(&real).map_err(|error| Error::BrokenSidecar(error.to_string()))?;
                (real, existing, facts.permissions().mode())
            }
            None if focal.is_none() => return Ok(true),
            None if beside.symlink_metadata().is_ok() => {
                return Err(Error::BrokenSidecar("it is not a file inside the origin".into()));
            }
            None => (beside, Vec::new(), picture.permissions().mode() & 0o666 | 0o200),
        };
    let text = sidecar::with_focal(&existing, focal).map_err(Error::BrokenSidecar)?;
    replace(&target, &text, mode).map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => Error::ReadOnly,
        _ => Error::failed("the sidecar could not be written", &error),
    })?;
    Ok(true)
}

pub(super) fn replace(target: &Path, text: &str, mode: u32) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(target.parent().unwrap_or(target))?;
    file.write_all(text.as_bytes())?;
    file.as_file().set_permissions(Permissions::from_mode(mode))?;
    file.as_file().sync_all()?;
    file.persist(target)?;
    Ok(())
}
