//! imgix's rendering parameters.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use focalis_core::{Encoding, Fit, Focal, Format, Length, Offset, Point, Region, Transform};

use super::Asked;
use crate::url::value::{FOREIGN_TOP_SIZE, Parameters, Value};
use crate::wire::failure::Failure;

/// imgix publishes no scale for `blur`. This one spreads its range over ours.
const BLUR_PER_SIGMA: f64 = 8.0;

/// Parameters that would change the picture. A name stands for its `name-*` family as well.
const UNSUPPORTED: [&str; 62] = [
    "bg-remove",
    "bg-replace",
    "blend",
    "border",
    "bri",
    "chromasub",
    "colorquant",
    "con",
    "corner-radius",
    "cs",
    "duotone",
    "exp",
    "faceindex",
    "facepad",
    "face",
    "faces",
    "fp-debug",
    "fps",
    "gam",
    "gif-q",
    "grid",
    "high",
    "htn",
    "hue",
    "interval",
    "invert",
    "loop",
    "lossless",
    "mark",
    "mask",
    "max-h",
    "max-w",
    "min-h",
    "min-w",
    "mono",
    "monochrome",
    "nr",
    "nrs",
    "object-removal",
    "or",
    "orient",
    "pad",
    "page",
    "palette",
    "px",
    "reverse",
    "rot",
    "sat",
    "sepia",
    "shad",
    "sharp",
    "skip",
    "transparency",
    "trim",
    "txt",
    "upscale",
    "usm",
    "usmrad",
    "vib",
    "fill-gradient",
    "fill-gen",
    "lp-blur",
];

const FITS: [(&str, Fit); 9] = [
    ("clip", Fit::Contain),
    ("max", Fit::ScaleDown),
    ("crop", Fit::Cover),
    ("min", Fit::CoverShape),
    ("fill", Fit::Pad),
    ("fillmax", Fit::PadDown),
    ("scale", Fit::Fill),
    ("clamp", Fit::Pad),
    ("facearea", Fit::Cover),
];

const FORMATS: [(&str, Format); 14] = [
    ("jpg", Format::Exact(Encoding::Jpeg)),
    ("pjpg", Format::Exact(Encoding::Jpeg)),
    ("png", Format::Exact(Encoding::Png)),
    ("png8", Format::Exact(Encoding::Png)),
    ("png32", Format::Exact(Encoding::Png)),
    ("gif", Format::Exact(Encoding::Gif)),
    ("webp", Format::Exact(Encoding::WebP)),
    ("avif", Format::Exact(Encoding::Avif)),
    ("json", Format::Json),
    ("blurhash", Format::BlurHash),
    ("jp2", Format::Source),
    ("jxr", Format::Source),
    ("mp4", Format::Source),
    ("webm", Format::Source),
];

/// Values that are accepted and come out differently from imgix.
const APPROXIMATED: [(&str, &[&str]); 5] = [
    ("fit", &["clamp", "facearea"]),
    ("fm", &["jp2", "jxr", "mp4", "webm"]),
    ("crop", &["faces"]),
    ("auto", &["enhance", "redeye", "true"]),
    ("fill", &["blur", "gen", "generative", "gradient"]),
];

