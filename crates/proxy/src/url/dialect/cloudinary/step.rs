//! One step of a chain, such as `c_fill,w_400`, and the values in it.

use crate::url::asked::Asked;
use crate::url::dialect::sizing::layout::{Amount, Pair};
use crate::url::value::{FOREIGN_TOP_SIZE, Parameters, Value};
use crate::wire::failure::Failure;

/// A number with a decimal point is a share up to here. Pages also write pixels as `333.5`.
const GREATEST_SHARE: f64 = 10.0;

pub(super) const COMPASS: [(&str, Pair); 9] = [
    ("center", [0.5, 0.5]),
    ("north", [0.5, 0.0]),
    ("south", [0.5, 1.0]),
    ("west", [0.0, 0.5]),
    ("east", [1.0, 0.5]),
    ("north_west", [0.0, 0.0]),
    ("north_east", [1.0, 0.0]),
    ("south_west", [0.0, 1.0]),
    ("south_east", [1.0, 1.0]),
];

/// `text` is decoded.
pub(super) fn split(text: &str) -> Parameters<'_> {
    let pairs = text.split(',').filter_map(|item| item.split_once('_'));
    let given = pairs.filter(|(_, value)| !value.is_empty());
    Parameters(given.map(|(key, value)| (key.into(), value.into())).collect())
}

/// The items of every parameter with this key, where several may stand between dots.
pub(super) fn listed<'a>(step: &'a Parameters<'_>, key: &'a str) -> impl Iterator<Item = &'a str> {
    step.0.iter().filter(move |(name, _)| name == key).flat_map(|(_, value)| value.split('.'))
}

pub(super) fn has_flag(step: &Parameters<'_>, flag: &str) -> bool {
    listed(step, "fl").any(|given| given == flag)
}

/// A keyword, and what follows its colon.
pub(super) fn keyword(text: &str) -> (&str, &str) {
    text.split_once(':').unwrap_or((text, ""))
}

/// A size or an offset. Arithmetic is named and counts as absent.
pub(super) fn amount(value: Value<'_>, asked: &mut Asked) -> Result<Option<Amount>, Failure> {
    match value.finite() {
        Some(0.0) => Ok(None),
        Some(share) if value.text.contains('.') && share.abs() <= GREATEST_SHARE => {
            Ok(Some(Amount::Share(share)))
        }
        Some(pixels) => Ok(Some(Amount::Pixels(pixels.clamp(-FOREIGN_TOP_SIZE, FOREIGN_TOP_SIZE)))),
        None => expression(value, asked, "a number").map(|()| None),
    }
}

/// Names a value that is an expression, and refuses any other.
pub(super) fn expression(
    value: Value<'_>,
    asked: &mut Asked,
    allowed: &str,
) -> Result<(), Failure> {
    let is_variable = "iw ih ow oh w h ar iar".split(' ').any(|name| value.is(name));
    if !is_variable && !value.text.contains(['$', '_']) {
        return Err(value.must_be(allowed));
    }
    asked.differs_by(value.name);
    Ok(())
}

pub(super) fn colour(value: Value<'_>) -> Option<[u8; 4]> {
    Value { text: value.text.strip_prefix("rgb:").unwrap_or(value.text), ..value }.colour().ok()
}
