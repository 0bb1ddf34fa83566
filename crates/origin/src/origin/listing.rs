//! Browsing an origin's pictures.

/// Listing goes by name, since opening every file would be slow. Serving goes by the bytes.
const PICTURE_EXTENSIONS: [&str; 18] = [
    "apng", "avif", "bmp", "gif", "heic", "heif", "ico", "jfif", "jpe", "jpeg", "jpg", "jxl",
    "png", "svg", "svgz", "tif", "tiff", "webp",
];
/// A search that matches little returns a short page and a cursor rather than run on.
const MOST_SCANNED: usize = 50_000;

/// Which page to list.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Listing {
    /// Only paths below this directory, written `/` or `/a/b/`.
    pub directory: String,
    /// Only paths that contain every one of these words, in any letter case.
    pub search: String,
    /// The previous page's `next`.
    pub after: Option<String>,
    pub limit: usize,
}

impl Listing {
    pub fn new(directory: String, search: &str, after: Option<String>, limit: usize) -> Self {
        Self { directory, search: search.to_lowercase(), after, limit: limit.max(1) }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listed {
    pub path: String,
    pub bytes: u64,
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Page {
    pub pictures: Vec<Listed>,
    pub next: Option<String>,
}

/// Fills a page from paths offered in order.
pub(crate) struct PageBuilder<'a> {
    listing: &'a Listing,
    scanned: usize,
    pub(crate) page: Page,
}

impl<'a> PageBuilder<'a> {
    pub(crate) fn new(listing: &'a Listing) -> Self {
        Self { listing, scanned: 0, page: Page::default() }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.page.next.is_some()
    }

    /// `size` is asked only of a match, and may rule it out.
    pub(crate) fn offer(&mut self, path: String, size: impl FnOnce() -> Option<u64>) {
        self.scanned += 1;
        let cursor = (self.scanned >= MOST_SCANNED).then(|| path.clone());
        if self.matches(&path)
            && let Some(bytes) = size()
        {
            if self.page.pictures.len() == self.listing.limit {
                self.page.next = self.page.pictures.last().map(|last| last.path.clone());
                return;
            }
            self.page.pictures.push(Listed { path, bytes });
        }
        self.page.next = cursor;
    }

    fn matches(&self, path: &str) -> bool {
        let lower = path.to_lowercase();
        self.listing.after.as_deref().is_none_or(|after| path > after)
            && lower
                .rsplit_once('.')
                .is_some_and(|(_, extension)| PICTURE_EXTENSIONS.contains(&extension))
            && self.listing.search.split_whitespace().all(|word| lower.contains(word))
    }
}
