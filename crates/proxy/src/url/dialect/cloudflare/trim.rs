//! Cloudflare's `trim`, where it is a region of the source.

use focalis_core::{Length, Offset, Region};

use crate::url::value::{Parameters, Value};

pub(super) enum Trim {
    Nothing,
    To(Region),
    /// A trim by colour, or by pixels from the right or the bottom. Both depend on the source.
    Unsupported,
}

pub(super) fn read(options: &Parameters<'_>, dpr: f64) -> Trim {
    let by_colour = ["border", "color"].iter().any(|by| options.has(&["trim", "trim.mode"], by))
        || options.names().any(|name| name.starts_with("trim.border"));
    if by_colour {
        return Trim::Unsupported;
    }
    let listed = |place| {
        let list = options.get(&["trim"])?;
        Some(Value { text: list.text.split(';').nth(place)?.trim(), ..list })
    };
    let setting = |name, place: Option<usize>| {
        distance(options.get(&[name]).or_else(|| listed(place?))?, dpr)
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
        _ if across.iter().chain(&down).all(Option::is_none) => Trim::Nothing,
        (Some((x, width)), Some((y, height))) => Trim::To(Region { x, y, width, height }),
        _ => Trim::Unsupported,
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
