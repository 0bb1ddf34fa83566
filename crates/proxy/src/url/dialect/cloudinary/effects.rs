//! Cloudinary's effects, corners, backgrounds, formats and flags.

use focalis_core::{Corners, Encoding, Format, Transform, Trim};

use super::step::{colour, expression, keyword, listed};
use crate::url::asked::Asked;
use crate::url::dialect::tones;
use crate::url::dialect::wrapped::decoded;
use crate::url::value::{LONGEST_NAME, Parameters, Value};
use crate::wire::failure::Failure;

/// Cloudinary publishes no scale for the strengths from 1 to 2000.
const BLUR_PER_SIGMA: f64 = 25.0;
const SHARPEN_PER_SIGMA: f64 = 100.0;

/// Keys that are read elsewhere, or do nothing to a picture.
const OTHER_KEYS: &str = "a ar c dpr f fl g h q t w x y z co p ac af br du eo fps ki so sp vc";
/// Flags that are read elsewhere, or ask for what the edge does anyway.
const IDLE_FLAGS: &str = "animated any_format awebp force_strip ignore_aspect_ratio \
    immutable_cache layer_apply lossy no_overflow png24 png32 preserve_transparency rasterize \
    relative sanitize strip_profile tiled";

pub(super) fn encoding(name: &str) -> Option<Encoding> {
    Value { name: "f", text: name }.find(&[
        ("jpg", Encoding::Jpeg),
        ("jpeg", Encoding::Jpeg),
        ("jpe", Encoding::Jpeg),
        ("png", Encoding::Png),
        ("gif", Encoding::Gif),
        ("webp", Encoding::WebP),
        ("avif", Encoding::Avif),
    ])
}

pub(super) fn set_format(name: &str, asked: &mut Asked) {
    asked.transform.format = match encoding(name) {
        Some(encoding) => Format::Exact(encoding),
        None if name == "auto" => Format::Auto { fallback: None },
        None => Format::Source,
    };
    if asked.transform.format == Format::Source && name != "svg" {
        asked.differs_by(format!("f_{name}"));
    }
}

/// A plan trims before all else, so only a trim that comes first is the same.
pub(super) fn read_trim(step: &Parameters<'_>, is_resized: bool, asked: &mut Asked) {
    let Some(value) = step.get(&["e"]) else { return };
    let ("trim", settings) = keyword(value.text) else { return };
    if is_resized {
        return asked.differs_by("e_trim");
    }
    let mut trim = Trim::default();
    let (percent, named_colour) = match keyword(settings) {
        (first, rest) if first.is_empty() || first.parse::<f64>().is_ok() => (first, rest),
        _ => ("", settings),
    };
    let percent = Value { text: percent, ..value }.finite().unwrap_or(10.0);
    trim.tolerance = Some((percent * 2.55).round() as u8);
    trim.colour = colour(Value { text: named_colour, ..value }).map(|[rgb @ .., _]| rgb);
    asked.transform.trim = Some(trim);
}

/// Returns whether the step changes pixels that an earlier overlay would have covered.
pub(super) fn read(step: &Parameters<'_>, dpr: f64, asked: &mut Asked) -> Result<bool, Failure> {
    for (name, text) in &step.0 {
        let value = Value { name, text };
        match (value.name, keyword(value.text).0) {
            ("e", _) => effect(value, asked),
            ("r", _) => corners(value, dpr, asked)?,
            ("b", "blurred") => asked.transform.blurred_padding = true,
            ("b", _) if colour(value).is_some() => asked.transform.background = colour(value),
            ("b", mode) => asked.differs_by(format!("b_{mode}")),
            ("pg", page) => match page.parse() {
                Ok(page @ 1..) => (asked.transform.page, asked.transform.animate) = (page, false),
                _ => asked.differs_by("pg"),
            },
            ("cs", "srgb" | "tinysrgb") => asked.wide_gamut = Some(false),
            ("cs", "no_cmyk") | ("o", "100") => {}
            (key, _) if key.starts_with('$') => asked.differs_by("variable"),
            (key, _) if OTHER_KEYS.split(' ').any(|known| known == key) => {}
            (key, _) => asked.differs_by(key),
        }
    }
    Ok(step.get(&["e", "r"]).is_some())
}

