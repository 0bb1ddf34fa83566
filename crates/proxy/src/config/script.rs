//! A route's script, as text.

use std::path::Path;
use std::sync::Arc;

const LONGEST_SCRIPT: u64 = 1 << 20;
pub(super) const LARGEST_BATCH: usize = 1000;

#[derive(Clone, Hash)]
pub(crate) struct ScriptFile {
    /// As the config has it.
    pub(crate) name: String,
    pub(crate) text: Arc<str>,
}

impl ScriptFile {
    pub(super) fn read(name: &str, directory: &Path) -> Result<Self, String> {
        let (path, unreadable) = (directory.join(name), |error: &dyn std::fmt::Display| {
            format!("the script {name} cannot be read: {error}")
        });
        let facts = std::fs::metadata(&path).map_err(|error| unreadable(&error))?;
        if !facts.is_file() || facts.len() > LONGEST_SCRIPT {
            return Err(unreadable(&"it must be a file of at most 1 MiB"));
        }
        let bytes = std::fs::read(&path).map_err(|error| unreadable(&error))?;
        let text = focalis_origin::decode_text(&bytes).map_err(|error| unreadable(&error))?;
        Ok(Self { name: name.into(), text: text.as_ref().into() })
    }
}
