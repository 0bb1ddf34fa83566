//! The imgix parameters that change the picture's tones and edges.

use focalis_core::{Corners, Fit, Length, Transform, Trim};

use super::{colour, number};
use crate::url::asked::Asked;
use crate::url::dialect::{bounds, tones};
use crate::url::value::{Parameters, Value};

/// imgix publishes no scale for `blur` or `sharp`. These spread its ranges over ours.
const BLUR_PER_SIGMA: f64 = 8.0;
const SHARP_PER_SIGMA: f64 = 50.0;
/// A narrower unsharp mask changes nothing.
const LEAST_SHARPEN: f64 = 0.5;
/// Of the shorter side.
const USUAL_RADIUS: f64 = 0.2;

pub(super) fn read(parameters: &Parameters<'_>, dpr: f64, asked: &mut Asked) {
    let transform = &mut asked.transform;
    let blur = number(parameters, &["blur"]).unwrap_or_default().clamp(0.0, 2000.0);
    transform.blur = (blur / BLUR_PER_SIGMA) as f32;
    if let Some(sharp) = number(parameters, &["sharp"]).filter(|sharp| *sharp > 0.0) {
        transform.sharpen = (LEAST_SHARPEN + sharp.min(100.0) / SHARP_PER_SIGMA) as f32;
    }
    let tone = |name| tones::of_percent(number(parameters, &[name]).unwrap_or_default()) as f32;
    [transform.brightness, transform.contrast, transform.saturation] =
        ["bri", "con", "sat"].map(tone);
    transform.blurred_padding = bounds::pads(transform) && parameters.has(&["fill"], "blur");
    let padding = (parameters.get(&["fill-color", "fillcolor"]).and_then(colour))
        .filter(|_| matches!(transform.fit, Fit::Pad | Fit::PadDown));
    transform.background = padding.or_else(|| parameters.get(&["bg"]).and_then(colour));
    mask(parameters, dpr, asked);
}

fn mask(parameters: &Parameters<'_>, dpr: f64, asked: &mut Asked) {
    let Some(mask) = parameters.get(&["mask"]) else { return };
    asked.transform.corners = match radii(parameters, dpr) {
        _ if mask.is("ellipse") => Corners::Ellipse,
        Some(radii) if mask.is("corners") => Corners::Rounded(radii),
        None if mask.is("corners") => usual_corners(asked),
        _ => return asked.differs_by("mask"),
    };
    let Some(value) = parameters.get(&["mask-bg", "maskbg"]) else { return };
    // Padding, transparency and corners show one background.
    match (colour(value), asked.transform.background) {
        (Some(colour), None) => asked.transform.background = Some(colour),
        (own, shared) if own == shared && own.is_some() => {}
        _ => asked.differs_by(value.name),
    }
}

fn radii(parameters: &Parameters<'_>, dpr: f64) -> Option<[u32; 4]> {
    let value = parameters.get(&["corner-radius"])?;
    let pixels = |value: Value<'_>| (value.finite().unwrap_or_default() * dpr).round() as u32;
    let radii = value.quartet().unwrap_or([value; 4]).map(pixels);
    (radii != [0; 4]).then_some(radii)
}

/// The result's shorter side is known here only where the box is the result.
fn usual_corners(asked: &mut Asked) -> Corners {
    let Transform { width, height, dpr, fit, .. } = asked.transform;
    let pixels = [width, height].map(|side| match side {
        Some(Length::Pixels(pixels)) => Some(f64::from(pixels) * dpr),
        _ => None,
    });
    if pixels.contains(&None) || bounds::is_limit(fit) {
        asked.differs_by("mask");
    }
    let shorter = pixels.into_iter().flatten().reduce(f64::min).unwrap_or_default();
    Corners::Rounded([(shorter * USUAL_RADIUS).round() as u32; 4])
}

pub(super) fn trim(parameters: &Parameters<'_>) -> Option<Trim> {
    let (mode, mut trim) = (parameters.get(&["trim"])?, Trim::default());
    let tolerance = |names: &[&str]| Some(number(parameters, names).unwrap_or_default() as u8);
    if mode.is("color") || mode.is("colorunlessalpha") {
        trim.tolerance = tolerance(&["trim-tol", "trimtol"]);
        let named = parameters.get(&["trim-color", "trimcolor"]).and_then(colour);
        trim.colour = named.map(|[rgb @ .., _]| rgb);
    } else if mode.is("alpha") {
        trim.tolerance = tolerance(&["trim-alpha"]);
    } else if !mode.is("auto") {
        return None;
    }
    Some(trim)
}
