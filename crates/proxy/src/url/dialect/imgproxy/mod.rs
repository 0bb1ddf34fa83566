//! imgproxy's processing URLs.

mod address;
mod geometry;
mod option;
mod watermark;

use std::time::Duration;

use focalis_core::{Encoding, Format, Transform, Trim};

use self::address::Address;
pub(super) use self::address::find_source;
pub(super) use self::geometry::Geometry;
use self::option::Setting;
use super::wrapped::from_base64;
use super::{Rules, Sizing, preset, tones};
use crate::url::asked::Asked;
use crate::url::value::{LONGEST_NAME, Value};
use crate::wire::failure::Failure;

const USUAL_QUALITY: u8 = 80;
/// Bounds the work of reading a hostile URL.
const MOST_PRESETS: usize = 64;

const FORMATS: [(&str, Format); 8] = [
    ("jpg", Format::Exact(Encoding::Jpeg)),
    ("jpeg", Format::Exact(Encoding::Jpeg)),
    ("png", Format::Exact(Encoding::Png)),
    ("webp", Format::Exact(Encoding::WebP)),
    ("avif", Format::Exact(Encoding::Avif)),
    ("gif", Format::Exact(Encoding::Gif)),
    ("svg", Format::Source),
    ("best", Format::Auto { fallback: None }),
];

/// Options that are read elsewhere, or leave the picture as the edge makes it.
const OTHERS: &str = "preset pr filename fn format_quality fq background_alpha bga watermark wm \
    watermark_url wmu watermark_text wmt watermark_size wms cachebuster cb dpi enforce_thumbnail \
    eth resizing_algorithm ra max_src_resolution msr max_src_file_size msfs max_animation_frames \
    maf max_animation_frame_resolution mafr";

pub(super) fn parse(raw_path: &str, rules: &Rules<'_>) -> Result<Asked, Failure> {
    let address = Address::split(raw_path)
        .ok_or_else(|| Failure::bad_parameter("the URL is written /<signature>/plain/<source>"))?;
    let options = Options(address.options.iter().map(|text| Setting::split(text)).collect());
    let presets = options.0.iter().filter(|option| matches!(option.name, "preset" | "pr"));
    let presets: Vec<_> = presets.flat_map(|it| it.arguments.split(':')).collect();
    if presets.len() > MOST_PRESETS {
        return Err(Failure::bad_parameter(format!(
            "a URL may name at most {MOST_PRESETS} presets"
        )));
    }
    let mut asked = preset::read(&presets, USUAL_QUALITY, rules)?;
    let (mut geometry, mut has_geometry) = (Geometry::of(&asked.transform), false);
    for option in &options.0 {
        if geometry.read(*option, &mut asked)? {
            has_geometry = true;
        } else if !read(*option, &mut asked)? && !option.is_off() {
            asked.differs_by(option.name);
        }
    }
    if let Some(text) = address.extension.filter(|_| asked.transform.format != Format::Original) {
        set_format(Value { name: "format", text }, &mut asked);
    }
    read_dependent(&options, &mut asked)?;
    watermark::read(&options, geometry.dpr, rules, &mut asked)?;
    if has_geometry {
        set_geometry(geometry, &mut asked);
    }
    Ok(asked)
}

struct Options<'a>(Vec<Setting<'a>>);

impl<'a> Options<'a> {
    fn last(&self, names: [&str; 2]) -> Option<Setting<'a>> {
        self.0.iter().rev().find(|option| names.contains(&option.name)).copied()
    }
}

fn set_geometry(geometry: Geometry, asked: &mut Asked) {
    if asked.transform.region.is_some() {
        asked.differs_by("preset");
    }
    if geometry.pads_sought_window() {
        asked.differs_by("crop");
    }
    geometry.write_to(&mut asked.transform);
    // Neither leaves the size that the geometry starts from as it is in the source's record.
    if asked.transform.trim.is_none() && !asked.transform.ignore_orientation {
        asked.sizing = Some(Sizing::Imgproxy(geometry.into()));
    } else if let Some(name) = geometry.beyond_transform() {
        asked.differs_by(name);
    }
}

