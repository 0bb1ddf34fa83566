//! The imgix parameters that say which part of the source is shown, how large and which way up.

use focalis_core::{Fit, Focal, Length, Offset, Point, Region, Transform};

use super::number;
use crate::url::dialect::turn::Turn;
use crate::url::value::{Parameters, Value, foreign_pixels};

pub(super) const FITS: [(&str, Fit); 9] = [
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

const ORIENT: &[&str] = &["orient", "or"];

/// Returns the names of the parameters that could not be followed exactly.
pub(super) fn read(parameters: &Parameters<'_>, asked: &mut Transform) -> Vec<String> {
    let side = |names: &[&str]| match number(parameters, names)? {
        share if share > 0.0 && share <= 1.0 => Some(Length::Fraction(share)),
        pixels => foreign_pixels(pixels),
    };
    (asked.width, asked.height) = (side(&["w", "width"]), side(&["h", "height"]));
    let fit = parameters.get(&["fit", "f"]).and_then(|value| value.find(&FITS));
    asked.fit = fit.unwrap_or(Fit::Contain);
    if matches!(asked.fit, Fit::Cover | Fit::Pad) {
        asked.aspect = parameters.get(&["ar"]).and_then(|value| value.aspect().ok());
    }
    if asked.fit == Fit::Cover {
        (asked.focal, asked.zoom) = crop(parameters);
    }
    if asked.width.or(asked.height).is_some() {
        let dpr = number(parameters, &["dpr"]).filter(|dpr| *dpr > 0.0);
        asked.dpr = dpr.map_or(1.0, |dpr| dpr.clamp(0.1, 5.0));
    }
    asked.region = parameters.get(&["rect"]).and_then(region);
    let mut inexact = turn(parameters, asked);
    if parameters.has(&["fit", "f"], "crop") {
        inexact.extend(limit(parameters, asked));
    }
    inexact
}

fn crop(parameters: &Parameters<'_>) -> (Focal, f64) {
    let Some(crop) = parameters.get(&["crop"]) else { return (Focal::Center, 1.0) };
    if crop.lists("focalpoint") {
        let coordinate = |name| number(parameters, &[name]).map_or(0.5, |at| at.clamp(0.0, 1.0));
        let zoom = number(parameters, &["fp-z"]).map_or(1.0, |zoom| zoom.clamp(1.0, 100.0));
        return (Focal::Point(Point { x: coordinate("fp-x"), y: coordinate("fp-y") }), zoom);
    }
    let towards = |start, end| crop.lists(start).then_some(0.0).or(crop.lists(end).then_some(1.0));
    let focal = match (towards("left", "right"), towards("top", "bottom")) {
        (None, None) if ["entropy", "edges", "faces"].iter().any(|mode| crop.lists(mode)) => {
            Focal::Auto
        }
        (x, y) => Focal::Point(Point { x: x.unwrap_or(0.5), y: y.unwrap_or(0.5) }),
    };
    (focal, 1.0)
}

pub(super) fn region(value: Value<'_>) -> Option<Region> {
    let distance = |number: f64| match number > 0.0 && number < 1.0 {
        true => Length::Fraction(number),
        false => Length::Pixels(number.round() as u32),
    };
    let offset = |value: Value<'_>, [start, middle, end]: [&str; 3]| {
        let aligned = value.find(&[(start, 0.0), (middle, 0.5), (end, 1.0)]).map(Offset::Aligned);
        aligned.or_else(|| value.finite().map(distance).map(Offset::At))
    };
    let length = |value: Value<'_>| match value.is("full") || value.is("1.0") {
        true => Some(Length::Fraction(1.0)),
        false => value.finite().filter(|number| *number > 0.0).map(distance),
    };
    let [x, y, width, height] = value.quartet()?;
    Some(Region {
        x: offset(x, ["left", "center", "right"])?,
        y: offset(y, ["top", "middle", "bottom"])?,
        width: length(width)?,
        height: length(height)?,
    })
}

/// `orient` says which way is up, so a crop's sides and point are those of the oriented picture.
fn turn(parameters: &Parameters<'_>, asked: &mut Transform) -> Vec<String> {
    let mut inexact = Vec::new();
    let oriented = match number(parameters, ORIENT).unwrap_or_default() {
        exif @ 0.0..=8.0 => Turn::of_exif(exif as u8),
        degrees => Turn::default().then_rotate(degrees).unwrap_or_default(),
    };
    asked.ignore_orientation =
        oriented != Turn::default() || number(parameters, ORIENT) == Some(1.0);
    asked.focal = oriented.undo(asked.focal);
    if asked.ignore_orientation && asked.region.is_some() {
        // A region is cut before any turn, and moving it there would take the source's size.
        inexact.push("rect".into());
    }
    let anticlockwise = number(parameters, &["rot"]).unwrap_or_default();
    let rotated = oriented.then_rotate(-anticlockwise);
    // Unless it pivots, the picture turns inside a frame that stays, and is zoomed to fill it.
    let pivots = parameters.has(&["rot-type", "rottype", "rott"], "pivot");
    if rotated.is_none() || anticlockwise % 180.0 != 0.0 && !pivots {
        inexact.push("rot".into());
    }
    let flips = parameters.get(&["flip"]).and_then(|value| value.flips().ok());
    rotated.unwrap_or(oriented).then_flip(flips.unwrap_or_default()).apply_to(asked);
    inexact
}

/// `min-w`, `max-h` and their like. A side that the URL leaves open follows the source's shape,
/// which is not known here, so a limit on it is only named.
fn limit(parameters: &Parameters<'_>, asked: &mut Transform) -> Vec<String> {
    let pixels = |side| match side {
        Some(Length::Pixels(pixels)) => Some(f64::from(pixels)),
        _ => None,
    };
    let given = match (asked.width, asked.height, asked.aspect) {
        (width, None, Some(aspect)) => [pixels(width), pixels(width).map(|side| side / aspect)],
        (None, height, Some(aspect)) => [pixels(height).map(|side| side * aspect), pixels(height)],
        (width, height, _) => [pixels(width), pixels(height)],
    };
    let (mut sides, mut inexact) = (given, Vec::new());
    for (names, axis, keep) in [
        (["min-w", "min-width"], 0, f64::max as fn(f64, f64) -> f64),
        (["min-h", "min-height"], 1, f64::max),
        (["max-w", "max-width"], 0, f64::min),
        (["max-h", "max-height"], 1, f64::min),
    ] {
        let Some(limit) = number(parameters, &names).filter(|limit| *limit >= 1.0) else {
            continue;
        };
        match sides[axis] {
            Some(side) => sides[axis] = Some(keep(side, limit)),
            None => inexact.extend(parameters.get(&names).map(|value| value.name.to_owned())),
        }
    }
    if sides != given {
        asked.width = sides[0].and_then(foreign_pixels).or(asked.width);
        asked.height = sides[1].and_then(foreign_pixels).or(asked.height);
    }
    inexact
}
