//! What went wrong, with the first input of each kind saved.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

pub(crate) struct Fault {
    /// Equal for faults that probably have one cause.
    pub(crate) kind: String,
    pub(crate) detail: String,
}

pub(crate) struct Findings {
    target: &'static str,
    lines: BTreeMap<String, String>,
}

impl Findings {
    pub(crate) fn new(target: &'static str) -> Self {
        Self { target, lines: BTreeMap::new() }
    }

    pub(crate) fn add(&mut self, fault: Fault, input: &[u8]) {
        self.lines.entry(fault.kind).or_insert_with_key(|kind| {
            let mut hasher = DefaultHasher::new();
            input.hash(&mut hasher);
            let file = path(&format!("{}-{:016x}", self.target, hasher.finish()));
            std::fs::write(&file, input).expect("the failing input can be saved");
            let line = format!("FINDING {kind}: {} ({})", fault.detail, file.display());
            println!("{line}");
            line
        });
    }

    pub(crate) fn into_lines(self) -> Vec<String> {
        self.lines.into_values().collect()
    }
}

/// Where an input of this name is saved.
pub(crate) fn path(name: &str) -> PathBuf {
    let directory = std::env::var_os("FOCALIS_FUZZ_DIR")
        .map_or_else(|| std::env::temp_dir().join("focalis-fuzz"), PathBuf::from);
    std::fs::create_dir_all(&directory).expect("the directory for inputs can be made");
    directory.join(name)
}
