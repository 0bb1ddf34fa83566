//! Which optional formats a client takes.

use focalis_core::Accepted;
use http::HeaderMap;
use http::header::ACCEPT;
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
    for range in
        headers.get_all(ACCEPT).iter().flat_map(|line| line.as_bytes().split(|&byte| byte == b','))
    {
        let mut parts = range.split(|&byte| byte == b';').map(<[u8]>::trim_ascii);
        let flag = match parts.next() {
            Some(name) if name.eq_ignore_ascii_case(b"image/avif") => &mut listed.avif,
            Some(name) if name.eq_ignore_ascii_case(b"image/webp") => &mut listed.webp,
            _ => continue,
        };
        *flag = !parts.any(refuses);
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
