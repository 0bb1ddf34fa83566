//! Query strings as pages really write them.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use super::dialect::without_signature;
use crate::wire::failure::Failure;

/// Decoded pairs in order. A leftover `amp;` is dropped from names.
pub(crate) fn raw_pairs(query: &str) -> impl Iterator<Item = (Cow<'_, str>, Cow<'_, str>)> {
    form_urlencoded::parse(query.as_bytes()).map(|(mut name, value)| {
        while name.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("amp;")) {
            name = name[4..].to_owned().into();
        }
        (name, value)
    })
}

/// [`raw_pairs`] with names in lower case, less the pairs whose value is empty.
pub(crate) fn pairs(query: &str) -> impl Iterator<Item = (Cow<'_, str>, Cow<'_, str>)> {
    raw_pairs(query).filter(|(_, value)| !value.is_empty()).map(|(mut name, value)| {
        if name.bytes().any(|byte| byte.is_ascii_uppercase()) {
            name.to_mut().make_ascii_lowercase();
        }
        (name, value)
    })
}

pub(crate) fn last<'a>(query: &'a str, name: &str) -> Option<Cow<'a, str>> {
    pairs(query).filter(|(key, _)| key.eq_ignore_ascii_case(name)).last().map(|(_, value)| value)
}

/// A request's target for the log. A signature opens a URL to whoever reads it, and keys get pasted
/// into queries by mistake.
pub(crate) fn redacted(uri: &http::Uri) -> String {
    let path = without_signature(uri.path());
    let Some(query) = uri.query() else { return path.into() };
    let is_secret = |name: &str| {
        name == "s" || ["sig", "key", "token", "secret"].iter().any(|word| name.contains(word))
    };
    let shown = query.split('&').map(|pair| match pairs(pair).next() {
        Some((name, _)) if is_secret(&name) => {
            format!("{}=-", pair.split('=').next().unwrap_or_default())
        }
        _ => pair.to_owned(),
    });
    format!("{path}?{}", shown.collect::<Vec<_>>().join("&"))
}

/// Decodes a path once. A `+` stays a plus.
pub(crate) fn decode_path(path: &str) -> Result<Cow<'_, str>, Failure> {
    percent_decode_str(path).decode_utf8().map_err(|_| {
        Failure::new(
            http::StatusCode::BAD_REQUEST,
            "bad_path",
            "the path is not UTF-8 once decoded",
        )
    })
}

/// A URL or a path, in its parts. Nothing is decoded.
pub(crate) struct Reference<'a> {
    /// `https://host`, or empty.
    pub(crate) site: &'a str,
    pub(crate) path: &'a str,
    pub(crate) query: &'a str,
}

impl<'a> Reference<'a> {
    pub(crate) fn split(text: &'a str) -> Self {
        let text = text.split_once('#').map_or(text, |(before, _)| before);
        let (address, query) = text.split_once('?').unwrap_or((text, ""));
        let host_start =
            address.find("//").filter(|&at| at == 0 || is_scheme(&address[..at])).map(|at| at + 2);
        let path_start = host_start
            .map_or(0, |at| address[at..].find('/').map_or(address.len(), |slash| at + slash));
        let (site, path) = address.split_at(path_start);
        Self { site, path, query }
    }
}

fn is_scheme(text: &str) -> bool {
    text.strip_suffix(':').is_some_and(|name| name.bytes().all(|byte| byte.is_ascii_alphanumeric()))
}

/// Whether a path is the service's own, which no route can have.
pub(crate) fn is_reserved(path: &str) -> bool {
    path.starts_with("/_focalis/") || path.starts_with("/api/v1/")
}
