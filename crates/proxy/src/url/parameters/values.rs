//! The values that only Focalis's own parameters take.

use focalis_core::{
    Anchor, Corners, Distance, Encoding, Fit, Focal, Format, Length, Offset, Point, Region, Text,
    Transform, Trim,
};

use crate::url::asked::{Asked, Layer};
use crate::url::value::Value;
use crate::wire::failure::Failure;

/// Between text and the result's edges, as a share of its width.
const TEXT_MARGIN: f64 = 0.04;
/// Behind text whose colour is not given, so that it can be read on any picture.
const USUAL_PLATE: [u8; 4] = [0, 0, 0, 150];
const LONGEST_NAME: usize = 200;

pub(super) const FITS: [(&str, Fit); 5] = [
    ("scale-down", Fit::ScaleDown),
    ("contain", Fit::Contain),
    ("cover", Fit::Cover),
    ("pad", Fit::Pad),
    ("fill", Fit::Fill),
];

pub(super) const FORMATS: [(&str, Format); 12] = [
    ("auto", Format::Auto { fallback: None }),
    ("avif", Format::Exact(Encoding::Avif)),
    ("webp", Format::Exact(Encoding::WebP)),
    ("jpeg", Format::Exact(Encoding::Jpeg)),
    ("jpg", Format::Exact(Encoding::Jpeg)),
    ("png", Format::Exact(Encoding::Png)),
    ("png8", Format::Exact(Encoding::Png)),
    ("gif", Format::Exact(Encoding::Gif)),
    ("original", Format::Original),
    ("json", Format::Json),
    ("blurhash", Format::BlurHash),
    ("thumbhash", Format::ThumbHash),
];

pub(super) fn sigma(value: Value<'_>, top: f32) -> Result<f32, Failure> {
    value.number(0.0..=top.into()).map(|sigma| sigma as f32)
}

pub(super) fn focal(value: Value<'_>) -> Result<Focal, Failure> {
    (value.find(&[
        ("center", Focal::Center),
        ("auto", Focal::Auto),
        ("asset", Focal::Asset),
        ("face", Focal::Faces(Point { x: 0.5, y: 0.5 })),
        ("saliency", Focal::Saliency),
    ]))
    .or_else(|| value.point().map(Focal::Point))
    .ok_or_else(|| {
        value.must_be("center, auto, asset, face, saliency, or NxM with two numbers from 0 to 1")
    })
}

pub(super) fn region(value: Value<'_>) -> Result<Region, Failure> {
    let region = value.quartet().and_then(|[x, y, width, height]| {
        let length =
            |value: Value<'_>, least| value.whole(least..=i32::MAX as u32).ok().map(Length::Pixels);
        let (x, y) = (Offset::At(length(x, 0)?), Offset::At(length(y, 0)?));
        Some(Region { x, y, width: length(width, 1)?, height: length(height, 1)? })
    });
    region.ok_or_else(|| value.must_be("x,y,w,h in source pixels, with w and h at least 1"))
}

pub(super) fn tone(value: Value<'_>) -> Result<f32, Failure> {
    sigma(value, Transform::MAX_TONE)
}

pub(super) fn trim(value: Value<'_>) -> Result<Trim, Failure> {
    let mut trim = Trim::default();
    if !value.is("auto") {
        let tolerance =
            value.whole(0..=255).map_err(|_| value.must_be("auto, or a number from 0 to 255"));
        trim.tolerance = Some(tolerance? as u8);
    }
    Ok(trim)
}

pub(super) fn corners(value: Value<'_>, top: u32) -> Result<Corners, Failure> {
    let radius =
        || value.whole(0..=top.max(65_535)).ok().map(|radius| Corners::Rounded([radius; 4]));
    (value.find(&[("max", Corners::Ellipse)]).or_else(radius)).ok_or_else(|| {
        value.must_be(format_args!("max, or a number from 0 to {}", top.max(65_535)))
    })
}

pub(super) fn name(value: Value<'_>) -> Result<String, Failure> {
    (value.text.chars().count() <= LONGEST_NAME)
        .then(|| value.text.into())
        .ok_or_else(|| value.must_be(format_args!("at most {LONGEST_NAME} characters")))
}

pub(super) fn text(value: Value<'_>) -> Result<Text, Failure> {
    let mut text = Text::new(value.text);
    text.background = Some(USUAL_PLATE);
    (value.text.chars().count() <= Text::MAX_CHARACTERS)
        .then_some(text)
        .ok_or_else(|| value.must_be(format_args!("at most {} characters", Text::MAX_CHARACTERS)))
}

/// Changes the request's text, if it has any.
pub(super) fn style(asked: &mut Asked, change: impl FnOnce(&mut Text)) {
    if let Some(Layer::Text(text)) = asked.layers.last_mut() {
        change(text);
    }
}

pub(super) fn text_position(value: Value<'_>) -> Result<(Anchor, Anchor), Failure> {
    position(value.text, Distance::OfWidth(TEXT_MARGIN))
        .ok_or_else(|| value.must_be(format_args!("one of {}", POSITIONS.join(", "))))
}

/// In reading order.
pub(crate) const POSITIONS: [&str; 9] = [
    "top-left",
    "top",
    "top-right",
    "left",
    "center",
    "right",
    "bottom-left",
    "bottom",
    "bottom-right",
];

/// Across and down.
pub(crate) fn position(name: &str, margin: Distance) -> Option<(Anchor, Anchor)> {
    let index = POSITIONS.iter().position(|known| known.eq_ignore_ascii_case(name))?;
    let anchors = [Anchor::Start(margin), Anchor::CENTRE, Anchor::End(margin)];
    Some((anchors[index % 3], anchors[index / 3]))
}
