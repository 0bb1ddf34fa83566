//! The one table of Focalis's own URL parameters. The parser, `presets_only`, the studio's controls
//! and a test of the URL reference all read it.

use focalis_core::{Encoding, Fit, Focal, Format, Length, Offset, Region, Transform};
use serde::Serialize;

use super::value::{Parameters, Value};
use crate::wire::failure::Failure;

/// Puts a value into the request. The number is the top size.
type Read = fn(&mut Transform, Value<'_>, u32) -> Result<(), Failure>;

#[derive(Serialize)]
pub(crate) struct Parameter {
    /// The long name first.
    names: &'static [&'static str],
    help: &'static str,
    control: Option<Control>,
    /// A parameter that has one shapes the picture, so `presets_only` refuses it.
    #[serde(skip)]
    read: Option<Read>,
}

/// Rows are read in this order, so `fit` overrides what `ar` implies.
pub(crate) static PARAMETERS: &[Parameter] = &[
    Parameter {
        names: &["width", "w"],
        help: "The width of the box, in pixels",
        control: Some(Control::number("Width", "1", "", "1").initially("600")),
        read: Some(|asked, value, top| value.pixels(top).map(|width| asked.width = Some(width))),
    },
    Parameter {
        names: &["height", "h"],
        help: "The height of the box, in pixels",
        control: Some(Control::number("Height", "1", "", "1").initially("400")),
        read: Some(|asked, value, top| value.pixels(top).map(|height| asked.height = Some(height))),
    },
    Parameter {
        names: &["ar"],
        help: "The shape of the box; supplies the missing side",
        control: Some(Control::text("Aspect ratio").hint("16:9")),
        read: Some(|asked, value, _| {
            value.aspect().map(|ratio| (asked.aspect, asked.fit) = (Some(ratio), Fit::Cover))
        }),
    },
    Parameter {
        names: &["fit"],
        help: "How the picture meets the box",
        control: Some(Control::choice(
            "Fit",
            &[
                ("cover", "cover"),
                ("scale-down", "scale-down"),
                ("contain", "contain"),
                ("pad", "pad"),
                ("fill", "fill"),
            ],
        )),
        read: Some(|asked, value, _| value.one_of(&FITS).map(|fit| asked.fit = fit)),
    },
    Parameter {
        names: &["focal"],
        help: "What a crop keeps",
        control: Some(Control::choice(
            "Focal",
            &[("asset", "asset"), ("auto", "auto"), ("", "center")],
        )),
        read: Some(|asked, value, _| focal(value).map(|focal| asked.focal = focal)),
    },
    Parameter {
        names: &["format", "fm"],
        help: "The format to send",
        control: Some(Control::choice(
            "Format",
            &[
                ("", "auto"),
                ("avif", "avif"),
                ("webp", "webp"),
                ("jpeg", "jpeg"),
                ("png", "png"),
                ("gif", "gif"),
            ],
        )),
        read: Some(|asked, value, _| value.one_of(&FORMATS).map(|format| asked.format = format)),
    },
    Parameter {
        names: &["quality", "q"],
        help: "On the JPEG scale, alike in every format",
        control: Some(Control::number("Quality", "1", "100", "1").hint("75")),
        read: Some(|asked, value, _| value.quality().map(|quality| asked.quality = quality)),
    },
    Parameter {
        names: &["dpr"],
        help: "Multiplies the box",
        control: Some(Control::number("Pixel ratio", "0.1", "5", "0.1").hint("1")),
        read: Some(|asked, value, _| value.number(0.1..=5.0).map(|dpr| asked.dpr = dpr)),
    },
    Parameter {
        names: &["rect"],
        help: "The part of the source to use, in its pixels",
        control: Some(Control::text("Region").hint("x,y,w,h")),
        read: Some(|asked, value, _| region(value).map(|region| asked.region = Some(region))),
    },
    Parameter {
        names: &["rotate"],
        help: "A clockwise turn",
        control: Some(Control::choice(
            "Rotate",
            &[("", "none"), ("90", "90°"), ("180", "180°"), ("270", "270°")],
        )),
        read: Some(|asked, value, _| value.rotation().map(|rotate| asked.rotate = rotate)),
    },
    Parameter {
        names: &["flip"],
        help: "Mirrors the picture",
        control: Some(Control::choice(
            "Flip",
            &[("", "none"), ("h", "horizontal"), ("v", "vertical"), ("hv", "both")],
        )),
        read: Some(|asked, value, _| {
            value.flips().map(|flips| (asked.flip_horizontal, asked.flip_vertical) = flips)
        }),
    },
    Parameter {
        names: &["blur"],
        help: "Gaussian sigma, in output pixels",
        control: Some(Control::number("Blur", "0", "", "any")),
        read: Some(|asked, value, _| {
            sigma(value, Transform::MAX_BLUR).map(|blur| asked.blur = blur)
        }),
    },
    Parameter {
        names: &["sharpen"],
        help: "Gaussian sigma of the unsharp mask, in output pixels",
        control: Some(Control::number("Sharpen", "0", "", "any")),
        read: Some(|asked, value, _| {
            sigma(value, Transform::MAX_SHARPEN).map(|sharpen| asked.sharpen = sharpen)
        }),
    },
    Parameter {
        names: &["background", "bg"],
        help: "A CSS colour behind the picture and its padding",
        control: Some(Control::text("Background").hint("white")),
        read: Some(|asked, value, _| {
            value.colour().map(|background| asked.background = Some(background))
        }),
    },
    Parameter {
        names: &["anim"],
        help: "Whether an animation stays one",
        control: Some(Control::choice("Animation", &[("", "keep"), ("false", "first frame")])),
        read: Some(|asked, value, _| value.flag().map(|animate| asked.animate = animate)),
    },
    Parameter {
        names: &["preset"],
        help: "A named set of parameters from the config",
        control: None,
        read: None,
    },
    Parameter {
        names: &["sig"],
        help: "The signature, on a signed route",
        control: None,
        read: None,
    },
    Parameter {
        names: &["expires"],
        help: "When a signed URL stops working, in Unix seconds",
        control: None,
        read: None,
    },
];

