//! Cloudflare's `/cdn-cgi/image/<options>/<source>`.

use focalis_core::{Encoding, Fit, Focal, Format, Point, Rotation, Transform};

use super::Asked;
use crate::url::value::{FOREIGN_TOP_SIZE, Parameters, Value};
use crate::wire::failure::Failure;

/// The options that are applied or that leave the pixels alone. Any other is reported.
const KNOWN: [&str; 23] = [
    "width",
    "w",
    "height",
    "h",
    "fit",
    "gravity",
    "g",
    "quality",
    "q",
    "format",
    "f",
    "dpr",
    "blur",
    "sharpen",
    "background",
    "anim",
    "rotate",
    "flip",
    "metadata",
    "onerror",
    "compression",
    "slow-connection-quality",
    "scq",
];

const FITS: [(&str, Fit); 8] = [
    ("scale-down", Fit::ScaleDown),
    ("contain", Fit::Contain),
    ("cover", Fit::Cover),
    ("crop", Fit::Crop),
    ("aspect-crop", Fit::CoverShape),
    ("pad", Fit::PadDown),
    ("squeeze", Fit::Fill),
    ("scale-up", Fit::ScaleUp),
];

const FORMATS: [(&str, Format); 9] = [
    ("auto", Format::Auto { fallback: None }),
    ("avif", Format::Exact(Encoding::Avif)),
    ("webp", Format::Exact(Encoding::WebP)),
    ("jpeg", Format::Exact(Encoding::Jpeg)),
    ("jpg", Format::Exact(Encoding::Jpeg)),
    ("baseline-jpeg", Format::Exact(Encoding::Jpeg)),
    ("png", Format::Exact(Encoding::Png)),
    ("gif", Format::Exact(Encoding::Gif)),
    ("json", Format::Json),
];

const QUALITIES: [(&str, u8); 4] =
    [("high", 90), ("medium-high", 80), ("medium-low", 65), ("low", 50)];

pub(super) fn parse(options: &str) -> Result<Asked, Failure> {
    let parameters = split(options);
    if parameters.0.is_empty() {
        return Err(Failure::bad_parameter(
            "the URL needs at least one option, as in /cdn-cgi/image/width=400/a.jpg",
        ));
    }
    let mut unsupported: Vec<String> =
        parameters.names().filter(|name| !KNOWN.contains(name)).map(Into::into).collect();
    let mut asked = Transform::default();
    match parameters.get(&["width", "w"]) {
        Some(width) if width.is("auto") => unsupported.push("width=auto".into()),
        width => asked.width = width.map(|value| value.pixels(FOREIGN_TOP_SIZE)).transpose()?,
    }
    asked.height = parameters.read(&["height", "h"], |value| value.pixels(FOREIGN_TOP_SIZE))?;
    asked.fit = parameters.read(&["fit"], |value| value.one_of(&FITS))?.unwrap_or(Fit::ScaleDown);
    if let Some(value) = parameters.get(&["gravity", "g"]) {
        unsupported.extend(value.is("face").then(|| "gravity=face".into()));
        asked.focal = gravity(value)?;
    }
    asked.quality = parameters
        .read(&["quality", "q"], |value| {
            value.find(&QUALITIES).map_or_else(|| value.quality(), Ok)
        })?
        .unwrap_or(85);
    asked.format = parameters
        .read(&["format", "f"], |value| value.one_of(&FORMATS))?
        .unwrap_or(Format::Source);
    asked.dpr = parameters.read(&["dpr"], |value| value.number(0.1..=5.0))?.unwrap_or(1.0);
    // Both are radii, and a Gaussian's visible radius is about two sigmas.
    let sigma = |name, top| {
        Ok::<_, Failure>(
            parameters.read(&[name], |value| value.number(0.0..=top))?.unwrap_or_default() as f32
                / 2.0,
        )
    };
    (asked.blur, asked.sharpen) = (sigma("blur", 250.0)?, sigma("sharpen", 10.0)?);
    let white_padding = (asked.fit == Fit::PadDown).then_some([255; 4]);
    asked.background = parameters.read(&["background"], |value| value.colour())?.or(white_padding);
    asked.animate = parameters.read(&["anim"], |value| value.flag())?.unwrap_or(true);
    asked.rotate =
        parameters.read(&["rotate"], |value| value.rotation())?.unwrap_or(Rotation::None);
    (asked.flip_horizontal, asked.flip_vertical) =
        parameters.read(&["flip"], |value| value.flips())?.unwrap_or_default();
    // Cloudflare turns the picture last, so its box and flips are on the axes before the turn.
    if matches!(asked.rotate, Rotation::Quarter | Rotation::ThreeQuarters) {
        (asked.width, asked.height) = (asked.height, asked.width);
        (asked.flip_horizontal, asked.flip_vertical) = (asked.flip_vertical, asked.flip_horizontal);
    }
    Ok(Asked { transform: asked, unsupported })
}

/// Splits at the commas outside parentheses.
fn split(options: &str) -> Parameters<'_> {
    let mut depth = 0usize;
    let options = options.split(|character| {
        depth =
            (depth + usize::from(character == '(')).saturating_sub(usize::from(character == ')'));
        character == ',' && depth == 0
    });
    let pairs =
        options.filter_map(|option| option.split_once('=')).filter(|(_, value)| !value.is_empty());
    Parameters(
        pairs
            .map(|(name, value)| (name.trim().to_ascii_lowercase().into(), value.into()))
            .collect(),
    )
}

/// Coordinates work like CSS `object-position`: the window is not centred on the point.
fn gravity(value: Value<'_>) -> Result<Focal, Failure> {
    if let Some(list) = value.text.strip_prefix('(').and_then(|text| text.strip_suffix(')')) {
        let list = split(list);
        let coordinate = |name| {
            Ok::<_, Failure>(list.read(&[name], |value| value.number(0.0..=1.0))?.unwrap_or(0.5))
        };
        return Ok(Focal::Proportional(Point { x: coordinate("x")?, y: coordinate("y")? }));
    }
    (value.find(&[("auto", Focal::Auto), ("face", Focal::Auto)]))
        .or_else(|| value.side().or_else(|| value.point()).map(Focal::Proportional))
        .ok_or_else(|| {
            value.must_be(
                "auto, face, left, right, top, bottom, or XxY with two numbers from 0 to 1",
            )
        })
}
