//! Settings that are valid and yet unlikely to be meant.

use super::{Config, Location, RouteConfig};

const SMALL_CACHE: u64 = 1 << 20;

impl Config {
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let settings = &self.settings;
        for (key, size) in
            [("cache_size", settings.cache_size), ("cache_dir_size", settings.cache_dir_size)]
        {
            if size < SMALL_CACHE {
                warnings.push(format!("{key} is only {size} bytes; sizes are written like 512MiB"));
            }
        }
        if self.limits.origin_timeout.is_zero() {
            warnings.push("limits.origin_timeout is 0, so every fetch will time out".into());
        }
        if let Some(limit) = self.container_memory.filter(|limit| *limit < self.memory_ceiling()) {
            warnings.push(format!(
                "the edge may take {} MiB and its container has {}; lower cache_size or the memory limits",
                self.memory_ceiling() >> 20,
                limit >> 20
            ));
        }
        let negotiates = self.routes.iter().any(|route| !route.formats.is_empty());
        if negotiates && self.cdns.cloudflare.as_ref().is_some_and(|zone| !zone.varies_by_accept) {
            warnings.push(
                "Cloudflare ignores Vary: Accept unless a cache rule says otherwise, and would send one browser's format to all; \
                 add the rule and set cdn.cloudflare.varies_by_accept = true, or set formats = [] on each route"
                    .into(),
            );
        }
        for (index, route) in self.routes.iter().enumerate() {
            if let Some(earlier) =
                self.routes[..index].iter().find(|earlier| shadows(earlier, route))
            {
                warnings.push(format!(
                    "the route {:?} is never used, since {:?} comes first and covers its paths",
                    route.id, earlier.id
                ));
            }
        }
        warnings.extend(self.ways_around_watermarks());
        warnings
    }

    /// A signed route is taken to be the way by which clean pictures are meant to be had.
    fn ways_around_watermarks(&self) -> impl Iterator<Item = String> {
        let is_open = |route: &&RouteConfig| route.watermark.is_none() && !route.signed;
        let marked = self.routes.iter().enumerate().filter(|(_, route)| route.watermark.is_some());
        let pairs = marked.flat_map(move |(index, marked)| {
            let (earlier, later) = self.routes.split_at(index);
            let later = later.iter().filter(move |route| !names_files_alike(marked, route));
            earlier.iter().chain(later).filter(is_open).map(move |open| (marked, open))
        });
        pairs.filter(|(marked, open)| self.may_share_files(marked, open)).map(|(marked, open)| {
            format!(
                "the route {:?} may serve files of {:?} without its watermark; give it one too, or sign it",
                open.id, marked.id
            )
        })
    }

    fn may_share_files(&self, a: &RouteConfig, b: &RouteConfig) -> bool {
        let [a_folder, b_folder] = [a, b].map(|route| {
            let base = match &self.origins[&route.origin].location {
                Location::Directory(path) => {
                    path.canonicalize().unwrap_or_else(|_| path.clone()).display().to_string()
                }
                Location::Http(url) => {
                    format!("{}{}", url.origin().ascii_serialization(), url.path())
                }
                Location::S3 { bucket, prefix } => format!("s3://{bucket}/{prefix}"),
            };
            format!(
                "{}{}/",
                base.trim_end_matches('/'),
                route.source_directory().trim_end_matches('/')
            )
        });
        // A script can lead anywhere.
        a.script.is_some()
            || b.script.is_some()
            || a_folder.starts_with(&b_folder)
            || b_folder.starts_with(&a_folder)
    }
}

/// A file then has one public path in both, so the later route carries the earlier one's watermark.
fn names_files_alike(a: &RouteConfig, b: &RouteConfig) -> bool {
    a.origin == b.origin && [a, b].iter().all(|it| it.source.is_none() && it.script.is_none())
}

fn shadows(earlier: &RouteConfig, later: &RouteConfig) -> bool {
    let same_urls = earlier.dialect == later.dialect
        || earlier.dialect.uses_plain_paths() && later.dialect.uses_plain_paths();
    same_urls
        && earlier.base_path == later.base_path
        && earlier.locales.is_empty()
        && earlier.pattern.covers(&later.pattern)
}