pub(super) fn parse(query: &str) -> Result<Asked, Failure> {
    let parameters = with_base64_twins(Parameters::of(query));
    let mut asked = Transform::default();
    asked.width = parameters.read(&["w", "width"], side)?;
    asked.height = parameters.read(&["h", "height"], side)?;
    asked.fit =
        parameters.read(&["fit", "f"], |value| value.one_of(&FITS))?.unwrap_or(Fit::Contain);
    if matches!(asked.fit, Fit::Cover | Fit::Pad) {
        asked.aspect = parameters.read(&["ar"], |value| value.aspect())?;
    }
    if asked.fit == Fit::Cover {
        (asked.focal, asked.zoom) = crop(&parameters)?;
    }
    if asked.width.or(asked.height).is_some() {
        asked.dpr = parameters
            .read(&["dpr"], |value| value.number(0.1..=8.0))?
            .map_or(1.0, |dpr| dpr.min(5.0));
    }
    let usual_quality = if is_auto(&parameters, "compress") { 45 } else { 75 };
    asked.quality =
        parameters.read(&["q"], |value| value.whole(0..=100))?.unwrap_or(usual_quality).max(1)
            as u8;
    asked.format =
        match parameters.read(&["fm"], |value| value.one_of(&FORMATS))?.unwrap_or(Format::Source) {
            Format::Exact(encoding) if is_auto(&parameters, "format") => {
                Format::Auto { fallback: Some(encoding) }
            }
            Format::Source if is_auto(&parameters, "format") => Format::Auto { fallback: None },
            format => format,
        };
    asked.region = parameters.read(&["rect"], region)?;
    (asked.flip_horizontal, asked.flip_vertical) =
        parameters.read(&["flip"], |value| value.flips())?.unwrap_or_default();
    asked.blur =
        (parameters.read(&["blur"], |value| value.number(0.0..=2000.0))?.unwrap_or_default()
            / BLUR_PER_SIGMA) as f32;
    let padding = parameters
        .read(&["fill-color"], colour)?
        .filter(|_| matches!(asked.fit, Fit::Pad | Fit::PadDown));
    asked.background = padding.or(parameters.read(&["bg"], colour)?);
    asked.animate = !parameters.get(&["frame"]).is_some_and(|frame| frame.is("1"));
    Ok(Asked { transform: asked, unsupported: unsupported(&parameters) })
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

fn side(value: Value<'_>) -> Result<Length, Failure> {
    match value.text.parse::<f64>() {
        Ok(share) if share > 0.0 && share <= 1.0 => Ok(Length::Fraction(share)),
        _ => value.pixels(FOREIGN_TOP_SIZE),
    }
}

fn crop(parameters: &Parameters<'_>) -> Result<(Focal, f64), Failure> {
    let Some(crop) = parameters.get(&["crop"]) else { return Ok((Focal::Center, 1.0)) };
    if crop.lists("focalpoint") {
        let coordinate = |name| {
            Ok::<_, Failure>(
                parameters.read(&[name], |value| value.number(0.0..=1.0))?.unwrap_or(0.5),
            )
        };
        let zoom = parameters.read(&["fp-z"], |value| value.number(1.0..=100.0))?.unwrap_or(1.0);
        return Ok((Focal::Point(Point { x: coordinate("fp-x")?, y: coordinate("fp-y")? }), zoom));
    }
    let towards = |start, end| crop.lists(start).then_some(0.0).or(crop.lists(end).then_some(1.0));
    let focal = match (towards("left", "right"), towards("top", "bottom")) {
        (None, None) if ["entropy", "edges", "faces"].iter().any(|mode| crop.lists(mode)) => {
            Focal::Auto
        }
        (x, y) => Focal::Point(Point { x: x.unwrap_or(0.5), y: y.unwrap_or(0.5) }),
    };
    Ok((focal, 1.0))
}

fn region(value: Value<'_>) -> Result<Region, Failure> {
    let length = |value: Value<'_>, least| match value.text.parse::<f64>() {
        Ok(share) if share > 0.0 && share < 1.0 => Some(Length::Fraction(share)),
        _ => value.whole(least..=i32::MAX as u32).ok().map(Length::Pixels),
    };
    let offset = |value: Value<'_>, [start, middle, end]: [&str; 3]| {
        let aligned = value.find(&[(start, 0.0), (middle, 0.5), (end, 1.0)]).map(Offset::Aligned);
        aligned.or_else(|| length(value, 0).map(Offset::At))
    };
    let region = value.quartet().and_then(|[x, y, width, height]| {
        let (x, y) =
            (offset(x, ["left", "center", "right"])?, offset(y, ["top", "middle", "bottom"])?);
        Some(Region { x, y, width: length(width, 1)?, height: length(height, 1)? })
    });
    region.ok_or_else(|| value.must_be("x,y,w,h"))
}

/// In imgix's hex colours, alpha comes first.
fn colour(value: Value<'_>) -> Result<[u8; 4], Failure> {
    let digits = value.text.trim_start_matches('#');
    if !matches!(digits.len(), 4 | 8) || !digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return value.colour();
    }
    Value { text: digits, ..value }
        .colour()
        .map(|[alpha, red, green, blue]| [red, green, blue, alpha])
}

fn unsupported(parameters: &Parameters<'_>) -> Vec<String> {
    // The older spellings run together: `txtclr`, `markw`, `blendmode`.
    let in_family = |name: &str, family: &str| {
        let runs_on = matches!(family, "txt" | "mark" | "blend" | "trim" | "mask");
        name.strip_prefix(family)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('-') || runs_on)
    };
    let mut named = Vec::new();
    for (name, text) in &parameters.0 {
        let value = Value { name, text };
        if UNSUPPORTED.iter().any(|family| in_family(name, family))
            || name == "frame" && !value.is("1")
        {
            named.push(name.to_string());
        }
        let keywords = APPROXIMATED
            .iter()
            .filter(|(known, _)| known == name)
            .flat_map(|(_, keywords)| *keywords);
        named.extend(
            keywords
                .filter(|keyword| value.lists(keyword))
                .map(|keyword| format!("{name}={keyword}")),
        );
    }
    named
}
