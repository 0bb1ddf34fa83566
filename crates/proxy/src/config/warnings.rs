//! Settings that are valid and yet unlikely to be meant.

use super::{Config, RouteConfig};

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
        warnings
    }
}

fn shadows(earlier: &RouteConfig, later: &RouteConfig) -> bool {
    let same_urls = earlier.dialect == later.dialect
        || earlier.dialect.uses_plain_paths() && later.dialect.uses_plain_paths();
    same_urls
        && earlier.base_path == later.base_path
        && earlier.locales.is_empty()
        && earlier.pattern.covers(&later.pattern)
}
