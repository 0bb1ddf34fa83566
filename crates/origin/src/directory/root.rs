//! Finding files without leaving the directory.

use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};

/// The directory's real path. It is resolved for each use, so that a deployment may swap a
/// `current` symlink under a running edge.
pub(super) struct Root(PathBuf);

impl Root {
    pub(super) fn open(configured: &Path) -> io::Result<Self> {
        configured.canonicalize().map(Self)
    }

    /// The real path and facts of what is there. A link that leads outside finds nothing.
    pub(super) fn find(&self, relative: &str) -> io::Result<Option<(PathBuf, Metadata)>> {
        match self.find_exactly(Path::new(relative))? {
            None if !relative.is_ascii() => self.find_exactly(&self.as_stored(relative)),
            found => Ok(found),
        }
    }

    /// macOS stores `é` as two characters and pages write it as one. Each name of a path may have
    /// come from another machine.
    fn as_stored(&self, relative: &str) -> PathBuf {
        relative.split('/').fold(PathBuf::new(), |parent, name| {
            let composed = ComposingNormalizerBorrowed::new_nfc().normalize(name);
            let decomposed = DecomposingNormalizerBorrowed::new_nfd().normalize(name);
            let spellings = [name, &composed, &decomposed].map(|name| parent.join(name));
            let stored = spellings.into_iter().find(|path| self.0.join(path).exists());
            stored.unwrap_or_else(|| parent.join(name))
        })
    }

    fn find_exactly(&self, relative: &Path) -> io::Result<Option<(PathBuf, Metadata)>> {
        let found =
            self.0.join(relative).canonicalize().and_then(|real| Ok((fs::metadata(&real)?, real)));
        match found {
            // `starts_with` compares whole components, so `/srv/img-private` is not in `/srv/img`.
            Ok((facts, real)) => Ok(real.starts_with(&self.0).then_some((real, facts))),
            Err(error) if names_nothing(&error) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Only regular files: opening a pipe would hang.
    pub(super) fn find_file(&self, relative: &str) -> io::Result<Option<(PathBuf, Metadata)>> {
        Ok(self.find(relative)?.filter(|(_, facts)| facts.is_file()))
    }
}

fn names_nothing(error: &io::Error) -> bool {
    // `ErrorKind::FilesystemLoop` is not stable.
    const SYMLINK_LOOP: i32 = if cfg!(target_os = "linux") { 40 } else { 62 };
    matches!(
        error.kind(),
        ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::InvalidFilename
    ) || error.raw_os_error() == Some(SYMLINK_LOOP)
}
