//! Listing a directory tree in the order of its paths.

use std::fs;

use super::root::Root;
use crate::origin::listing::PageBuilder;
use crate::origin::listing::{Listing, Page};

pub(super) fn list(root: &Root, listing: &Listing) -> Page {
    let mut builder = PageBuilder::new(listing);
    visit(root, &listing.directory, listing.after.as_deref().unwrap_or_default(), &mut builder);
    builder.page
}

fn visit(root: &Root, directory: &str, after: &str, builder: &mut PageBuilder<'_>) {
    let found = root.find(directory.trim_start_matches('/')).ok().flatten();
    let Some(entries) = found.and_then(|(real, _)| fs::read_dir(real).ok()) else { return };
    // A directory sorts with its slash, which gives the same order as S3. Links to directories
    // are not followed, since they may form a loop.
    let mut paths: Vec<String> = entries
        .filter_map(|entry| {
            let entry = entry.ok()?;
            let name =
                entry.file_name().into_string().ok().filter(|name| !name.starts_with('.'))?;
            Some(format!(
                "{directory}{name}{}",
                if entry.file_type().ok()?.is_dir() { "/" } else { "" }
            ))
        })
        .filter(|path| path.as_str() > after || path.ends_with('/') && after.starts_with(path))
        .collect();
    paths.sort_unstable();
    for path in paths {
        if builder.is_full() {
            return;
        } else if path.ends_with('/') {
            visit(root, &path, after, builder);
        } else {
            builder.offer(path.clone(), || Some(root.find_file(&path[1..]).ok()??.1.len()));
        }
    }
}
