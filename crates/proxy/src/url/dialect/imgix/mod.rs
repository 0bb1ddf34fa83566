//! imgix's rendering parameters. imgix refuses no value: one that it cannot read counts as absent,
//! and a number outside its range as the nearest inside.

mod geometry;
mod unsupported;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use focalis_core::{Encoding, Fit, Format, Transform};

use super::Asked;
use crate::url::value::{Parameters, Readable, Value};

/// imgix publishes no scale for `blur`. This one spreads its range over ours.
const BLUR_PER_SIGMA: f64 = 8.0;

const FORMATS: [(&str, Format); 11] = [
    ("jpg", Format::Exact(Encoding::Jpeg)),
    ("jpeg", Format::Exact(Encoding::Jpeg)),
    ("pjpg", Format::Exact(Encoding::Jpeg)),
    ("png", Format::Exact(Encoding::Png)),
    ("png8", Format::Exact(Encoding::Png)),
    ("png32", Format::Exact(Encoding::Png)),
    ("gif", Format::Exact(Encoding::Gif)),
    ("webp", Format::Exact(Encoding::WebP)),
    ("avif", Format::Exact(Encoding::Avif)),
    ("json", Format::Json),
    ("blurhash", Format::BlurHash),
];

const READABLE: [Readable; 11] = [
    (&["w", "width"], |value| amount(value).is_some_and(|side| side > 0.0)),
    (&["h", "height"], |value| amount(value).is_some_and(|side| side > 0.0)),
    (&["dpr"], |value| amount(value).is_some_and(|dpr| dpr > 0.0)),
    (&["q"], |value| amount(value).is_some_and(|quality| quality >= 0.0)),
    (&["blur"], |value| amount(value).is_some()),
    (&["fit", "f"], |value| value.find(&geometry::FITS).is_some()),
    (&["fm"], |value| {
        value.find(&FORMATS).is_some() || UNWRITTEN.split(' ').any(|name| value.is(name))
    }),
    (&["ar"], |value| value.aspect().is_ok()),
    (&["rect"], |value| geometry::region(value).is_some()),
    (&["flip"], |value| value.flips().is_ok()),
    (&["bg"], |value| colour(value).is_some()),
];

/// Formats that imgix makes and Focalis does not.
const UNWRITTEN: &str = "jp2 jxr mp4 webm spritesheet";

pub(super) fn parse(query: &str) -> Asked {
    let parameters = with_base64_twins(Parameters::of(query));
    let mut asked = Transform::default();
    let inexact = geometry::read(&parameters, &mut asked);
    let usual_quality = if is_auto(&parameters, "compress") { 45.0 } else { 75.0 };
    let quality = number(&parameters, &["q"]).filter(|quality| *quality >= 0.0);
    asked.quality = quality.unwrap_or(usual_quality).round().clamp(1.0, 100.0) as u8;
    let named = parameters.get(&["fm"]).and_then(|value| value.find(&FORMATS));
    asked.format = match (named, is_auto(&parameters, "format")) {
        (Some(Format::Exact(encoding)), true) => Format::Auto { fallback: Some(encoding) },
        (None, true) => Format::Auto { fallback: None },
        (named, _) => named.unwrap_or(Format::Source),
    };
    let blur = number(&parameters, &["blur"]).unwrap_or_default().clamp(0.0, 2000.0);
    asked.blur = (blur / BLUR_PER_SIGMA) as f32;
    let padding = (parameters.get(&["fill-color", "fillcolor"]).and_then(colour))
        .filter(|_| matches!(asked.fit, Fit::Pad | Fit::PadDown));
    asked.background = padding.or_else(|| parameters.get(&["bg"]).and_then(colour));
    asked.animate = !parameters.has(&["frame"], "1");
    let mut unsupported = unsupported::names(&parameters, &asked);
    unsupported.extend(inexact.into_iter().chain(parameters.unreadable(&READABLE)));
    Asked {
        transform: asked,
        unsupported,
        keeps_svg: is_on(&parameters, &["rasterize-bypass"]),
        ..Asked::default()
    }
}

/// Most parameters can also be given as `name64`.
fn with_base64_twins(mut parameters: Parameters<'_>) -> Parameters<'_> {
    for (name, value) in &mut parameters.0 {
        if let Some(plain) = name.strip_suffix("64")
            && let Ok(decoded) = URL_SAFE_NO_PAD.decode(value.trim_end_matches('='))
        {
            (*name, *value) =
                (plain.to_owned().into(), String::from_utf8_lossy(&decoded).into_owned().into());
        }
    }
    parameters
}

/// `auto` is the one parameter whose repeats add up.
fn is_auto(parameters: &Parameters<'_>, keyword: &str) -> bool {
    parameters.0.iter().any(|(name, text)| name == "auto" && Value { name, text }.lists(keyword))
}

fn is_on(parameters: &Parameters<'_>, names: &[&str]) -> bool {
    parameters.get(names).is_some_and(|value| matches!(value.flag(), Ok(true)))
}

fn number(parameters: &Parameters<'_>, names: &[&str]) -> Option<f64> {
    amount(parameters.get(names)?)
}

/// Templates leave a unit behind a number, or a second query, as in `q=45?w=250`.
fn amount(value: Value<'_>) -> Option<f64> {
    let text = value.text.split_once('?').map_or(value.text, |(before, _)| before);
    Value { text: text.trim_end_matches("px"), ..value }.finite()
}

/// In imgix's hex colours, alpha comes first.
fn colour(value: Value<'_>) -> Option<[u8; 4]> {
    let digits = value.text.trim_start_matches('#');
    if !matches!(digits.len(), 4 | 8) || !digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return value.colour().ok();
    }
    let [alpha, red, green, blue] = Value { text: digits, ..value }.colour().ok()?;
    Some([red, green, blue, alpha])
}
