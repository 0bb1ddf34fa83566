//! Signed URLs: Focalis's own scheme, and imgix's.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use md5::{Digest, Md5};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::url::query::{self, Reference};
use crate::wire::failure::Failure;
use crate::wire::secret::{self, Secret};

const COMPONENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const PATH: &AsciiSet = &COMPONENT.remove(b'/');

pub(crate) fn unix_now() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// One text for every spelling of a URL. The sort is stable, so duplicates keep their order and
/// the one that wins cannot be changed.
fn canonical(decoded_path: &str, query: &str) -> String {
    let encode = |text: &str| utf8_percent_encode(text, COMPONENT).to_string();
    let signed = query::raw_pairs(query).filter(|(name, _)| name != "sig");
    let mut pairs: Vec<_> = signed.map(|(name, value)| (encode(&name), encode(&value))).collect();
    pairs.sort_by(|a, b| a.0.cmp(&b.0));
    let pairs: Vec<_> = pairs.iter().map(|(name, value)| format!("{name}={value}")).collect();
    format!("{}?{}", utf8_percent_encode(decoded_path, PATH), pairs.join("&"))
}

fn signature(key: &Secret, canonical: &str) -> String {
    URL_SAFE_NO_PAD.encode(key.hmac(&[canonical.as_bytes()]))
}

pub(crate) fn sign(url: &str, key: &Secret, lifetime: Option<Duration>) -> Result<String, Failure> {
    let Reference { site, path, query } = Reference::split(url);
    if !path.starts_with('/') {
        return Err(Failure::bad_parameter("the URL needs a path that starts with /"));
    }
    let expires = lifetime
        .map(|lifetime| format!("expires={}", unix_now().saturating_add(lifetime).as_secs()));
    let replaced =
        |pair: &str| pair.starts_with("sig=") || expires.is_some() && pair.starts_with("expires=");
    let mut pairs: Vec<&str> =
        query.split('&').filter(|pair| !pair.is_empty() && !replaced(pair)).collect();
    pairs.extend(expires.as_deref());
    let decoded_path = query::decode_path(path)?;
    let sig = format!("sig={}", signature(key, &canonical(&decoded_path, &pairs.join("&"))));
    pairs.push(&sig);
    let query = pairs.join("&").replace(' ', "%20");
    Ok(format!("{site}{}?{query}", path.replace(' ', "%20")))
}

/// Returns how long the URL stays valid, if it expires.
pub(crate) fn verify(
    keys: &[Secret],
    decoded_path: &str,
    query: &str,
) -> Result<Option<Duration>, Failure> {
    let offered = query::last(query, "sig").ok_or_else(|| unsigned("sig"))?;
    let canonical = canonical(decoded_path, query);
    check(keys, offered.as_bytes(), |key| [signature(key, &canonical)])?;
    time_left(query)
}

/// imgix signs the request target as it is spelled, with `s` last.
pub(crate) fn verify_imgix(
    keys: &[Secret],
    raw_path: &str,
    query: &str,
) -> Result<Option<Duration>, Failure> {
    let (signed, last) = query.rsplit_once('&').unwrap_or(("", query));
    let offered = last.strip_prefix("s=").ok_or_else(|| unsigned("s"))?;
    let separator = if signed.is_empty() { "" } else { "?" };
    let digest = |key: &Secret| {
        [hex::encode(Md5::digest([key.expose(), raw_path, separator, signed].concat()))]
    };
    check(keys, offered.as_bytes(), digest)?;
    time_left(signed)
}

pub(super) fn unsigned(parameter: &str) -> Failure {
    Failure::forbidden(
        "bad_signature",
        format!("this route needs a signed URL, and {parameter} is missing"),
    )
}

/// `expected` gives each signature that a key may have made. All are compared, in constant time.
pub(super) fn check<Signatures: IntoIterator<Item = String>>(
    keys: &[Secret],
    offered: &[u8],
    expected: impl Fn(&Secret) -> Signatures,
) -> Result<(), Failure> {
    let valid = (keys.iter().flat_map(expected))
        .fold(false, |valid, expected| valid | secret::same(expected.as_bytes(), offered));
    valid
        .then_some(())
        .ok_or_else(|| Failure::forbidden("bad_signature", "the signature does not match the URL"))
}

fn time_left(query: &str) -> Result<Option<Duration>, Failure> {
    let Some(expires) = query::last(query, "expires") else { return Ok(None) };
    let expires = expires
        .parse()
        .map_err(|_| Failure::forbidden("bad_signature", "expires must be in Unix seconds"))?;
    time_until(Duration::from_secs(expires)).map(Some)
}

pub(crate) fn time_until(expiry: Duration) -> Result<Duration, Failure> {
    let left = expiry.checked_sub(unix_now());
    left.ok_or_else(|| Failure::forbidden("expired", "the signed URL has expired"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_the_imgix_vector() {
        let keys = [Secret::new("retired"), Secret::new("test-token")];
        let query = "ixlib=js-3.8.0&w=400&h=300&fit=crop&auto=format%2Ccompress&ar=4%3A3&s=3ac43bce16c6d557f1aa8078647fb251";
        assert!(verify_imgix(&keys, "/dir/a%20b%2Bc.jpg", query).is_ok());
        assert!(
            verify_imgix(&keys, "/dir/a%20b%2Bc.jpg", &query.replace("w=400", "w=401")).is_err()
        );
    }

    #[test]
    fn the_canonical_form_ignores_spelling_but_not_meaning() {
        assert_eq!(canonical("/é b", "w=1&ar=16%3a9&amp;sig=x"), "/%C3%A9%20b?ar=16%3A9&w=1");
        assert_ne!(canonical("/a", "w=1&w=2"), canonical("/a", "w=2&w=1"));
        assert_ne!(canonical("/a", "h=1&w=2"), canonical("/a", "h=1%26w%3D2"));
        assert_ne!(canonical("/a?w=1", ""), canonical("/a", "w=1"));
    }
}
