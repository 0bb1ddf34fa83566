//! Cloudflare's `/cdn-cgi/image/<options>/<source>`. An option or a keyword that it does not know
//! counts as absent, and a number outside its range as the nearest inside.

mod auto_width;
mod draw;
mod options;
mod trim;
mod unsupported;

use focalis_core::{CloseUp, Encoding, Fit, Focal, Format, Length, Point, Transform};

pub(super) use self::trim::Margins;
use super::bounds::{self, FACES};
use super::hints::Hints;
use super::turn::Turn;
use super::{Asked, Rules, tones};
use crate::url::value::{Parameters, Readable, Value, foreign_pixels};
use crate::wire::failure::Failure;

/// The longest side that Cloudflare makes.
const LONGEST_SIDE: u32 = 12_000;
/// The greatest `dpr` that Cloudflare documents.
const GREATEST_DPR: f64 = 2.0;

const FITS: [(&str, Fit); 8] = [
    ("scale-down", Fit::ScaleDown),
    ("contain", Fit::Contain),
    ("cover", Fit::Cover),
    ("crop", Fit::Crop),
    ("aspect-crop", Fit::CoverShape),
    ("pad", Fit::PadDown),
    ("squeeze", Fit::Fill),
    ("scale-up", Fit::ScaleUp),
];

const FORMATS: [(&str, Format); 9] = [
    ("auto", Format::Auto { fallback: None }),
    ("avif", Format::Exact(Encoding::Avif)),
    ("webp", Format::Exact(Encoding::WebP)),
    ("jpeg", Format::Exact(Encoding::Jpeg)),
    ("jpg", Format::Exact(Encoding::Jpeg)),
    ("baseline-jpeg", Format::Exact(Encoding::Jpeg)),
    ("png", Format::Exact(Encoding::Png)),
    ("gif", Format::Exact(Encoding::Gif)),
    ("json", Format::Json),
];

const QUALITIES: [(&str, u8); 4] =
    [("high", 90), ("medium-high", 80), ("medium-low", 65), ("low", 50)];

const READABLE: [Readable; 9] = [
    (&["width"], |value| value.is("auto") || value.finite().is_some_and(|side| side > 0.0)),
    (&["height"], |value| value.finite().is_some_and(|side| side > 0.0)),
    (&["dpr"], |value| value.finite().is_some_and(|dpr| dpr > 0.0)),
    (&["rotate"], |value| value.finite().is_some_and(|degrees| degrees % 90.0 == 0.0)),
    (&["quality"], |value| quality(value).is_some()),
    (&["fit"], |value| value.find(&FITS).is_some()),
    (&["format"], |value| value.find(&FORMATS).is_some()),
    (&["flip"], |value| value.flips().is_ok()),
    (&["background"], |value| value.colour().is_ok()),
];

pub(super) fn parse(raw: &str, rules: &Rules<'_>, hints: &mut Hints<'_>) -> Result<Asked, Failure> {
    let (options, drawn) = options::split_off_draw(raw);
    let options = options::flatten(&options);
    if options.0.is_empty() && drawn.is_none() {
        return Err(Failure::bad_parameter(
            "the URL needs at least one option, as in /cdn-cgi/image/width=400/a.jpg",
        ));
    }
    let mut asked = Transform::default();
    let fit = options.get(&["fit", "fit.mode"]).and_then(|value| value.find(&FITS));
    asked.fit = fit.unwrap_or(Fit::ScaleDown);
    let left_out = size(&options, hints, &mut asked)?;
    // The flip comes first and the fitting last, so the box and gravity are the turned picture's.
    let flips = options.get(&["flip"]).and_then(|value| value.flips().ok());
    let flipped = Turn::default().then_flip(flips.unwrap_or_default());
    let degrees = number(&options, "rotate")?.unwrap_or_default();
    let turn = flipped.then_rotate(degrees).unwrap_or(flipped);
    turn.apply_to(&mut asked);
    asked.focal = turn.undo(gravity(&options));
    asked.quality = options.get(&["quality", "quality.level"]).and_then(quality).unwrap_or(85);
    let format = options.get(&["format"]).and_then(|value| value.find(&FORMATS));
    asked.format = format.unwrap_or(Format::Source);
    (asked.blur, asked.sharpen) = sigmas(&options);
    let white_padding = (asked.fit == Fit::PadDown).then_some([255; 4]);
    let background = options.get(&["background"]).and_then(|value| value.colour().ok());
    asked.background = background.or(white_padding);
    asked.animate = options.get(&["anim"]).and_then(|value| value.flag().ok()).unwrap_or(true);
    let zoom = options.get(&["zoom", "gravity.zoom"]).and_then(Value::finite);
    let zoom = zoom.filter(|zoom| *zoom > 0.0 && matches!(asked.focal, Focal::Faces(_)));
    asked.close_up = zoom.map(|zoom| CloseUp::Share(zoom.min(1.0)));
    asked.lossless = asked.quality == 100 && asked.format == Format::Exact(Encoding::WebP);
    let mut asked = Asked { keeps_svg: true, ..asked.into() };
    asked.unsupported.extend(left_out.map(String::from));
    trim::read(&options, &mut asked);
    adjust(&options, &mut asked);
    let kept = [("none", false), ("copyright", true), ("keep", true)];
    asked.keep_copyright = options.get(&["metadata"]).and_then(|value| value.find(&kept));
    asked.unsupported.extend(unsupported::names(&options, &asked.transform));
    asked.unsupported.extend(options.unreadable(&READABLE));
    drawn.into_iter().for_each(|list| draw::read(list, rules, &mut asked));
    Ok(asked)
}

