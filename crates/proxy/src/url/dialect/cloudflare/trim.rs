//! Cloudflare's `trim`: of a border by its colour, or of so much from each side.

use focalis_core::{Length, Offset, Region, Transform, Trim};

use crate::url::asked::Asked;
use crate::url::dialect::Sizing;
use crate::url::dialect::sizing::layout::{Pair, each, region};
use crate::url::value::{Parameters, Value};

/// For each axis, what goes at its start and at its end, and the length to keep.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Margins([[Option<Length>; 3]; 2]);

pub(super) fn read(options: &Parameters<'_>, asked: &mut Asked) {
    let by_colour = ["border", "color"].iter().any(|by| options.has(&["trim", "trim.mode"], by))
        || options.names().any(|name| name.starts_with("trim.border"));
    if by_colour {
        return border(options, asked);
    }
    let listed = |place| {
        let list = options.get(&["trim"])?;
        Some(Value { text: list.text.split(';').nth(place)?.trim(), ..list })
    };
    let setting = |name, place: Option<usize>| {
        distance(options.get(&[name]).or_else(|| listed(place?))?, asked.transform.dpr)
    };
    let across = [
        setting("trim.left", Some(3)),
        setting("trim.right", Some(1)),
        setting("trim.width", None),
    ];
    let down = [
        setting("trim.top", Some(0)),
        setting("trim.bottom", Some(2)),
        setting("trim.height", None),
    ];
    match (span(across), span(down)) {
        _ if across.iter().chain(&down).all(Option::is_none) => {}
        (Some((x, width)), Some((y, height))) => {
            asked.transform.region = Some(Region { x, y, width, height })
        }
        _ => asked.sizing = Some(Sizing::Margins(Margins([across, down]))),
    }
}

fn border(options: &Parameters<'_>, asked: &mut Asked) {
    let setting = |name| options.get(&[&format!("trim.border.{name}"), &format!("trim.{name}")]);
    let mut trim = Trim::default();
    trim.tolerance = setting("tolerance").and_then(Value::finite).map(|levels| levels as u8);
    trim.colour = setting("color").and_then(|value| value.colour().ok()).map(|[rgb @ .., _]| rgb);
    asked.transform.trim = Some(trim);
    if setting("keep").and_then(Value::finite).is_some_and(|pixels| pixels > 0.0) {
        asked.differs_by("trim.border.keep");
    }
}

impl Margins {
    /// Margins that leave nothing make an empty region, which a plan refuses.
    pub(crate) fn apply(&self, source: Pair, transform: &mut Transform) {
        let [start, end, length] = [0, 1, 2].map(|place| {
            [0, 1].map(|axis| match self.0[axis][place]? {
                Length::Pixels(pixels) => Some(f64::from(pixels)),
                Length::Fraction(share) => Some((share * source[axis]).round()),
            })
        });
        let start = start.map(Option::unwrap_or_default);
        let size = each(|axis| {
            let left = source[axis] - start[axis] - end[axis].unwrap_or_default();
            left.min(length[axis].unwrap_or(left))
        });
        transform.region = Some(region(start, size));
    }
}

/// Pixels, which `dpr` multiplies, or a share written `0.1` or `10p`. `None` for zero.
fn distance(value: Value<'_>, dpr: f64) -> Option<Length> {
    let percent = value.text.strip_suffix('p');
    let number = Value { text: percent.unwrap_or(value.text), ..value }.finite()?;
    match number {
        ..=0.0 => None,
        _ if percent.is_some() => Some(Length::Fraction((number / 100.0).min(1.0))),
        ..1.0 => Some(Length::Fraction(number)),
        _ => Some(Length::Pixels((number * dpr).round().max(1.0) as u32)),
    }
}

/// What stays of one axis, from what goes at its start and its end, or from the length to keep.
fn span([start, end, length]: [Option<Length>; 3]) -> Option<(Offset, Length)> {
    let length = match (start, end, length) {
        (_, None, Some(length)) => length,
        // What hangs over the source's edge is cut off.
        (_, None, None) => Length::Fraction(1.0),
        (None, Some(Length::Fraction(end)), None) if end < 1.0 => Length::Fraction(1.0 - end),
        (Some(Length::Fraction(start)), Some(Length::Fraction(end)), None) if start + end < 1.0 => {
            Length::Fraction(1.0 - start - end)
        }
        _ => return None,
    };
    Some((Offset::At(start.unwrap_or(Length::Pixels(0))), length))
}
