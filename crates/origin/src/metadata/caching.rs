//! An origin's caching rules, as a shared cache reads them (RFC 9111, 9213 and 5861).
//!
//! `Cache-Control` is split here because the typed-header crates drop the two `stale-*` directives
//! and give up on a whole field, `no-store` included, over one bad number.

use std::time::{Duration, SystemTime};

use sfv::{BareItem, Dictionary, ListEntry};

use crate::metadata::Metadata;

/// RFC 9111 lets a cache read any larger number of seconds as this.
const LONGEST: u64 = 1 << 31;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Caching {
    /// How much longer the answer is fresh, if the origin says.
    pub lifetime: Option<Duration>,
    /// `None` where the origin neither sets nor forbids it.
    pub stale_while_revalidate: Option<Duration>,
    pub stale_if_error: Option<Duration>,
    pub no_store: bool,
    pub private: bool,
    /// The answer, or a temporary redirect on the way to it, states no lifetime. The cache's own
    /// default then bounds `lifetime` too.
    pub partly_unstated: bool,
    /// A redirect on the way may not be kept, so the origin has to be asked every time.
    pub redirect_no_store: bool,
    pub redirect_private: bool,
    /// What the origin tells browsers, which read neither `s-maxage` nor `CDN-Cache-Control`.
    pub browser_lifetime: Option<Duration>,
    pub browser_no_cache: bool,
    pub immutable: bool,
}

struct Directives<'a>(&'a str);

impl Directives<'_> {
    fn value(&self, name: &str) -> Option<&str> {
        let mut quoted = false;
        let mut directives = self.0.split(|character| {
            quoted ^= character == '"';
            character == ',' && !quoted
        });
        directives.find_map(|directive| {
            let (key, value) = directive.split_once('=').unwrap_or((directive, ""));
            key.trim().eq_ignore_ascii_case(name).then(|| value.trim().trim_matches('"'))
        })
    }

    /// With a value, `private` and `no-cache` speak only of the header fields they name.
    fn flag(&self, name: &str) -> bool {
        self.value(name).is_some_and(str::is_empty)
    }

    fn seconds(&self, name: &str) -> Option<Duration> {
        self.value(name).map(seconds)
    }
}

/// An unreadable number counts as zero, which errs towards asking the origin.
fn seconds(text: &str) -> Duration {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    Duration::from_secs(if is_number { text.parse().unwrap_or(LONGEST).min(LONGEST) } else { 0 })
}

/// A valid `CDN-Cache-Control` in the plain form, less the directives whose values are of the wrong
/// type. A field that is malformed or empty does not count.
fn targeted(metadata: &Metadata) -> Option<String> {
    let field: Dictionary = sfv::Parser::new(metadata.get("cdn-cache-control")?).parse().ok()?;
    let directives = field.iter().filter_map(|(name, value)| match value {
        ListEntry::Item(item) => match &item.bare_item {
            BareItem::Boolean(true) => Some(name.as_str().to_owned()),
            BareItem::Integer(number) => Some(format!("{}={number}", name.as_str())),
            _ => None,
        },
        ListEntry::InnerList(_) => None,
    });
    Some(directives.collect::<Vec<_>>().join(",")).filter(|text| !text.is_empty())
}

fn shorter(one: Option<Duration>, other: Option<Duration>) -> Option<Duration> {
    one.into_iter().chain(other).min()
}

impl Caching {
    /// The strictest of the answer's rules and those of the redirects that led to it.
    pub(crate) fn of(metadata: &Metadata) -> Self {
        let mut all = Self::of_one(metadata);
        for redirect in &metadata.redirects {
            let hop = Self::of_one(&redirect.metadata);
            let unkept = (hop.no_store || hop.private).then_some(Duration::ZERO);
            all.lifetime = shorter(all.lifetime, unkept.or(hop.lifetime));
            all.stale_while_revalidate =
                shorter(all.stale_while_revalidate, unkept.or(hop.stale_while_revalidate));
            all.stale_if_error = shorter(all.stale_if_error, unkept.or(hop.stale_if_error));
            all.partly_unstated |= hop.partly_unstated && !redirect.is_permanent;
            all.redirect_no_store |= hop.no_store;
            all.redirect_private |= hop.private;
            all.browser_lifetime = shorter(all.browser_lifetime, hop.browser_lifetime);
            all.browser_no_cache |= hop.browser_no_cache;
            all.immutable &= redirect.is_permanent || hop.immutable;
        }
        all
    }

