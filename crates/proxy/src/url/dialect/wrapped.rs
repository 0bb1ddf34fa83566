//! Where each dialect's URLs keep their source and their options.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use focalis_origin::SourcePath;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::{Dialect, cloudinary, imgproxy, thumbor};
use crate::url::query;

const CLOUDFLARE_PREFIX: &str = "/cdn-cgi/image/";

/// A URL that names its source inside itself.
pub(crate) struct Wrapped<'a> {
    /// A path or an absolute URL, still percent-encoded.
    pub(crate) source: Option<Cow<'a, str>>,
    /// Where the dialect keeps its parameters.
    pub(crate) options: Cow<'a, str>,
    /// The URL's own query, where that belongs to the source.
    pub(crate) source_query: &'a str,
    /// `false` where a picture's own path might look the same.
    pub(crate) is_certain: bool,
}

impl<'a> Wrapped<'a> {
    /// The forms that mean the same on any site, whatever its routes.
    pub(crate) fn recognise(raw_path: &'a str, query: &'a str) -> Option<Self> {
        [Dialect::Cloudflare, Dialect::Imgix, Dialect::Netlify, Dialect::Next]
            .into_iter()
            .find_map(|dialect| Self::of(dialect, raw_path, query))
    }

    /// `raw_path` is below the route's `base_path`.
    pub(crate) fn of(dialect: Dialect, raw_path: &'a str, query: &'a str) -> Option<Self> {
        let in_query =
            |source| Self { source, options: query.into(), source_query: "", is_certain: true };
        let in_path = |Found { source, is_certain }| Self {
            source: source.map(Into::into),
            options: raw_path.into(),
            source_query: "",
            is_certain,
        };
        match (dialect, raw_path.trim_end_matches('/')) {
            (Dialect::Cloudflare, _) => Self::cloudflare(raw_path, query),
            (Dialect::Imgix, _) => (raw_path.strip_prefix('/'))
                .filter(|source| is_escaped_url(source))
                .map(|source| in_query(Some(decoded(source)))),
            (Dialect::Netlify, "/.netlify/images")
            | (Dialect::Next, "/_next/image" | "/_vercel/image") => {
                Some(in_query(query::last(query, "url")))
            }
            (Dialect::Cloudinary, _) => cloudinary::find_source(raw_path).map(in_path),
            (Dialect::Imgproxy, _) => imgproxy::find_source(raw_path).map(in_path),
            (Dialect::Thumbor, _) => {
                // Both services take `/unsafe/`.
                let is_imgproxys =
                    || imgproxy::find_source(raw_path).is_some_and(|it| it.is_certain);
                let found = thumbor::find_source(raw_path)?;
                Some(in_path(Found { is_certain: found.is_certain && !is_imgproxys(), ..found }))
            }
            _ => None,
        }
    }

    fn cloudflare(raw_path: &'a str, query: &'a str) -> Option<Self> {
        let (options, source) = split_options(raw_path.strip_prefix(CLOUDFLARE_PREFIX)?);
        // Clients escape the source's `?` so that it stays in the path. Some escape it all.
        let source = match is_escaped_url(source) {
            true => decoded(source),
            false => source.replacen("%3F", "?", 1).into(),
        };
        let source = Some(source).filter(|source| !source.is_empty());
        Some(Self { source, options: options.into(), source_query: query, is_certain: true })
    }
}

/// The source of a URL that has its options in its path.
pub(super) struct Found {
    pub(super) source: Option<String>,
    pub(super) is_certain: bool,
}

pub(super) fn decoded(text: &str) -> Cow<'_, str> {
    percent_decode_str(text).decode_utf8_lossy()
}

/// Base64 in either alphabet, padded or not.
pub(super) fn from_base64(text: &str) -> Option<String> {
    let text = text.trim_end_matches('=').replace('+', "-").replace('/', "_");
    String::from_utf8(URL_SAFE_NO_PAD.decode(text).ok()?).ok()
}

/// A web address, with the slash put back that proxies merge with its neighbour.
pub(super) fn as_url(text: &str) -> Option<String> {
    let (scheme, rest) = text.split_once(":/")?;
    (scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https"))
        .then(|| format!("{scheme}://{}", rest.trim_start_matches('/')))
}

/// A file's name as a path, spelled as the edge itself would ask an origin for it.
pub(super) fn as_path(name: &str) -> String {
    let path = format!("/{}", name.trim_start_matches('/'));
    SourcePath::new(path.as_str()).map_or_else(
        |_| utf8_percent_encode(&path, NON_ALPHANUMERIC).to_string().replace("%2F", "/"),
        |path| path.encoded(),
    )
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
