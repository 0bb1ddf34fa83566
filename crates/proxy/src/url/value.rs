//! Reading parameter values, with errors that name the parameter and what it allows.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use focalis_core::{Length, Point, Rotation};
use focalis_origin::FocalPoint;

use crate::wire::failure::Failure;

/// Other services take larger sizes than ours. Theirs are accepted, then shrunk to the top size.
pub(super) const FOREIGN_TOP_SIZE: f64 = 16_777_216.0;

/// A side in another service's URL. `None` if it is less than a pixel.
pub(super) fn foreign_pixels(side: f64) -> Option<Length> {
    (side >= 0.5).then(|| Length::Pixels(side.round().min(FOREIGN_TOP_SIZE) as u32))
}

/// A request's parameters in order, with names in lower case.
pub(super) struct Parameters<'a>(pub(super) Vec<(Cow<'a, str>, Cow<'a, str>)>);

impl<'a> Parameters<'a> {
    pub(super) fn of(query: &'a str) -> Self {
        Self(crate::url::query::pairs(query).collect())
    }

    /// The last parameter with any of these names.
    pub(super) fn get(&self, names: &[&str]) -> Option<Value<'_>> {
        let (name, text) = self.0.iter().rev().find(|(name, _)| names.contains(&name.as_ref()))?;
        Some(Value { name, text: text.trim() })
    }

    /// Whether the last parameter with any of these names lists the keyword.
    pub(super) fn has(&self, names: &[&str], keyword: &str) -> bool {
        self.get(names).is_some_and(|value| value.lists(keyword))
    }

    pub(super) fn read<T>(
        &self,
        names: &[&str],
        read: impl FnOnce(Value<'_>) -> Result<T, Failure>,
    ) -> Result<Option<T>, Failure> {
        self.get(names).map(read).transpose()
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_ref())
    }
}

/// The most characters of a file's or a font's name.
pub(super) const LONGEST_NAME: usize = 200;

#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    pub(super) name: &'a str,
    pub(super) text: &'a str,
}

impl Value<'_> {
    pub(super) fn must_be(self, allowed: impl std::fmt::Display) -> Failure {
        Failure::bad_parameter(format!("{} must be {allowed}", self.name))
    }

    pub(super) fn is(self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }

    pub(super) fn lists(self, keyword: &str) -> bool {
        self.text.split(',').any(|item| item.trim().eq_ignore_ascii_case(keyword))
    }

    pub(super) fn find<T: Copy>(self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(keyword, _)| self.is(keyword)).map(|(_, choice)| *choice)
    }

    pub(super) fn one_of<T: Copy>(self, choices: &[(&str, T)]) -> Result<T, Failure> {
        let keywords =
            || choices.iter().map(|(keyword, _)| *keyword).collect::<Vec<_>>().join(", ");
        self.find(choices).ok_or_else(|| self.must_be(format_args!("one of {}", keywords())))
    }

    pub(super) fn finite(self) -> Option<f64> {
        self.text.parse().ok().filter(|number: &f64| number.is_finite())
    }

    pub(super) fn number(self, range: RangeInclusive<f64>) -> Result<f64, Failure> {
        let number = self.text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| {
            self.must_be(format_args!("a number from {} to {}", range.start(), range.end()))
        })
    }

    /// A fraction is rounded.
    pub(super) fn whole(self, range: RangeInclusive<u32>) -> Result<u32, Failure> {
        let (low, high) = (f64::from(*range.start()), f64::from(*range.end()));
        let rounded =
            self.text.parse().map(f64::round).ok().filter(|number| (low..=high).contains(number));
        rounded
            .map(|number| number as u32)
            .ok_or_else(|| self.must_be(format_args!("a number from {low} to {high}")))
    }

    pub(super) fn pixels(self, top: u32) -> Result<Length, Failure> {
        self.whole(1..=top).map(Length::Pixels)
    }

    /// For a service that refuses a side which is not a positive number.
    pub(super) fn foreign_side(self) -> Result<Length, Failure> {
        self.finite().and_then(foreign_pixels).ok_or_else(|| self.must_be("1 or more pixels"))
    }

    /// As much of a name or a text as is kept.
    pub(super) fn shortened(self, characters: usize) -> String {
        self.text.chars().take(characters).collect()
    }

    pub(super) fn quality(self) -> Result<u8, Failure> {
        self.whole(1..=100).map(|quality| quality as u8)
    }

    pub(super) fn flag(self) -> Result<bool, Failure> {
        self.one_of(&[("true", true), ("false", false), ("1", true), ("0", false)])
    }

    pub(super) fn point(self) -> Option<Point> {
        FocalPoint::parse(self.text).map(|FocalPoint { x, y }| Point { x, y })
    }

    pub(super) fn side(self) -> Option<Point> {
        let sides = [
            ("center", (0.5, 0.5)),
            ("left", (0.0, 0.5)),
            ("right", (1.0, 0.5)),
            ("top", (0.5, 0.0)),
            ("bottom", (0.5, 1.0)),
        ];
        self.find(&sides).map(|(x, y)| Point { x, y })
    }

    pub(super) fn aspect(self) -> Result<f64, Failure> {
        let (width, height) = self.text.split_once(':').unwrap_or((self.text, "1"));
        let side = |text: &str| text.trim().parse::<f64>().ok().filter(|side| *side > 0.0);
        let ratio = side(width).zip(side(height)).map(|(width, height)| width / height);
        ratio
            .filter(|ratio| (1e-5..=1e5).contains(ratio))
            .ok_or_else(|| self.must_be("a ratio such as 16:9 or 1.78"))
    }

    pub(super) fn colour(self) -> Result<[u8; 4], Failure> {
        let colour = csscolorparser::parse(self.text).map(|colour| colour.to_rgba8());
        colour.map_err(|_| self.must_be("a CSS colour name, or 3, 4, 6 or 8 hex digits"))
    }

    pub(super) fn rotation(self) -> Result<Rotation, Failure> {
        use Rotation::{Half, None, Quarter, ThreeQuarters};
        self.one_of(&[("0", None), ("90", Quarter), ("180", Half), ("270", ThreeQuarters)])
    }

    /// Horizontal, vertical.
    pub(super) fn flips(self) -> Result<(bool, bool), Failure> {
        self.one_of(&[
            ("h", (true, false)),
            ("v", (false, true)),
            ("hv", (true, true)),
            ("vh", (true, true)),
        ])
    }

    /// Four items between commas.
    pub(super) fn quartet(self) -> Option<[Self; 4]> {
        let items: Vec<_> =
            self.text.split(',').map(|text| Self { text: text.trim(), ..self }).collect();
        items.try_into().ok()
    }
}

/// A parameter's names, and whether a value of it can be read.
pub(super) type Readable = (&'static [&'static str], fn(Value<'_>) -> bool);

impl Parameters<'_> {
    /// The names of the parameters whose values a lenient dialect had to ignore.
    pub(super) fn unreadable(&self, table: &[Readable]) -> impl Iterator<Item = String> {
        let ignored = table
            .iter()
            .filter_map(|(names, reads)| self.get(names).filter(|value| !reads(*value)));
        ignored.map(|value| value.name.into())
    }
}