    fn of_one(metadata: &Metadata) -> Self {
        let (targeted, plain) =
            (targeted(metadata), metadata.get("cache-control").unwrap_or_default());
        let (directives, browser) =
            (Directives(targeted.as_deref().unwrap_or(plain)), Directives(plain));
        let no_cache = directives.flag("no-cache");
        let stated = (no_cache.then_some(Duration::ZERO))
            .or_else(|| directives.seconds("s-maxage"))
            .or_else(|| directives.seconds("max-age"))
            .or_else(|| until_expiry(metadata).filter(|_| targeted.is_none()));
        let age = metadata.get("age").map_or(Duration::ZERO, |age| seconds(age.trim()));
        let never_stale =
            no_cache || directives.flag("must-revalidate") || directives.flag("proxy-revalidate");
        let stale_window = |name| match never_stale {
            true => Some(Duration::ZERO),
            // `s-maxage` forbids stale answers too, but origins that want them pair the two.
            false => {
                directives.seconds(name).or(directives.value("s-maxage").map(|_| Duration::ZERO))
            }
        };
        let for_browsers = browser.seconds("max-age").or_else(|| until_expiry(metadata));
        Self {
            lifetime: stated.map(|lifetime| lifetime.saturating_sub(age)),
            stale_while_revalidate: stale_window("stale-while-revalidate"),
            stale_if_error: stale_window("stale-if-error"),
            no_store: directives.flag("no-store"),
            private: directives.flag("private"),
            partly_unstated: stated.is_none(),
            browser_lifetime: for_browsers.map(|lifetime| lifetime.saturating_sub(age)),
            browser_no_cache: browser.flag("no-cache"),
            immutable: browser.flag("immutable"),
            ..Self::default()
        }
    }
}

fn until_expiry(metadata: &Metadata) -> Option<Duration> {
    let Ok(expires) = httpdate::parse_http_date(metadata.get("expires")?) else {
        return Some(Duration::ZERO);
    };
    let date = metadata.get("date").and_then(|date| httpdate::parse_http_date(date).ok());
    Some(expires.duration_since(date.unwrap_or_else(SystemTime::now)).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn caching(fields: &[(&'static str, &str)]) -> Caching {
        let mut metadata = Metadata::default();
        fields.iter().for_each(|(name, value)| metadata.set(name, *value));
        metadata.caching()
    }

    #[test]
    fn lifetime_follows_the_order_of_precedence_less_age() {
        let date = ("date", "Sun, 06 Nov 1994 08:49:37 GMT");
        let expires = ("expires", "Sun, 06 Nov 1994 08:50:37 GMT");
        let cases: [(&[_], _); 9] = [
            (&[("age", "5")], None),
            (&[date, expires], Some(60)),
            (&[("expires", "0")], Some(0)),
            (
                &[date, expires, ("cache-control", "public, Max-Age=\"90\""), ("age", "30")],
                Some(60),
            ),
            (&[("cache-control", "max-age=90, s-maxage=10")], Some(10)),
            (&[("cache-control", "max-age=90"), ("cdn-cache-control", "max-age=7")], Some(7)),
            (&[("cache-control", "max-age=90"), ("age", "100")], Some(0)),
            (&[("cache-control", "no-cache, max-age=90")], Some(0)),
            (&[("cache-control", "max-age=99999999999999999999999")], Some(LONGEST)),
        ];
        for (fields, lifetime) in cases {
            assert_eq!(caching(fields).lifetime, lifetime.map(Duration::from_secs), "{fields:?}");
        }
    }

    #[test]
    fn an_origin_can_forbid_storing_and_staleness() {
        let of = |field| caching(&[("cache-control", field)]);
        assert!(of("max-age=oops, NO-STORE").no_store);
        assert!(of("private").private);
        assert!(!of("private=\"set-cookie, private\"").private);
        assert_eq!(of("max-age=5").stale_if_error, None);
        assert_eq!(of("must-revalidate, stale-if-error=9").stale_if_error, Some(Duration::ZERO));
        let paired = of("s-maxage=5, stale-while-revalidate=9");
        assert_eq!(paired.stale_while_revalidate, Some(Duration::from_secs(9)));
        assert_eq!(paired.stale_if_error, Some(Duration::ZERO));
    }
}
