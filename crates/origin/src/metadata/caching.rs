//! An origin's caching rules, as a shared cache reads them (RFC 9111, 9213 and 5861).
//!
//! The directives are split here because the typed-header crates drop the two `stale-*` ones and
//! give up on a whole field, `no-store` included, over one bad number.

use std::time::{Duration, SystemTime};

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

impl Caching {
    pub(crate) fn of(metadata: &Metadata) -> Self {
        let targeted = metadata.get("cdn-cache-control").filter(|field| !field.trim().is_empty());
        let directives = Directives(targeted.or(metadata.get("cache-control")).unwrap_or_default());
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
        Self {
            lifetime: stated.map(|lifetime| lifetime.saturating_sub(age)),
            stale_while_revalidate: stale_window("stale-while-revalidate"),
            stale_if_error: stale_window("stale-if-error"),
            no_store: directives.flag("no-store"),
            private: directives.flag("private"),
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
