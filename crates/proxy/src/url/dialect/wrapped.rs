//! Where each dialect's URLs keep their source and their options.

use std::borrow::Cow;

use super::Dialect;
use crate::url::query;

const CLOUDFLARE_PREFIX: &str = "/cdn-cgi/image/";

/// A URL that names its source inside itself.
pub(crate) struct Wrapped<'a> {
    pub(crate) dialect: Dialect,
    /// A path or an absolute URL, still percent-encoded.
    pub(crate) source: Option<Cow<'a, str>>,
    /// Where the dialect keeps its parameters.
    pub(crate) options: Cow<'a, str>,
    /// The URL's own query, where that belongs to the source.
    pub(crate) source_query: &'a str,
}

impl<'a> Wrapped<'a> {
    pub(crate) fn recognise(raw_path: &'a str, query: &'a str) -> Option<Self> {
        let decoded = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy();
        if let Some(rest) = raw_path.strip_prefix(CLOUDFLARE_PREFIX) {
            let (options, source) = split_options(rest);
            // Clients escape the source's `?` so that it stays in the path. Some escape it all.
            let source = match is_escaped_url(source) {
                true => decoded(source),
                false => source.replacen("%3F", "?", 1).into(),
            };
            let source = Some(source).filter(|source| !source.is_empty());
            return Some(Self {
                dialect: Dialect::Cloudflare,
                source,
                options: decoded(options),
                source_query: query,
            });
        }
        if is_escaped_url(raw_path.strip_prefix('/')?) {
            return Some(Self {
                dialect: Dialect::Imgix,
                source: Some(decoded(&raw_path[1..])),
                options: query.into(),
                source_query: "",
            });
        }
        let dialect = match raw_path.trim_end_matches('/') {
            "/.netlify/images" => Dialect::Netlify,
            "/_next/image" | "/_vercel/image" => Dialect::Next,
            _ => return None,
        };
        Some(Self {
            dialect,
            source: query::last(query, "url"),
            options: query.into(),
            source_query: "",
        })
    }
}

/// At the first slash outside parentheses, since a group of settings may hold a URL.
fn split_options(text: &str) -> (&str, &str) {
    let mut depth = 0usize;
    let outside = text.split_once(|character| {
        depth =
            (depth + usize::from(character == '(')).saturating_sub(usize::from(character == ')'));
        character == '/' && depth == 0
    });
    outside.or_else(|| text.split_once('/')).unwrap_or((text, ""))
}

fn is_escaped_url(text: &str) -> bool {
    let starts = |scheme: &&str| {
        text.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme))
    };
    ["http%3A%2F%2F", "https%3A%2F%2F"].iter().any(starts)
}