/// The factors are those of CSS, but that 0 counts as absent, except for saturation.
fn adjust(options: &Parameters<'_>, asked: &mut Asked) {
    let mut all = [1.0; 3];
    for (name, tone) in ["brightness", "contrast", "saturation"].into_iter().zip(&mut all) {
        let factor = options.get(&[name]).and_then(Value::finite);
        let factor = factor.filter(|factor| *factor > 0.0 || name == "saturation");
        if !tones::scale(tone, factor.unwrap_or(1.0)) {
            asked.differs_by(name);
        }
    }
    [asked.transform.brightness, asked.transform.contrast, asked.transform.saturation] = all;
}

/// Cloudflare refuses a word in place of a size or an angle, but not one that stands for no value.
fn number(options: &Parameters<'_>, name: &str) -> Result<Option<f64>, Failure> {
    let is_blank =
        |value: &Value<'_>| ["auto", "undefined", "null", "NaN"].iter().any(|word| value.is(word));
    let given = options.get(&[name]).filter(|value| !is_blank(value));
    given.map(|value| value.finite().ok_or_else(|| value.must_be("a number"))).transpose()
}

/// Sets the box. Returns the name of a side that was left out.
fn size(
    options: &Parameters<'_>,
    hints: &mut Hints<'_>,
    asked: &mut Transform,
) -> Result<Option<&'static str>, Failure> {
    let width = match options.has(&["width", "width.mode"], "auto") {
        true => Some(auto_width::choose(options, hints)),
        false => number(options, "width")?,
    };
    asked.width = width.and_then(foreign_pixels);
    asked.height = number(options, "height")?.and_then(foreign_pixels);
    let dpr = number(options, "dpr")?.filter(|dpr| *dpr > 0.0);
    asked.dpr = dpr.map_or(1.0, |dpr| dpr.clamp(0.1, 5.0));
    // A side that cannot be made means "any". As a shape it would leave a sliver of the picture.
    let is_endless = |side| matches!(side, Length::Pixels(pixels) if pixels > LONGEST_SIDE);
    Ok(match (asked.width.map(is_endless), asked.height.map(is_endless)) {
        _ if bounds::is_limit(asked.fit) => None,
        (Some(true), Some(false)) => asked.width.take().and(Some("width")),
        (Some(false), Some(true)) => asked.height.take().and(Some("height")),
        _ => None,
    })
}

/// Coordinates work like CSS `object-position`: the window is not centred on the point.
fn gravity(options: &Parameters<'_>) -> Focal {
    let share = |value: Value<'_>| value.finite().map(|at| at.clamp(0.0, 1.0));
    let Some(value) = options.get(&["gravity", "gravity.mode"]) else {
        let [x, y] = ["gravity.x", "gravity.y"].map(|name| options.get(&[name]).and_then(share));
        let point = Point { x: x.unwrap_or(0.5), y: y.unwrap_or(0.5) };
        return x.or(y).map_or(Focal::Center, |_| Focal::Proportional(point));
    };
    let pair = || {
        let (x, y) = value.text.split_once(['x', 'X'])?;
        let [x, y] = [x, y].map(|text| share(Value { text: text.trim(), ..value }));
        Some(Point { x: x?, y: y? })
    };
    (value.find(&[("auto", Focal::Saliency), ("face", FACES)]))
        .or_else(|| value.side().or_else(pair).map(Focal::Proportional))
        .unwrap_or(Focal::Center)
}

fn quality(value: Value<'_>) -> Option<u8> {
    let fixed = value.finite().map(f64::round).filter(|quality| *quality >= 1.0);
    value.find(&QUALITIES).or(fixed.map(|quality| quality.min(100.0) as u8))
}

/// Of the blur and the sharpening. Both are given as radii, and a Gaussian's visible radius is
/// about two sigmas.
fn sigmas(options: &Parameters<'_>) -> (f32, f32) {
    let amount = |names: &[&str], top| {
        options.get(names).and_then(Value::finite).map(|amount| amount.clamp(0.0, top) as f32)
    };
    let sharpen = match amount(&["sharpen", "sharpen.amount"], 10.0) {
        Some(radius) if radius > 0.0 => amount(&["sharpen.sigma"], 5.0).unwrap_or(radius / 2.0),
        _ => 0.0,
    };
    (amount(&["blur"], 250.0).unwrap_or_default() / 2.0, sharpen)
}
