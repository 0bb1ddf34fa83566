//! Sanity's image URLs. Their parameters are a part of imgix's, with a few meanings of their own.

use focalis_core::{Fit, Focal, Format, Length, Transform};

use super::turn::Turn;
use super::{Rules, imgix};
use crate::url::asked::Asked;
use crate::url::value::{Parameters, Value};

/// Those that mean what they mean at imgix.
const SHARED: &str =
    "auto bg blur crop dl dpr fit fm fp-x fp-y frame h max-h max-w min-h min-w q rect sharp w";
const GREATEST_DPR: f64 = 3.0;

/// At Sanity, the file `<hash>-<W>x<H>.<ext>` is the asset `image-<hash>-<W>x<H>-<ext>`.
pub(crate) fn asset_id(path: &str) -> Option<String> {
    let (stem, extension) = split_file(without_vanity_name(path))?;
    Some(format!("image-{stem}-{extension}"))
}

/// Any name may follow the file's own.
pub(crate) fn without_vanity_name(path: &str) -> &str {
    path.rsplit_once('/')
        .map(|(file, _)| file)
        .filter(|it| split_file(it).is_some())
        .unwrap_or(path)
}

fn split_file(path: &str) -> Option<(&str, &str)> {
    let (stem, extension) = path.rsplit('/').next()?.rsplit_once('.')?;
    let (hash, size) = stem.split_once('-')?;
    let (width, height) = size.split_once('x')?;
    let is_asset = hash.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && width.parse::<u32>().and(height.parse::<u32>()).is_ok();
    is_asset.then_some((stem, extension))
}

pub(super) fn parse(query: &str, rules: &Rules<'_>) -> Asked {
    let mut own = Parameters::of(query);
    own.0.retain(|(name, _)| !rules.is_routes(name));
    let mut shared = Parameters(own.0.clone());
    shared.0.retain(|(name, _)| SHARED.split(' ').any(|known| known == name));
    let mut asked = imgix::read(&shared, rules);
    asked.download = imgix::download(query, "dl", rules);
    let transform = &mut asked.transform;
    for side in [&mut transform.width, &mut transform.height] {
        if let Some(Length::Fraction(_)) = side {
            *side = Some(Length::Pixels(1));
        }
    }
    transform.dpr = transform.dpr.min(GREATEST_DPR);
    let is_turned = turn(&own, transform);
    fill_box_of_same_shape(transform);
    // No other amount does anything there.
    if own.get(&["sat"]).and_then(Value::finite) == Some(-100.0) || own.has(&["cs"], "b-w") {
        transform.saturation = 0.0;
    }
    asked.wide_gamut =
        own.get(&["cs"]).and_then(|it| it.find(&[("origin", true), ("srgb", false)]));
    if let Some(name) = imgix::download(query, "dlraw", rules) {
        (asked.download, asked.transform.format) = (Some(name), Format::Original);
    }
    for (name, differs) in [
        ("or", !is_turned),
        ("flip", own.get(&["flip"]).is_some_and(|value| value.flips().is_err())),
        ("invert", own.has(&["invert"], "true") || own.has(&["invert"], "1")),
        ("pad", own.get(&["pad"]).and_then(Value::finite).is_some_and(|pad| pad > 0.0)),
        ("cs=cmyk", own.has(&["cs"], "cmyk")),
    ] {
        if differs {
            asked.differs_by(name);
        }
    }
    asked
}

/// `or` turns the upright picture clockwise. Returns whether its value could be followed.
fn turn(parameters: &Parameters<'_>, transform: &mut Transform) -> bool {
    let degrees = parameters.get(&["or"]).map_or(Some(0.0), Value::finite);
    let rotated = degrees.and_then(|degrees| Turn::default().then_rotate(degrees));
    let turn = rotated.unwrap_or_default();
    // A side is the turned picture's, while a focal point is the asset's.
    if matches!(transform.focal, Focal::Point(_)) && !parameters.has(&["crop"], "focalpoint") {
        transform.focal = turn.undo(transform.focal);
    }
    let flips = parameters.get(&["flip"]).and_then(|value| value.flips().ok());
    turn.then_flip(flips.unwrap_or_default()).apply_to(transform);
    rotated.is_some()
}

/// Sanity's client crops by a `rect` of the box's shape, rounded to whole pixels, and counts on
/// getting the box. Fitted inside it, a small `rect` would fall short.
fn fill_box_of_same_shape(transform: &mut Transform) {
    let pixels = |sides: [Option<Length>; 2]| match sides {
        [Some(Length::Pixels(width)), Some(Length::Pixels(height))] => {
            Some([width, height].map(f64::from))
        }
        _ => None,
    };
    let part = transform.region.and_then(|it| pixels([Some(it.width), Some(it.height)]));
    let (Some(part), Some([width, height])) = (part, pixels([transform.width, transform.height]))
    else {
        return;
    };
    let [across, down] = Turn::of(transform).sides(part);
    let has_shape =
        (down * width / height).round() == across || (across * height / width).round() == down;
    let is_large_enough = across >= width * transform.dpr && down >= height * transform.dpr;
    if has_shape
        && (transform.fit == Fit::Contain || transform.fit == Fit::ScaleDown && is_large_enough)
    {
        transform.fit = Fit::Fill;
    }
}
