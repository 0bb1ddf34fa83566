//! The one table of Focalis's own URL parameters. The parser, `presets_only`, the studio's controls
//! and a test of the URL reference all read it.

mod control;
mod values;

use focalis_core::{CloseUp, Distance, Fit, Transform};
use serde::Serialize;

use self::control::Control;
use self::values::{
    FITS, FORMATS, corners, focal, name, region, sigma, style, text, text_position, tone, trim,
};
pub(crate) use self::values::{POSITIONS, position};
use super::asked::{Asked, Layer};
use super::query;
use super::value::{Parameters, Value};
use crate::wire::failure::Failure;

/// Puts a value into the request. The number is the top size.
type Read = fn(&mut Asked, Value<'_>, u32) -> Result<(), Failure>;

#[derive(Serialize)]
pub(crate) struct Parameter {
    /// The long name first.
    names: &'static [&'static str],
    help: &'static str,
    control: Option<Control>,
    /// A parameter that has one can be in a preset.
    #[serde(skip)]
    read: Option<Read>,
}

/// Rows are read in this order, so `fit` overrides what `ar` implies, and a watermark lies on the text.
pub(crate) static PARAMETERS: &[Parameter] = &[
    Parameter {
        names: &["width", "w"],
        help: "The width of the box, in pixels",
        control: Some(Control::number("Width", "1", "", "1").initially("600")),
        read: Some(|asked, value, top| {
            value.pixels(top).map(|width| asked.transform.width = Some(width))
        }),
    },
    Parameter {
        names: &["height", "h"],
        help: "The height of the box, in pixels",
        control: Some(Control::number("Height", "1", "", "1").initially("400")),
        read: Some(|asked, value, top| {
            value.pixels(top).map(|height| asked.transform.height = Some(height))
        }),
    },
    Parameter {
        names: &["ar"],
        help: "The shape of the box; supplies the missing side",
        control: Some(Control::text("Aspect ratio").hint("16:9")),
        read: Some(|asked, value, _| {
            value.aspect().map(|ratio| {
                (asked.transform.aspect, asked.transform.fit) = (Some(ratio), Fit::Cover)
            })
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
        read: Some(|asked, value, _| value.one_of(&FITS).map(|fit| asked.transform.fit = fit)),
    },
    Parameter {
        names: &["focal"],
        help: "What a crop keeps",
        control: Some(Control::choice(
            "Focal",
            &[
                ("asset", "asset"),
                ("auto", "auto"),
                ("face", "face"),
                ("saliency", "saliency"),
                ("", "center"),
            ],
        )),
        read: Some(|asked, value, _| focal(value).map(|focal| asked.transform.focal = focal)),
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
                ("png8", "png8"),
                ("gif", "gif"),
            ],
        )),
        read: Some(|asked, value, _| {
            asked.transform.palette = value.is("png8");
            value.one_of(&FORMATS).map(|format| asked.transform.format = format)
        }),
    },
    Parameter {
        names: &["quality", "q"],
        help: "On the JPEG scale, alike in every format",
        control: Some(Control::text("Quality").hint("75, or auto")),
        read: Some(|asked, value, _| {
            asked.transform.auto_quality = value.is("auto");
            if !asked.transform.auto_quality {
                let quality =
                    value.quality().map_err(|_| value.must_be("a number from 1 to 100, or auto"));
                asked.transform.quality = quality?;
            }
            Ok(())
        }),
    },
    Parameter {
        names: &["dpr"],
        help: "Multiplies the box",
        control: Some(Control::number("Pixel ratio", "0.1", "5", "0.1").hint("1")),
        read: Some(|asked, value, _| value.number(0.1..=5.0).map(|dpr| asked.transform.dpr = dpr)),
    },
    Parameter {
        names: &["rect"],
        help: "The part of the source to use, in its pixels",
        control: Some(Control::text("Region").hint("x,y,w,h")),
        read: Some(|asked, value, _| {
            region(value).map(|region| asked.transform.region = Some(region))
        }),
    },
    Parameter {
        names: &["rotate"],
        help: "A clockwise turn",
        control: Some(Control::choice(
            "Rotate",
            &[("", "none"), ("90", "90°"), ("180", "180°"), ("270", "270°")],
        )),
        read: Some(|asked, value, _| {
            value.rotation().map(|rotate| asked.transform.rotate = rotate)
        }),
    },
    Parameter {
        names: &["flip"],
        help: "Mirrors the picture",
        control: Some(Control::choice(
            "Flip",
            &[("", "none"), ("h", "horizontal"), ("v", "vertical"), ("hv", "both")],
        )),
        read: Some(|asked, value, _| {
            value.flips().map(|flips| {
                (asked.transform.flip_horizontal, asked.transform.flip_vertical) = flips
            })
        }),
    },
    Parameter {
        names: &["blur"],
        help: "Gaussian sigma, in output pixels",
        control: Some(Control::number("Blur", "0", "", "any")),
        read: Some(|asked, value, _| {
            sigma(value, Transform::MAX_BLUR).map(|blur| asked.transform.blur = blur)
        }),
    },
    Parameter {
        names: &["sharpen"],
        help: "Gaussian sigma of the unsharp mask, in output pixels",
        control: Some(Control::number("Sharpen", "0", "", "any")),
        read: Some(|asked, value, _| {
            sigma(value, Transform::MAX_SHARPEN).map(|sharpen| asked.transform.sharpen = sharpen)
        }),
    },
    Parameter {
        names: &["background", "bg"],
        help: "A CSS colour behind the picture and its padding, or blur",
        control: Some(Control::text("Background").hint("white")),
        read: Some(|asked, value, _| {
            asked.transform.blurred_padding = value.is("blur");
            asked.transform.background = (!value.is("blur")).then(|| value.colour()).transpose()?;
            Ok(())
        }),
    },
    Parameter {
        names: &["anim"],
        help: "Whether an animation stays one",
        control: Some(Control::choice("Animation", &[("", "keep"), ("false", "first frame")])),
        read: Some(|asked, value, _| value.flag().map(|animate| asked.transform.animate = animate)),
    },
    Parameter {
        names: &["facepad"],
        help: "With focal=face, the faces fill one part in so many of the window",
        control: Some(Control::number("Face padding", "1", "10", "0.1")),
        read: Some(|asked, value, _| {
            value
                .number(1.0..=10.0)
                .map(|pad| asked.transform.close_up = Some(CloseUp::Padded(pad)))
        }),
    },
    Parameter {
        names: &["page"],
        help: "Of a PDF or a TIFF",
        control: Some(Control::number("Page", "1", "", "1").hint("1")),
        read: Some(|asked, value, _| {
            value.whole(1..=1_000_000).map(|page| asked.transform.page = page)
        }),
    },
    Parameter {
        names: &["trim"],
        help: "Removes a border of the corner's colour, within this tolerance",
        control: Some(Control::text("Trim").hint("auto, or 0 to 255")),
        read: Some(|asked, value, _| trim(value).map(|trim| asked.transform.trim = Some(trim))),
    },
    Parameter {
        names: &["brightness"],
        help: "As the CSS filter",
        control: Some(Control::number("Brightness", "0", "4", "any").hint("1")),
        read: Some(|asked, value, _| tone(value).map(|amount| asked.transform.brightness = amount)),
    },
    Parameter {
        names: &["contrast"],
        help: "As the CSS filter",
        control: Some(Control::number("Contrast", "0", "4", "any").hint("1")),
        read: Some(|asked, value, _| tone(value).map(|amount| asked.transform.contrast = amount)),
    },
    Parameter {
        names: &["saturation"],
        help: "As the CSS filter",
        control: Some(Control::number("Saturation", "0", "4", "any").hint("1")),
        read: Some(|asked, value, _| tone(value).map(|amount| asked.transform.saturation = amount)),
    },
    Parameter {
        names: &["radius"],
        help: "Of the corners, in output pixels",
        control: Some(Control::text("Corner radius").hint("24, or max")),
        read: Some(|asked, value, top| {
            corners(value, top).map(|corners| asked.transform.corners = corners)
        }),
    },
    Parameter {
        names: &["text"],
        help: "Plain text to lay over the picture",
        control: Some(Control::text("Text")),
        read: Some(|asked, value, _| text(value).map(|text| asked.layers.push(Layer::Text(text)))),
    },
    Parameter {
        names: &["text-size"],
        help: "In output pixels",
        control: Some(Control::number("Text size", "4", "1000", "1")),
        read: Some(|asked, value, _| {
            let size = Distance::Pixels(value.number(4.0..=1000.0)?);
            style(asked, |text| text.size = Some(size));
            Ok(())
        }),
    },
    Parameter {
        names: &["text-color"],
        help: "A CSS colour",
        control: Some(Control::text("Text colour").hint("white")),
        read: Some(|asked, value, _| {
            value
                .colour()
                .map(|colour| style(asked, |text| (text.colour, text.background) = (colour, None)))
        }),
    },
    Parameter {
        names: &["text-background"],
        help: "A CSS colour for the plate behind the text",
        control: Some(Control::text("Text background").hint("0009")),
        read: Some(|asked, value, _| {
            value.colour().map(|colour| style(asked, |text| text.background = Some(colour)))
        }),
    },
    Parameter {
        names: &["text-position"],
        help: "Where the text lies",
        control: Some(Control::choice(
            "Text position",
            &[
                ("", "center"),
                ("top-left", "top-left"),
                ("top", "top"),
                ("top-right", "top-right"),
                ("left", "left"),
                ("right", "right"),
                ("bottom-left", "bottom-left"),
                ("bottom", "bottom"),
                ("bottom-right", "bottom-right"),
            ],
        )),
        read: Some(|asked, value, _| {
            text_position(value).map(|place| style(asked, |text| (text.across, text.down) = place))
        }),
    },
    Parameter {
        names: &["text-font"],
        help: "A font family's name",
        control: Some(Control::text("Text font").hint("sans-serif")),
        read: Some(|asked, value, _| {
            name(value).map(|font| {
                style(asked, |text| (text.font, text.font_is_required) = (Some(font), true))
            })
        }),
    },
    Parameter {
        names: &["watermark"],
        help: "The name of a watermark in the config",
        control: Some(Control::text("Watermark")),
        read: Some(|asked, value, _| name(value).map(|name| asked.layers.push(Layer::Named(name)))),
    },
    Parameter {
        names: &["metadata"],
        help: "What is kept of the source's metadata",
        control: Some(Control::choice(
            "Metadata",
            &[("", "as the route"), ("none", "none"), ("copyright", "copyright")],
        )),
        read: Some(|asked, value, _| {
            let choice = value.one_of(&[("none", false), ("copyright", true)]);
            choice.map(|keep| asked.keep_copyright = Some(keep))
        }),
    },
    Parameter {
        names: &["gamut"],
        help: "The widest colour space to send",
        control: Some(Control::choice(
            "Gamut",
            &[("", "as the route"), ("srgb", "sRGB"), ("p3", "Display P3")],
        )),
        read: Some(|asked, value, _| {
            value.one_of(&[("srgb", false), ("p3", true)]).map(|wide| asked.wide_gamut = Some(wide))
        }),
    },
    Parameter {
        names: &["progressive"],
        help: "Whether a JPEG is progressive",
        control: Some(Control::choice("Progressive", &[("", "no"), ("true", "yes")])),
        read: Some(|asked, value, _| value.flag().map(|is| asked.transform.progressive = is)),
    },
    Parameter {
        names: &["lossless"],
        help: "Whether a WebP is lossless",
        control: Some(Control::choice("Lossless", &[("", "no"), ("true", "yes")])),
        read: Some(|asked, value, _| value.flag().map(|is| asked.transform.lossless = is)),
    },
    Parameter {
        names: &["download"],
        help: "A file name to save it under",
        control: Some(Control::text("Download as")),
        read: Some(|asked, value, _| name(value).map(|name| asked.download = Some(name))),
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

/// The rows that a route's own `query` has never taken from the picture.
const FIRST_ROWS: usize = 15;

fn row_of(name: &str) -> Option<usize> {
    PARAMETERS.iter().position(|row| row.read.is_some() && row.names.contains(&name))
}

pub(crate) fn is_read(name: &str) -> bool {
    row_of(name).is_some()
}

/// Whether it makes another variant, so that `presets_only` refuses it.
pub(super) fn shapes_picture(name: &str) -> bool {
    is_read(name) && name != "download"
}

/// Whether a route's `query` key of this name keeps it for the origin, as it did before there was
/// such a parameter.
pub(super) fn yields_to_routes(name: &str) -> bool {
    row_of(name).is_some_and(|row| row >= FIRST_ROWS)
}

pub(super) fn is_for_text(name: &str) -> bool {
    name == "text" || name.starts_with("text-")
}

/// Lays the parameters over what is asked already.
pub(super) fn read(
    mut asked: Asked,
    given: &Parameters<'_>,
    top_size: u32,
) -> Result<Asked, Failure> {
    for row in PARAMETERS {
        if let Some((read, value)) = row.read.zip(given.get(row.names)) {
            read(&mut asked, value, top_size)?;
        }
    }
    Ok(asked)
}

/// The query without the parameters that `other` sets, under any of their names.
pub(crate) fn without_those_of(query: &str, other: &str) -> String {
    let rows_in = |text| query::pairs(text).filter_map(|(name, _)| row_of(&name));
    let taken: Vec<_> = rows_in(other).collect();
    let kept = query.split('&').filter(|pair| !rows_in(pair).any(|row| taken.contains(&row)));
    kept.collect::<Vec<_>>().join("&")
}
