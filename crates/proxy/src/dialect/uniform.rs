//! Focalis's own parameters, a superset of Uniform's Image Delivery API.

use std::collections::BTreeMap;

use focalis_core::{Encoding, Fit, Focal, Format, Length, Offset, Region, Transform};

use super::value::{Parameters, Value};
use crate::failure::Failure;
use crate::query;

const NAMES: [&str; 20] = [
    "width",
    "w",
    "height",
    "h",
    "fit",
    "focal",
    "format",
    "fm",
    "quality",
    "q",
    "dpr",
    "ar",
    "rect",
    "rotate",
    "flip",
    "blur",
    "sharpen",
    "background",
    "bg",
    "anim",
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

/// Named query strings.
#[derive(Debug, Clone, Default)]
pub(crate) struct Presets(BTreeMap<String, String>);

impl Presets {
    /// Unlike a URL, a preset may hold no unknown name: there it can only be a mistake.
    pub(crate) fn add(&mut self, name: &str, query: &str, top_size: u32) -> Result<(), String> {
        let query = query.trim_start_matches('?');
        let parameters = Parameters::of(query);
        if let Some(unknown) = parameters.names().find(|name| !NAMES.contains(name)) {
            return Err(format!("{unknown:?} is not a parameter that a preset can set"));
        } else if self.get(name).is_some() {
            return Err("two presets have this name, since letter case does not count".into());
        }
        transform(&parameters, top_size).map_err(|failure| failure.to_string())?;
        self.0.insert(name.into(), query.into());
        Ok(())
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, query)| query)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, query)| (name.as_str(), query.as_str()))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn wanted(&self) -> Failure {
        let names: Vec<_> = self.0.keys().map(String::as_str).collect();
        Failure::bad_parameter(match self.is_empty() {
            true => "preset must name a preset, and none is configured".into(),
            false => format!("preset must be one of {}", names.join(", ")),
        })
    }
}

pub(crate) fn parse(query: &str, presets: &Presets, top_size: u32) -> Result<Transform, Failure> {
    let mut parameters = Parameters::of(query);
    if let Some(name) = parameters.get(&["preset"]) {
        let preset = presets.get(name.text).ok_or_else(|| presets.wanted())?;
        parameters.0.splice(..0, query::pairs(preset));
    }
    transform(&parameters, top_size)
}

/// Refuses a query that is anything but one preset.
pub(super) fn require_preset(query: &str, presets: &Presets) -> Result<(), Failure> {
    let parameters = Parameters::of(query);
    if let Some(name) = parameters.names().find(|name| NAMES.contains(name)) {
        return Err(Failure::bad_parameter(format!(
            "{name} is not allowed: this route takes only a preset"
        )));
    }
    parameters.get(&["preset"]).map(drop).ok_or_else(|| presets.wanted())
}

fn transform(parameters: &Parameters<'_>, top_size: u32) -> Result<Transform, Failure> {
    let mut asked = Transform::default();
    asked.width = parameters.read(&["width", "w"], |value| value.pixels(top_size))?;
    asked.height = parameters.read(&["height", "h"], |value| value.pixels(top_size))?;
    asked.aspect = parameters.read(&["ar"], |value| value.aspect())?;
    let implied_fit = if asked.aspect.is_some() { Fit::Cover } else { asked.fit };
    asked.fit = parameters.read(&["fit"], |value| value.one_of(&FITS))?.unwrap_or(implied_fit);
    asked.focal = parameters.read(&["focal"], focal)?.unwrap_or(asked.focal);
    asked.format =
        parameters.read(&["format", "fm"], |value| value.one_of(&FORMATS))?.unwrap_or(asked.format);
    asked.quality =
        parameters.read(&["quality", "q"], |value| value.quality())?.unwrap_or(asked.quality);
    asked.dpr = parameters.read(&["dpr"], |value| value.number(0.1..=5.0))?.unwrap_or(asked.dpr);
    asked.region = parameters.read(&["rect"], region)?;
    asked.rotate = parameters.read(&["rotate"], |value| value.rotation())?.unwrap_or(asked.rotate);
    (asked.flip_horizontal, asked.flip_vertical) =
        parameters.read(&["flip"], |value| value.flips())?.unwrap_or_default();
    let sigma = |name, top: f32| parameters.read(&[name], |value| value.number(0.0..=top.into()));
    asked.blur = sigma("blur", Transform::MAX_BLUR)?.unwrap_or_default() as f32;
    asked.sharpen = sigma("sharpen", Transform::MAX_SHARPEN)?.unwrap_or_default() as f32;
    asked.background = parameters.read(&["background", "bg"], |value| value.colour())?;
    asked.animate = parameters.read(&["anim"], |value| value.flag())?.unwrap_or(asked.animate);
    Ok(asked)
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
