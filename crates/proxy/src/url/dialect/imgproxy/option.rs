//! One of imgproxy's options, such as `rs:fill:400:300`. It refuses a value that it cannot read.

use focalis_core::Focal;

use crate::url::dialect::bounds::FACES;
use crate::url::dialect::sizing::layout::{Amount, Gravity, Pair};
use crate::url::value::{FOREIGN_TOP_SIZE, Value};
use crate::wire::failure::Failure;

pub(super) const SIDES: [(&str, Pair); 9] = [
    ("ce", [0.5, 0.5]),
    ("no", [0.5, 0.0]),
    ("so", [0.5, 1.0]),
    ("we", [0.0, 0.5]),
    ("ea", [1.0, 0.5]),
    ("nowe", [0.0, 0.0]),
    ("noea", [1.0, 0.0]),
    ("sowe", [0.0, 1.0]),
    ("soea", [1.0, 1.0]),
];

#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub(super) name: &'a str,
    pub(super) arguments: &'a str,
}

impl<'a> Setting<'a> {
    pub(super) fn split(text: &'a str) -> Self {
        let (name, arguments) = text.split_once(':').unwrap_or((text, ""));
        Self { name, arguments }
    }

    /// The same option from this argument on.
    pub(super) fn skip(self, places: usize) -> Self {
        Self { arguments: self.arguments.splitn(places + 1, ':').nth(places).unwrap_or(""), ..self }
    }

    pub(super) fn get(self, place: usize) -> Option<Value<'a>> {
        let text = self.arguments.split(':').nth(place).filter(|text| !text.is_empty())?;
        Some(Value { name: self.name, text })
    }

    /// Not negative.
    pub(super) fn number(self, place: usize) -> Result<Option<f64>, Failure> {
        let read = |value: Value<'_>| {
            let number = value.finite().filter(|number| *number >= 0.0);
            number.map(|it| it.min(FOREIGN_TOP_SIZE)).ok_or_else(|| value.must_be("0 or more"))
        };
        self.get(place).map(read).transpose()
    }

    pub(super) fn flag(self, place: usize) -> Option<bool> {
        self.get(place).map(|value| ["1", "t", "true"].iter().any(|word| value.is(word)))
    }

    /// Whether its arguments say that it does nothing.
    pub(super) fn is_off(self) -> bool {
        self.arguments.split(':').all(|text| matches!(text, "" | "0" | "f" | "false"))
    }

    /// Pixels, or under 1 a share.
    pub(super) fn offset(self, place: usize) -> Result<Amount, Failure> {
        let read = |value: Value<'_>| value.number(-FOREIGN_TOP_SIZE..=FOREIGN_TOP_SIZE);
        Ok(match self.get(place).map(read).transpose()?.unwrap_or_default() {
            share if share != 0.0 && share.abs() < 1.0 => Amount::Share(share),
            pixels => Amount::Pixels(pixels),
        })
    }

    pub(super) fn gravity(self) -> Result<Option<Gravity>, Failure> {
        let Some(kind) = self.get(0) else { return Ok(None) };
        let share = |place| {
            let value = self.get(place).unwrap_or(Value { text: "", ..kind });
            value.number(0.0..=1.0).map(Amount::Share)
        };
        Ok(Some(match (kind.text, kind.find(&SIDES)) {
            (_, Some(side)) => Gravity::Aligned(side, [self.offset(1)?, self.offset(2)?]),
            ("fp", _) => Gravity::Around([share(1)?, share(2)?]),
            ("sm", _) => Gravity::Sought(Focal::Saliency),
            _ if self.arguments == "obj:face" => Gravity::Sought(FACES),
            ("obj" | "objw", _) => Gravity::Sought(Focal::Auto),
            _ => return Err(kind.must_be("a gravity such as ce, no, soea, sm or fp:0.5:0.5")),
        }))
    }
}
