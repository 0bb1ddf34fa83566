//! The imgix parameters that say which part of the source is shown, how large and which way up.

use focalis_core::{CloseUp, Fit, Focal, Length, Offset, Point, Region, Transform};

use super::number;
use crate::url::dialect::bounds::FACES;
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
    if parameters.has(&["fit", "f"], "facearea") {
        let padding = number(parameters, &["facepad"]).map_or(1.0, |pad| pad.clamp(1.0, 10.0));
        (asked.focal, asked.close_up) = (FACES, Some(CloseUp::Padded(padding)));
    } else if asked.fit == Fit::Cover {
        (asked.focal, asked.zoom) = crop(parameters);
    }
    if asked.width.or(asked.height).is_some() {
        let dpr = number(parameters, &["dpr"]).filter(|dpr| *dpr > 0.0);
        asked.dpr = dpr.map_or(1.0, |dpr| dpr.clamp(0.1, 5.0));
    }
    asked.region = parameters.get(&["rect"]).and_then(region);
    turn(parameters, asked)
}

fn crop(parameters: &Parameters<'_>) -> (Focal, f64) {
    let Some(crop) = parameters.get(&["crop"]) else { return (Focal::Center, 1.0) };
    // The other modes say what is kept of a picture with no face.
    let placed =
        |point| if crop.lists("faces") { Focal::Faces(point) } else { Focal::Point(point) };
    if crop.lists("focalpoint") {
        let coordinate = |name| number(parameters, &[name]).map_or(0.5, |at| at.clamp(0.0, 1.0));
        let zoom = number(parameters, &["fp-z"]).map_or(1.0, |zoom| zoom.clamp(1.0, 100.0));
        return (placed(Point { x: coordinate("fp-x"), y: coordinate("fp-y") }), zoom);
    }
    let towards = |start, end| crop.lists(start).then_some(0.0).or(crop.lists(end).then_some(1.0));
    let focal = match (towards("left", "right"), towards("top", "bottom")) {
        (None, None) if crop.lists("entropy") || crop.lists("edges") => {
            if crop.lists("faces") {
                Focal::Auto
            } else {
                Focal::Saliency
            }
        }
        (x, y) => placed(Point { x: x.unwrap_or(0.5), y: y.unwrap_or(0.5) }),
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
