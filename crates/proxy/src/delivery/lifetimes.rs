//! How long browsers and a CDN in front may keep an answer.

use std::time::Duration;

use http::header::{CACHE_CONTROL, CDN_CACHE_CONTROL, HeaderMap, HeaderValue};

use super::Delivery;
use super::marks::Marks;
use super::visit::Visit;
use crate::config::BrowserTtl;
use crate::store::Restriction;
use crate::url::dialect::Dialect;
use crate::wire::reply::{NO_STORE, header_value};

const USUAL_BROWSER_TTL: Duration = Duration::from_secs(3600);
/// The lifetime of what should be replaced soon: a fallback image or a stale copy.
const BRIEFLY: Duration = Duration::from_secs(5);
/// What Next.js gives the files that it names by their content.
const NEXT_STATIC_TTL: Duration = Duration::from_secs(315_360_000);
const NEXT_STATIC: [&str; 2] = ["/_next/static/media/", "/_next/static/immutable/media/"];

fn set_lifetime(browser_ttl: BrowserTtl) -> Duration {
    if let BrowserTtl::Fixed(lifetime) = browser_ttl { lifetime } else { USUAL_BROWSER_TTL }
}

fn cache_control(scope: &str, lifetime: Duration, immutable: bool) -> HeaderValue {
    let immutable = if immutable { ", immutable" } else { "" };
    header_value(format!("{scope}, max-age={}{immutable}", lifetime.as_secs()))
}

/// What nearly all of a route's answers carry, made once.
pub(super) fn usual_cache_control(browser_ttl: BrowserTtl) -> HeaderValue {
    cache_control("public", set_lifetime(browser_ttl), false)
}

impl Visit<'_> {
    /// In whole seconds, as `Age` would count them.
    fn age(&self) -> Duration {
        Duration::from_secs(self.record.age().as_secs())
    }

    fn time_left(&self) -> Duration {
        self.record
            .version()
            .policy
            .lifetime
            .unwrap_or(self.address.route.config.ttl)
            .saturating_sub(self.age())
    }
}

impl Delivery<'_> {
    /// A picture is kept no longer than its source or any of its marks.
    pub(super) fn add_lifetimes(
        &self,
        headers: &mut HeaderMap,
        visit: &Visit<'_>,
        marks: &Marks<'_>,
    ) {
        let (route, version) = (&self.target.route.config, visit.record.version());
        let all = std::iter::once(visit).chain(marks.visits());
        let left = all.clone().map(Visit::time_left).min().unwrap_or_default();
        let is_unsettled = all.clone().any(|visit| visit.record.version().meta.is_unsettled);
        let is_by_source = route.browser_ttl == BrowserTtl::Origin || self.is_next_static();
        let follows_marks = marks.visits().map(Visit::time_left).min().filter(|_| is_by_source);
        let caps = [
            self.expires_in,
            visit.address.place.is_fallback().then_some(BRIEFLY),
            is_unsettled.then_some(left),
            follows_marks,
        ];
        let cap = caps.into_iter().flatten().min();
        let capped = |lifetime: Duration| cap.map_or(lifetime, |cap| cap.min(lifetime));
        let (browser, cdn) =
            match all.clone().filter_map(|visit| visit.record.version().meta.restriction).min() {
                Some(Restriction::NoStore) => (NO_STORE, NO_STORE),
                Some(Restriction::Private) => {
                    let stated = version.policy.lifetime.unwrap_or(Duration::MAX);
                    (
                        cache_control(
                            "private",
                            capped(stated.min(set_lifetime(route.browser_ttl))),
                            false,
                        ),
                        NO_STORE,
                    )
                }
                None => {
                    let cdn = capped(route.cdn_ttl.unwrap_or(left));
                    let cdn = if all.clone().any(|visit| visit.status.is_stale()) {
                        cdn.min(BRIEFLY)
                    } else {
                        cdn
                    };
                    (
                        self.for_browsers(visit, left, cap),
                        header_value(format!("max-age={}", cdn.as_secs())),
                    )
                }
            };
        headers.insert(CACHE_CONTROL, browser);
        headers.insert(CDN_CACHE_CONTROL, cdn);
    }

    /// `left` is what remains of the source's lifetime, and `cap` what the URL allows.
    fn for_browsers(
        &self,
        visit: &Visit<'_>,
        left: Duration,
        cap: Option<Duration>,
    ) -> HeaderValue {
        let (route, origin) = (&self.target.route.config, &visit.record.version().meta.caching);
        let (lifetime, immutable) = match route.browser_ttl {
            BrowserTtl::Fixed(lifetime) => (lifetime, false),
            _ if self.is_next_static() => (NEXT_STATIC_TTL, true),
            _ if origin.browser_no_cache && route.min_ttl.is_none() => {
                return const { HeaderValue::from_static("public, no-cache") };
            }
            BrowserTtl::Usual => (USUAL_BROWSER_TTL, false),
            BrowserTtl::Origin => {
                let stated = origin
                    .browser_lifetime
                    .map(|stated| route.bounded(stated).saturating_sub(visit.age()));
                let bound = if origin.partly_unstated { left } else { Duration::MAX };
                (stated.unwrap_or(left).min(bound), origin.immutable)
            }
        };
        match cap {
            None if !immutable && lifetime == set_lifetime(route.browser_ttl) => {
                self.target.route.cache_control.clone()
            }
            None => cache_control("public", lifetime, immutable),
            Some(cap) => cache_control("public", lifetime.min(cap), false),
        }
    }

    fn is_next_static(&self) -> bool {
        let (route, path) = (&self.target.route.config, &self.target.path);
        let below = path.strip_prefix(&route.base_path).unwrap_or(path);
        route.dialect == Dialect::Next && NEXT_STATIC.iter().any(|folder| below.starts_with(folder))
    }
}
