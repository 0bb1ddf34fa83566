//! How large a drawing's geometry is. The renderer divides arcs, and measures the paths that text
//! follows, to a fixed accuracy: on a vast one it never ends.

use std::str::FromStr;

use resvg::usvg::roxmltree::Node;
use svgtypes::{NumberListParser, Transform, ViewBox};

use super::too_complex;
use crate::model::error::Result;

const LARGEST: f64 = 1e11;
const GEOMETRY: [&str; 15] = [
    "d", "points", "x", "y", "x1", "y1", "x2", "y2", "width", "height", "cx", "cy", "r", "rx", "ry",
];

pub(super) fn check(extent: f64) -> Result<()> {
    if extent <= LARGEST { Ok(()) } else { Err(too_complex("a curve is too large")) }
}

/// The sum of the numbers in these attributes, which no coordinate can pass.
fn sum_of(element: Node<'_, '_>, names: &[&str]) -> f64 {
    let values = element.attributes().filter(|attribute| names.contains(&attribute.name()));
    let is_letter = |c: char| c == '%' || (c.is_ascii_alphabetic() && !matches!(c, 'e' | 'E'));
    let lists = values.flat_map(|attribute| attribute.value().split(is_letter));
    lists.flat_map(|list| NumberListParser::from(list).map_while(Result::ok)).map(f64::abs).sum()
}

pub(super) fn of_arcs(element: Node<'_, '_>) -> f64 {
    match element.attribute("d") {
        Some(outline) if outline.contains(['a', 'A']) => sum_of(element, &["d"]),
        _ => sum_of(element, &["r", "rx", "ry"]),
    }
}

pub(super) fn of_shape(element: Node<'_, '_>) -> f64 {
    sum_of(element, &GEOMETRY) * enlargement(element)
}

/// The most that an element magnifies what it holds, and at least 1.
pub(super) fn enlargement(element: Node<'_, '_>) -> f64 {
    let transform = element.attribute("transform").and_then(|text| Transform::from_str(text).ok());
    let scale = transform
        .map_or(1.0, |t| [t.a, t.b, t.c, t.d].map(f64::abs).into_iter().fold(1.0, f64::max));
    let viewed = element.attribute("viewBox").and_then(|text| ViewBox::from_str(text).ok());
    let shown = || sum_of(element, &["width", "height"]).max(1.0);
    scale * viewed.map_or(1.0, |viewed| (shown() / viewed.w.min(viewed.h)).max(1.0))
}