const FITS: [(&str, Fit); 5] = [
    ("scale-down", Fit::ScaleDown),
    ("contain", Fit::Contain),
    ("cover", Fit::Cover),
    ("pad", Fit::Pad),
    ("fill", Fit::Fill),
];

const FORMATS: [(&str, Format); 11] = [
    ("auto", Format::Auto { fallback: None }),
    ("avif", Format::Exact(Encoding::Avif)),
    ("webp", Format::Exact(Encoding::WebP)),
    ("jpeg", Format::Exact(Encoding::Jpeg)),
    ("jpg", Format::Exact(Encoding::Jpeg)),
    ("png", Format::Exact(Encoding::Png)),
    ("gif", Format::Exact(Encoding::Gif)),
    ("original", Format::Original),
    ("json", Format::Json),
    ("blurhash", Format::BlurHash),
    ("thumbhash", Format::ThumbHash),
];

pub(super) fn shapes_picture(name: &str) -> bool {
    PARAMETERS.iter().any(|row| row.read.is_some() && row.names.contains(&name))
}

pub(super) fn transform(given: &Parameters<'_>, top_size: u32) -> Result<Transform, Failure> {
    let mut asked = Transform::default();
    for row in PARAMETERS {
        if let Some((read, value)) = row.read.zip(given.get(row.names)) {
            read(&mut asked, value, top_size)?;
        }
    }
    Ok(asked)
}

fn sigma(value: Value<'_>, top: f32) -> Result<f32, Failure> {
    value.number(0.0..=top.into()).map(|sigma| sigma as f32)
}

fn focal(value: Value<'_>) -> Result<Focal, Failure> {
    (value.find(&[("center", Focal::Center), ("auto", Focal::Auto), ("asset", Focal::Asset)]))
        .or_else(|| value.point().map(Focal::Point))
        .ok_or_else(|| value.must_be("center, auto, asset, or NxM with two numbers from 0 to 1"))
}

fn region(value: Value<'_>) -> Result<Region, Failure> {
    let region = value.quartet().and_then(|[x, y, width, height]| {
        let length =
            |value: Value<'_>, least| value.whole(least..=i32::MAX as u32).ok().map(Length::Pixels);
        let (x, y) = (Offset::At(length(x, 0)?), Offset::At(length(y, 0)?));
        Some(Region { x, y, width: length(width, 1)?, height: length(height, 1)? })
    });
    region.ok_or_else(|| value.must_be("x,y,w,h in source pixels, with w and h at least 1"))
}

/// A field in the studio's Custom panel. Empty text leaves an attribute out.
#[derive(Serialize)]
struct Control {
    label: &'static str,
    /// The least value, the greatest and the step.
    number: Option<[&'static str; 3]>,
    /// Each value with its label. The first is selected.
    choices: &'static [(&'static str, &'static str)],
    hint: &'static str,
    initial: &'static str,
}

impl Control {
    const fn text(label: &'static str) -> Self {
        Self { label, number: None, choices: &[], hint: "", initial: "" }
    }

    const fn number(
        label: &'static str,
        min: &'static str,
        max: &'static str,
        step: &'static str,
    ) -> Self {
        Self { number: Some([min, max, step]), ..Self::text(label) }
    }

    const fn choice(label: &'static str, choices: &'static [(&'static str, &'static str)]) -> Self {
        Self { choices, ..Self::text(label) }
    }

    const fn hint(self, hint: &'static str) -> Self {
        Self { hint, ..self }
    }

    const fn initially(self, initial: &'static str) -> Self {
        Self { initial, ..self }
    }
}
