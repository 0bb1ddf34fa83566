//! Contentful: HMAC-SHA256 of the method, path, listed headers and body.

use std::time::Duration;

use http::request::Parts;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::{Verified, header};
use crate::url::dialect::contentful_key;
use crate::url::query::Reference;
use crate::wire::secret::{Secret, same};

const TIMESTAMP: &str = "x-contentful-timestamp";
/// What JavaScript's `encodeURIComponent` and `encodeURI` escape.
const COMPONENT: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'!')
    .remove(b'~')
    .remove(b'*')
    .remove(b'\'')
    .remove(b'(')
    .remove(b')');
const URI: &AsciiSet = &COMPONENT
    .remove(b';')
    .remove(b'/')
    .remove(b'?')
    .remove(b':')
    .remove(b'@')
    .remove(b'&')
    .remove(b'=')
    .remove(b'+')
    .remove(b'$')
    .remove(b',');

pub(super) fn verify(secret: &Secret, request: &Parts, body: &[u8]) -> Option<Verified> {
    let listed = header(request, "x-contentful-signed-headers")?.to_ascii_lowercase();
    let mut names: Vec<_> = listed.split(',').map(str::trim).collect();
    names.sort_unstable();
    let headers: Vec<_> = names
        .iter()
        .filter_map(|name| Some(format!("{name}:{}", header(request, name)?)))
        .collect();
    // The query really is encoded twice.
    let query = request.uri.query().filter(|query| !query.is_empty());
    let query = query
        .map(|query| format!("?{}", utf8_percent_encode(query, COMPONENT)))
        .unwrap_or_default();
    let target = format!("{}{query}", request.uri.path());
    let head = format!(
        "{}\n{}\n{}\n",
        request.method,
        utf8_percent_encode(&target, URI),
        headers.join(";")
    );
    let offered = hex::decode(header(request, "x-contentful-signature")?).ok()?;
    let signed_at = Some(Duration::from_millis(header(request, TIMESTAMP)?.parse().ok()?));
    (names.contains(&TIMESTAMP) && same(&secret.hmac(&[head.as_bytes(), body]), &offered))
        .then_some(Verified { signed_at })
}

/// The id in a file's URL need not be its asset's, so an event that lists files purges those too.
pub(super) fn keys(event: &Value) -> Vec<String> {
    let kind =
        event["sys"]["type"].as_str().map(|kind| kind.strip_prefix("Deleted").unwrap_or(kind));
    let (Some(kind @ ("Asset" | "Entry")), Some(id)) = (kind, event["sys"]["id"].as_str()) else {
        return Vec::new();
    };
    let file = &event["fields"]["file"];
    let by_locale = file.as_object().into_iter().flat_map(|locales| locales.values());
    let urls = by_locale.chain([file]).filter_map(|file| file["url"].as_str());
    let mut keys: Vec<_> =
        urls.filter_map(|url| contentful_key(Reference::split(url).path)).collect();
    keys.push(format!("{kind}:{id}"));
    keys.sort_unstable();
    keys.dedup();
    keys
}
