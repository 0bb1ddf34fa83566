//! Contentful's Images API, which refuses a value that it cannot read.

use focalis_core::{CloseUp, Corners, Encoding, Fit, Format};

use super::Rules;
use super::bounds::{FACES, THUMBNAIL_PADDING};
use super::sizing::chain::{self, Mode, Resize, Step};
use super::sizing::layout::{Amount, Gravity, MIDDLE, Pair};
use crate::url::asked::Asked;
use crate::url::value::{FOREIGN_TOP_SIZE, Parameters, Value};
use crate::wire::failure::Failure;

const FITS: [(&str, Mode); 5] = [
    ("pad", Mode::Fit(Fit::Pad)),
    ("fill", Mode::Fit(Fit::Cover)),
    ("scale", Mode::Fit(Fit::Fill)),
    ("crop", Mode::Cut),
    ("thumb", Mode::Fit(Fit::Cover)),
];

const FOCUSES: [(&str, Gravity); 11] = [
    ("center", side(MIDDLE)),
    ("top", side([0.5, 0.0])),
    ("right", side([1.0, 0.5])),
    ("left", side([0.0, 0.5])),
    ("bottom", side([0.5, 1.0])),
    ("top_right", side([1.0, 0.0])),
    ("top_left", side([0.0, 0.0])),
    ("bottom_right", side([1.0, 1.0])),
    ("bottom_left", side([0.0, 1.0])),
    ("face", Gravity::Sought(FACES)),
    ("faces", Gravity::Sought(FACES)),
];

const FORMATS: [(&str, Format); 7] = [
    ("jpg", Format::Exact(Encoding::Jpeg)),
    ("jpeg", Format::Exact(Encoding::Jpeg)),
    ("png", Format::Exact(Encoding::Png)),
    ("webp", Format::Exact(Encoding::WebP)),
    ("gif", Format::Exact(Encoding::Gif)),
    ("avif", Format::Exact(Encoding::Avif)),
    ("tiff", Format::Source),
];

/// The key that Contentful's events name a file by. Its path is `/<space>/<id>/<token>/<name>`.
pub(crate) fn key(path: &str) -> Option<String> {
    path.rsplit('/').nth(2).filter(|id| !id.is_empty()).map(|id| format!("Asset:{id}"))
}

const fn side(share: Pair) -> Gravity {
    Gravity::Aligned(share, Amount::NONE)
}

pub(super) fn parse(query: &str, rules: &Rules<'_>) -> Result<Asked, Failure> {
    let mut parameters = Parameters::of(query);
    parameters.0.retain(|(name, _)| !rules.is_routes(name));
    let mut asked = Asked::default();
    let resize = resize(&parameters)?;
    chain::fold(resize.has_box().then_some(Step::Resize(resize)).into_iter().collect(), &mut asked);
    let transform = &mut asked.transform;
    if parameters.has(&["fit"], "thumb") && resize.gravity == Gravity::Sought(FACES) {
        transform.close_up = Some(CloseUp::Padded(THUMBNAIL_PADDING));
    }
    let format = parameters.read(&["fm"], |value| value.one_of(&FORMATS))?;
    transform.format = format.unwrap_or(Format::Source);
    let quality = parameters.read(&["q"], |value| value.whole(0..=100))?;
    transform.quality = quality.filter(|it| *it > 0).map_or(transform.quality, |it| it as u8);
    transform.progressive = parameters.has(&["fl"], "progressive");
    transform.palette = parameters.has(&["fl"], "png8");
    transform.background = parameters.read(&["bg"], colour)?;
    transform.corners = parameters.read(&["r"], corners)?.unwrap_or(Corners::SQUARE);
    if parameters.has(&["fm"], "tiff") {
        asked.differs_by("fm=tiff");
    }
    if resize.pads() && resize.gravity != Gravity::CENTRE {
        asked.differs_by("f");
    }
    Ok(asked)
}

fn resize(parameters: &Parameters<'_>) -> Result<Resize, Failure> {
    let side = |name| {
        let pixels = parameters.read(&[name], |value| value.whole(0..=FOREIGN_TOP_SIZE as u32));
        pixels.map(|side| side.filter(|side| *side > 0).map(|side| Amount::Pixels(side.into())))
    };
    let mode = parameters.read(&["fit"], |value| value.one_of(&FITS))?;
    let gravity = parameters.read(&["f"], |value| value.one_of(&FOCUSES))?;
    Ok(Resize {
        gravity: gravity.unwrap_or(Gravity::CENTRE),
        ..Resize::new(mode.unwrap_or(Mode::Fit(Fit::ScaleDown)), [side("w")?, side("h")?])
    })
}

fn colour(value: Value<'_>) -> Result<[u8; 4], Failure> {
    let text = value.text.strip_prefix("rgb:").unwrap_or(value.text);
    Value { text, ..value }.colour().map_err(|_| value.must_be("a colour such as rgb:9090ff"))
}

fn corners(value: Value<'_>) -> Result<Corners, Failure> {
    let radius = || value.whole(0..=u32::MAX).ok().map(|radius| Corners::Rounded([radius; 4]));
    (value.find(&[("max", Corners::Ellipse)]).or_else(radius))
        .ok_or_else(|| value.must_be("max, or a number of pixels"))
}
