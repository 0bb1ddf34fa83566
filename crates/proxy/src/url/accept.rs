//! Which optional formats and codings a client takes.

use focalis_core::Accepted;
use http::HeaderMap;
use http::header::{ACCEPT, ACCEPT_ENCODING, HeaderName};
use serde::Deserialize;

/// A format that is sent only to clients that name it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Modern {
    Avif,
    Webp,
}

/// What the client lists, narrowed to a route's formats and their order of preference.
pub(crate) fn accepted(headers: &HeaderMap, preference: &[Modern]) -> Accepted {
    let mut listed = Accepted::default();
    for (name, is_taken) in items(headers, ACCEPT) {
        if name.eq_ignore_ascii_case(b"image/avif") {
            listed.avif = is_taken;
        } else if name.eq_ignore_ascii_case(b"image/webp") {
            listed.webp = is_taken;
        }
    }
    let webp = listed.webp && preference.contains(&Modern::Webp);
    let outranked = webp && preference.first() == Some(&Modern::Webp);
    Accepted { avif: listed.avif && preference.contains(&Modern::Avif) && !outranked, webp }
}

fn refuses(parameter: &[u8]) -> bool {
    let Some((name, weight)) =
        std::str::from_utf8(parameter).ok().and_then(|text| text.split_once('='))
    else {
        return false;
    };
    name.trim().eq_ignore_ascii_case("q")
        && !weight.trim().parse::<f32>().is_ok_and(|weight| weight > 0.0)
}

/// How an answer that is text goes over the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Coding {
    Brotli,
    Gzip,
}

impl Coding {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Brotli => "br",
            Self::Gzip => "gzip",
        }
    }

    /// The smaller of those that the client takes.
    pub(crate) fn accepted(headers: &HeaderMap) -> Option<Self> {
        let takes = |wanted: &str| {
            items(headers, ACCEPT_ENCODING).find_map(|(name, is_taken)| {
                name.eq_ignore_ascii_case(wanted.as_bytes()).then_some(is_taken)
            })
        };
        [Self::Brotli, Self::Gzip]
            .into_iter()
            .find(|coding| takes(coding.name()).or_else(|| takes("*")) == Some(true))
    }
}

/// Each name in a list with weights, and whether its weight is above zero.
fn items(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = (&[u8], bool)> {
    let lines = headers.get_all(name).into_iter();
    lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b',')).map(|item| {
        let mut parts = item.split(|&byte| byte == b';').map(<[u8]>::trim_ascii);
        (parts.next().unwrap_or_default(), !parts.any(refuses))
    })
}
