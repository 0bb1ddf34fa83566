//! imgix's rendering parameters. imgix refuses no value: one that it cannot read counts as absent,
//! and a number outside its range as the nearest inside.

mod effects;
mod geometry;
mod limits;
mod overlays;
mod unsupported;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use focalis_core::{Encoding, Format, Transform};

pub(super) use self::limits::Limits;
use super::hints::Hints;
use super::{Asked, Rules};
use crate::url::query;
use crate::url::value::{LONGEST_NAME, Parameters, Readable, Value};

/// With `auto=compress`, or for a client that saves data.
const LOW_QUALITY: f64 = 45.0;

/// The names that a route's own `query` has never taken from the picture.
const NEVER_ROUTES: &str = "w width h height fit f crop fp-x fp-y fp-z ar dpr rect orient or rot \
    rot-type rottype rott flip min-w min-h max-w max-h min-width min-height max-width max-height \
    q fm auto bg fill-color fillcolor blur frame rasterize-bypass";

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

pub(super) fn parse(query: &str, rules: &Rules<'_>, hints: &mut Hints<'_>) -> Asked {
    let mut parameters = with_base64_twins(Parameters::of(query));
    let is_pictures = |name: &str| NEVER_ROUTES.split(' ').any(|known| known == name);
    parameters.0.retain(|(name, _)| !rules.is_routes(name) || is_pictures(name));
    follow_hints(&mut parameters, hints);
    let mut asked = read(&parameters, rules);
    asked.download = download(query, "dl", rules)
        .or_else(|| Some(parameters.get(&["dl"])?.shortened(LONGEST_NAME)));
    asked
}

pub(super) fn read(parameters: &Parameters<'_>, rules: &Rules<'_>) -> Asked {
    let mut asked =
        Asked { keeps_svg: is_on(parameters, &["rasterize-bypass"]), ..Asked::default() };
    let inexact = geometry::read(parameters, &mut asked.transform);
    asked.transform.trim = effects::trim(parameters);
    encoding(parameters, &mut asked.transform);
    let dpr = asked.transform.dpr;
    if parameters.has(&["fit", "f"], "crop") {
        limits::read(parameters, &mut asked);
    }
    effects::read(parameters, dpr, &mut asked);
    overlays::read(parameters, dpr, rules, &mut asked);
    let spaces = [("srgb", false), ("tinysrgb", false), ("origin", true), ("adobergb1998", true)];
    asked.wide_gamut = parameters.get(&["cs"]).and_then(|value| value.find(&spaces));
    let named = unsupported::names(parameters, &asked.transform, rules.allow_text);
    for name in named.into_iter().chain(inexact).chain(parameters.unreadable(&READABLE)) {
        asked.differs_by(name);
    }
    asked
}

fn encoding(parameters: &Parameters<'_>, asked: &mut Transform) {
    let usual_quality = if is_auto(parameters, "compress") { LOW_QUALITY } else { 75.0 };
    let quality = number(parameters, &["q"]).filter(|quality| *quality >= 0.0);
    asked.quality = quality.unwrap_or(usual_quality).round().clamp(1.0, 100.0) as u8;
    let named = parameters.get(&["fm"]).and_then(|value| value.find(&FORMATS));
    asked.format = match (named, is_auto(parameters, "format")) {
        (Some(Format::Exact(encoding)), true) => Format::Auto { fallback: Some(encoding) },
        (None, true) => Format::Auto { fallback: None },
        (named, _) => named.unwrap_or(Format::Source),
    };
    asked.progressive = parameters.has(&["fm"], "pjpg");
    asked.palette = parameters.has(&["fm"], "png8");
    asked.lossless = is_on(parameters, &["lossless"]);
    asked.animate = !parameters.has(&["frame"], "1");
    asked.page = number(parameters, &["page"]).map_or(1, |page| page.max(1.0) as u32);
}

/// A hint that `ch` lists takes the place of its parameter.
fn follow_hints(parameters: &mut Parameters<'_>, hints: &mut Hints<'_>) {
    let [by_width, by_dpr, by_data] =
        ["width", "dpr", "save-data"].map(|hint| parameters.has(&["ch"], hint));
    let dpr = by_dpr.then(|| hints.stepped_dpr()).flatten();
    // The hint is in device pixels, and `dpr` will multiply the width again.
    let own_dpr = number(parameters, &["dpr"]).filter(|dpr| *dpr > 0.0);
    let ratio = dpr.or(own_dpr).map_or(1.0, |dpr| dpr.clamp(0.1, 5.0));
    let width = by_width.then(|| hints.stepped_width()).flatten().map(|width| width / ratio);
    let own_quality = number(parameters, &["q"]).filter(|quality| *quality >= 0.0);
    let quality = (by_data && hints.saves_data())
        .then(|| own_quality.unwrap_or(LOW_QUALITY).min(LOW_QUALITY));
    for (name, hinted) in [("dpr", dpr), ("w", width), ("q", quality)] {
        parameters.0.extend(hinted.map(|number| (name.into(), number.to_string().into())));
    }
}

/// The parameter counts even when it is empty.
pub(super) fn download(query: &str, name: &str, rules: &Rules<'_>) -> Option<String> {
    let (_, text) = query::raw_pairs(query).filter(|it| it.0.eq_ignore_ascii_case(name)).last()?;
    (!rules.is_routes(name)).then(|| Value { name, text: text.trim() }.shortened(LONGEST_NAME))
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
