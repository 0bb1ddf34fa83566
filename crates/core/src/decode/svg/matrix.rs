//! The values of CSS transforms, as matrices. `None` for one that is invalid, has depth, or depends
//! on the layout.

use std::str::FromStr;

use resvg::tiny_skia::Transform;
use svgtypes::{Angle, Length, LengthUnit};

/// The pixels in an absolute unit.
pub(super) fn pixels_in(unit: LengthUnit) -> Option<f64> {
    Some(match unit {
        LengthUnit::None | LengthUnit::Px => 1.0,
        LengthUnit::In => 96.0,
        LengthUnit::Cm => 96.0 / 2.54,
        LengthUnit::Mm => 96.0 / 25.4,
        LengthUnit::Pt => 96.0 / 72.0,
        LengthUnit::Pc => 16.0,
        LengthUnit::Em | LengthUnit::Ex | LengthUnit::Percent => return None,
    })
}

/// Unlike an attribute, CSS allows only zero to go without a unit.
pub(super) fn lacks_unit(text: &str) -> bool {
    text.parse::<f32>().is_ok_and(|number| number != 0.0)
}

fn length(text: &str) -> Option<f32> {
    let Length { number, unit } = Length::from_str(text).ok().filter(|_| !lacks_unit(text))?;
    Some(if number == 0.0 { 0.0 } else { (number * pixels_in(unit)?) as f32 })
}

fn degrees(text: &str) -> Option<f32> {
    Angle::from_str(text).ok().filter(|_| !lacks_unit(text)).map(|angle| angle.to_degrees() as f32)
}

fn slope(text: &str) -> Option<f32> {
    degrees(text).map(|degrees| degrees.to_radians().tan())
}

fn factor(text: &str) -> Option<f32> {
    match text.strip_suffix('%') {
        Some(percent) => percent.parse::<f32>().ok().map(|percent| percent / 100.0),
        None => text.parse().ok(),
    }
}

/// `name` is that of a function, or of one of the properties `translate`, `rotate` and `scale`.
pub(super) fn of_function(name: &str, arguments: &[&str]) -> Option<Transform> {
    Some(match (name, arguments) {
        ("matrix", [a, b, c, d, e, f]) => {
            let [a, b, c, d, e, f] = [a, b, c, d, e, f].map(|number| number.parse().ok());
            Transform::from_row(a?, b?, c?, d?, e?, f?)
        }
        ("translate" | "translatex", [x]) => Transform::from_translate(length(x)?, 0.0),
        ("translatey", [y]) => Transform::from_translate(0.0, length(y)?),
        ("translatez", [z]) => length(z).map(|_| Transform::identity())?,
        ("translate", [x, y]) | ("translate3d", [x, y, _]) => {
            Transform::from_translate(length(x)?, length(y)?)
        }
        ("scale", [both]) => Transform::from_scale(factor(both)?, factor(both)?),
        ("scalex", [x]) => Transform::from_scale(factor(x)?, 1.0),
        ("scaley", [y]) => Transform::from_scale(1.0, factor(y)?),
        ("scale", [x, y]) | ("scale3d", [x, y, _]) => Transform::from_scale(factor(x)?, factor(y)?),
        ("rotate" | "rotatez", [angle]) => Transform::from_rotate(degrees(angle)?),
        ("skew" | "skewx", [x]) => Transform::from_skew(slope(x)?, 0.0),
        ("skewy", [y]) => Transform::from_skew(0.0, slope(y)?),
        ("skew", [x, y]) => Transform::from_skew(slope(x)?, slope(y)?),
        _ => return None,
    })
}

/// The value of `transform`, in lower case.
pub(super) fn of_list(list: &str) -> Option<Transform> {
    list.trim().split_terminator(')').try_fold(Transform::identity(), |matrix, function| {
        let (name, arguments) = function.split_once('(')?;
        let arguments: Vec<_> = arguments.split(',').map(str::trim).collect();
        Some(matrix.pre_concat(of_function(name.trim_start(), &arguments)?))
    })
}