/// Returns whether the option is followed exactly.
fn read(option: Setting<'_>, asked: &mut Asked) -> Result<bool, Failure> {
    let (transform, is_on) = (&mut asked.transform, option.flag(0) == Some(true));
    let sigma = |most| option.number(0).map(|it| (it.unwrap_or_default() as f32).min(most));
    let factor = |tone, place| option.number(place).map(|it| tones::scale(tone, it.unwrap_or(1.0)));
    match option.name {
        "format" | "f" | "ext" => option.get(0).into_iter().for_each(|it| set_format(it, asked)),
        "quality" | "q" => {
            let quality = option.get(0).map(|value| value.whole(0..=100)).transpose()?;
            transform.quality =
                quality.filter(|it| *it > 0).map_or(transform.quality, |it| it as u8);
        }
        "autoquality" | "aq" => transform.auto_quality = !option.arguments.starts_with("none"),
        "background" | "bg" => transform.background = colour(option)?,
        "blur" | "bl" => transform.blur = sigma(Transform::MAX_BLUR)?,
        "sharpen" | "sh" => transform.sharpen = sigma(Transform::MAX_SHARPEN)?,
        "brightness" | "br" => return brightness(option, transform),
        "contrast" | "co" => return factor(&mut transform.contrast, 0),
        "saturation" | "sa" => return factor(&mut transform.saturation, 0),
        "adjust" | "a" => {
            return Ok(brightness(option, transform)?
                & factor(&mut transform.contrast, 1)?
                & factor(&mut transform.saturation, 2)?);
        }
        "trim" | "t" => {
            let mut trim = Trim::default();
            trim.tolerance = option.number(0)?.map(|threshold| threshold.round() as u8);
            // Magenta stands for transparency there.
            let named =
                option.get(1).filter(|it| !it.is("ff00ff")).map(Value::colour).transpose()?;
            trim.colour = named.map(|[rgb @ .., _]| rgb);
            transform.trim = Some(trim);
            return Ok(option.skip(2).is_off());
        }
        "auto_rotate" | "ar" => transform.ignore_orientation = !is_on,
        "page" | "pg" => transform.page = option.number(0)?.unwrap_or_default() as u32 + 1,
        "pages" | "pgs" => return Ok(option.arguments == "1"),
        "disable_animation" | "da" => transform.animate = !is_on,
        "jpeg_options" | "jpgo" => {
            transform.progressive = is_on;
            return Ok(option.flag(1) != Some(true));
        }
        "png_options" | "pngo" => transform.palette = option.flag(1) == Some(true),
        "webp_options" | "webpo" => {
            transform.lossless = option.get(0).is_some_and(|it| it.text.ends_with("lossless"))
        }
        "raw" if is_on => transform.format = Format::Original,
        "keep_copyright" | "kcr" => asked.keep_copyright = Some(is_on),
        "strip_metadata" | "sm" if !is_on => {
            asked.keep_copyright = Some(true);
            asked.differs_by(option.name);
        }
        "strip_metadata" | "sm" => {}
        "strip_color_profile" | "scp" => asked.wide_gamut = Some(!is_on),
        "return_attachment" | "att" => asked.download = is_on.then(String::new),
        "expires" | "exp" => {
            let seconds = option.get(0).map(|value| value.number(0.0..=1e15)).transpose()?;
            asked.expires_at = seconds.filter(|it| *it > 0.0).map(Duration::from_secs_f64);
        }
        name => return Ok(OTHERS.split(' ').any(|known| known == name)),
    }
    Ok(true)
}

/// The options that act on the value of another.
fn read_dependent(options: &Options<'_>, asked: &mut Asked) -> Result<(), Failure> {
    let transform = &mut asked.transform;
    if let Some(([.., alpha], option)) =
        transform.background.as_mut().zip(options.last(["background_alpha", "bga"]))
    {
        *alpha = (option.number(0)?.unwrap_or(1.0) * 255.0).round() as u8;
    }
    if let Some(list) = options.last(["format_quality", "fq"])
        && options.last(["quality", "q"]).is_none_or(Setting::is_off)
    {
        let items: Vec<_> =
            list.arguments.split(':').map(|text| Value { name: list.name, text }).collect();
        let pair =
            items.chunks_exact(2).find(|pair| pair[0].find(&FORMATS) == Some(transform.format));
        transform.quality = pair.map_or(Ok(transform.quality), |pair| pair[1].quality())?;
    }
    if let Some((download, option)) = asked.download.as_mut().zip(options.last(["filename", "fn"]))
    {
        let name = option.get(0).map_or("", |value| value.text);
        let plain = from_base64(name).filter(|_| option.flag(1) == Some(true));
        *download = plain.as_deref().unwrap_or(name).chars().take(LONGEST_NAME).collect();
    }
    Ok(())
}

fn set_format(value: Value<'_>, asked: &mut Asked) {
    match value.find(&FORMATS) {
        Some(format) => asked.transform.format = format,
        None => asked.differs_by(format!("format={}", value.text)),
    }
}

fn brightness(option: Setting<'_>, transform: &mut Transform) -> Result<bool, Failure> {
    let levels = option.get(0).map(|value| value.number(-255.0..=255.0)).transpose()?;
    Ok(tones::shift(transform, levels.unwrap_or_default() / 255.0))
}

/// Hex digits, or three levels.
fn colour(option: Setting<'_>) -> Result<Option<[u8; 4]>, Failure> {
    match [0, 1, 2].map(|place| option.get(place)) {
        [Some(red), Some(green), Some(blue)] => {
            let level = |value: Value<'_>| value.whole(0..=255).map(|level| level as u8);
            Ok(Some([level(red)?, level(green)?, level(blue)?, 255]))
        }
        [digits, ..] => digits.map(Value::colour).transpose(),
    }
}