fn effect(value: Value<'_>, asked: &mut Asked) {
    let (name, settings) = keyword(value.text);
    let level = |usual| match keyword(settings).0.trim_start_matches("level_") {
        "" => Some(usual),
        text => Value { text, ..value }.finite(),
    };
    let tone =
        |tone, usual| level(usual).is_some_and(|it| tones::scale(tone, tones::of_percent(it)));
    let sigma = |sigma: &mut f32, per_sigma: f64, most: f32| {
        level(100.0).map(|it| *sigma = ((it.max(0.0) / per_sigma) as f32).min(most)).is_some()
    };
    let transform = &mut asked.transform;
    let is_followed = match name {
        "trim" => true,
        "grayscale" => tones::scale(&mut transform.saturation, 0.0),
        "brightness" | "brightness_hsb" => tone(&mut transform.brightness, 80.0),
        "contrast" => tone(&mut transform.contrast, 0.0),
        "saturation" => tone(&mut transform.saturation, 80.0),
        "blur" => sigma(&mut transform.blur, BLUR_PER_SIGMA, Transform::MAX_BLUR),
        "sharpen" | "unsharp_mask" => {
            sigma(&mut transform.sharpen, SHARPEN_PER_SIGMA, Transform::MAX_SHARPEN)
        }
        _ => false,
    };
    if !is_followed {
        asked.differs_by(format!("e_{name}"));
    }
}

/// One to four radii, which repeat as they do in CSS.
fn corners(value: Value<'_>, dpr: f64, asked: &mut Asked) -> Result<(), Failure> {
    let radius = |text| Value { text, ..value }.finite().map(|it| (it * dpr).round() as u32);
    let radii: Option<Vec<_>> = value.text.split(':').map(radius).collect();
    asked.transform.corners = match radii.as_deref() {
        Some(&[all]) => Corners::Rounded([all; 4]),
        Some(&[first, second]) => Corners::Rounded([first, second, first, second]),
        Some(&[first, second, third]) => Corners::Rounded([first, second, third, second]),
        Some(&[first, second, third, fourth]) => Corners::Rounded([first, second, third, fourth]),
        _ if value.is("max") => Corners::Ellipse,
        _ => return expression(value, asked, "max, or up to four radii between colons"),
    };
    Ok(())
}

/// The format, the quality and the flags, which hold for the result wherever they stand.
pub(super) fn read_delivery(step: &Parameters<'_>, asked: &mut Asked) -> Result<(), Failure> {
    if let Some(format) = step.get(&["f"]) {
        set_format(keyword(format.text).0, asked);
    }
    step.read(&["q"], |value| quality(value, asked))?;
    for flag in listed(step, "fl") {
        match keyword(flag) {
            ("progressive", mode) => asked.transform.progressive = mode != "none",
            ("png8", _) => asked.transform.palette = true,
            ("attachment", name) => {
                asked.download = Some(decoded(name).chars().take(LONGEST_NAME).collect())
            }
            ("keep_attribution", _) => asked.keep_copyright = Some(true),
            ("keep_iptc", _) => {
                asked.keep_copyright = Some(true);
                asked.differs_by("fl_keep_iptc");
            }
            (flag, _) if IDLE_FLAGS.split(' ').any(|known| known == flag) => {}
            (flag, _) => asked.differs_by(format!("fl_{flag}")),
        }
    }
    Ok(())
}

fn quality(value: Value<'_>, asked: &mut Asked) -> Result<(), Failure> {
    let (level, setting) = keyword(value.text);
    let fixed = match (level, keyword(setting).0) {
        ("auto", "best") => Some(90),
        ("auto", "eco") => Some(65),
        ("auto", "low") => Some(50),
        ("auto" | "jpegmini", _) => None,
        (text, _) => match (Value { text, ..value }).whole(0..=100) {
            Ok(quality) => Some(quality.max(1) as u8),
            Err(_) => return expression(value, asked, "auto, or a number from 1 to 100"),
        },
    };
    let transform = &mut asked.transform;
    (transform.quality, transform.auto_quality) =
        (fixed.unwrap_or(transform.quality), fixed.is_none());
    if setting == "444" {
        asked.differs_by("q");
    }
    Ok(())
}
