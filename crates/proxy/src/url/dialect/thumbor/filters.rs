//! The filters of thumbor and imagor.

use std::time::Duration;

use focalis_core::{Corners, Encoding, Format, Transform};

use super::geometry::{Geometry, Later};
use super::{address, overlays};
use crate::url::asked::Asked;
use crate::url::dialect::turn::Turn;
use crate::url::dialect::{Rules, tones};
use crate::url::value::{LONGEST_NAME, Value};

const FORMATS: [(&str, Encoding); 6] = [
    ("jpeg", Encoding::Jpeg),
    ("jpg", Encoding::Jpeg),
    ("png", Encoding::Png),
    ("gif", Encoding::Gif),
    ("webp", Encoding::WebP),
    ("avif", Encoding::Avif),
];

/// thumbor cuts its Gaussian off at the radius, which leaves it no wider than this share of that.
const SIGMA_PER_RADIUS: f64 = 0.55;

pub(super) struct Arguments<'a>(Vec<Value<'a>>);

impl<'a> Arguments<'a> {
    fn split(name: &'a str, list: &'a str) -> Self {
        Self(list.split(',').map(|it| Value { name, text: it.trim().trim_matches('\'') }).collect())
    }

    pub(super) fn get(&self, place: usize) -> Option<Value<'a>> {
        self.0.get(place).copied().filter(|value| !value.text.is_empty())
    }

    pub(super) fn number(&self, place: usize) -> Option<f64> {
        self.get(place)?.finite()
    }

    fn is_on(&self, place: usize) -> bool {
        self.get(place).is_some_and(|value| matches!(value.flag(), Ok(true)))
    }

    pub(super) fn colour(&self, place: usize) -> Option<[u8; 4]> {
        let value = self.get(place)?;
        if value.is("none") { Some([0; 4]) } else { value.colour().ok() }
    }
}

/// `None` if the filter is unknown or unreadable, or could not be followed exactly.
pub(super) fn read(
    name: &str,
    list: &str,
    rules: &Rules<'_>,
    geometry: &mut Geometry,
    asked: &mut Asked,
) -> Option<()> {
    let (arguments, transform) = (Arguments::split(name, list), &mut asked.transform);
    match name {
        "format" => transform.format = Format::Exact(arguments.get(0)?.find(&FORMATS)?),
        "quality" => transform.quality = arguments.number(0)?.clamp(1.0, 100.0) as u8,
        "background_color" => transform.background = Some(arguments.colour(0)?),
        "blur" => {
            let widest = arguments.number(0)? * SIGMA_PER_RADIUS;
            let sigma =
                arguments.number(1).filter(|it| *it > 0.0).map_or(widest, |it| it.min(widest));
            transform.blur = (sigma as f32).clamp(0.0, Transform::MAX_BLUR);
        }
        "sharpen" => {
            let amount = arguments.number(0)?;
            let sigma = if amount > 0.0 { arguments.number(1).unwrap_or(amount) } else { 0.0 };
            transform.sharpen = (sigma as f32).clamp(0.0, Transform::MAX_SHARPEN);
        }
        "grayscale" => transform.saturation = 0.0,
        "brightness" => tones::shift(transform, arguments.number(0)? / 100.0).then_some(())?,
        "contrast" => {
            let factor = tones::of_percent(arguments.number(0)?).powi(2);
            tones::scale(&mut transform.contrast, factor).then_some(())?
        }
        "saturation" => {
            // thumbor's is a factor, and imagor's a change in percent.
            let amount = arguments.number(0)?;
            let is_factor = (0.0..=Transform::MAX_TONE.into()).contains(&amount);
            let factor = if is_factor { amount } else { tones::of_percent(amount) };
            tones::scale(&mut transform.saturation, factor).then_some(())?
        }
        "round_corner" => round_corner(&arguments, transform)?,
        "cover" => transform.animate = false,
        "max_frames" if arguments.number(0)? == 1.0 => transform.animate = false,
        "page" => transform.page = arguments.number(0)?.max(1.0) as u32,
        "raw" => transform.format = Format::Original,
        "attachment" => {
            let name = arguments.get(0).map(|name| name.shortened(LONGEST_NAME));
            asked.download = Some(name.unwrap_or_default());
        }
        "expire" => asked.expires_at = Some(Duration::from_millis(arguments.number(0)? as u64)),
        "strip_exif" | "strip_metadata" => asked.keep_copyright = Some(false),
        "strip_icc" => asked.wide_gamut = Some(false),
        "max_age" | "preview" => {}
        "autojpg" if arguments.get(0).is_some() && !arguments.is_on(0) => {}
        "watermark" => overlays::watermark(&arguments, asked)?,
        "label" if rules.allow_text => overlays::label(&arguments, asked)?,
        _ => reshape(name, &arguments, geometry, asked)?,
    }
    Some(())
}

fn reshape(
    name: &str,
    arguments: &Arguments<'_>,
    geometry: &mut Geometry,
    asked: &mut Asked,
) -> Option<()> {
    let later = match name {
        "no_upscale" => {
            geometry.no_upscale = true;
            return Some(());
        }
        "stretch" => {
            geometry.stretch = true;
            return Some(());
        }
        "focal" => {
            let point = || {
                Some([[arguments.number(0)?, arguments.number(1)?].map(|at| at.clamp(0.0, 1e7)); 2])
            };
            geometry.focal.push(address::corners(arguments.get(0)?.text).or_else(point)?);
            return Some(());
        }
        "fill" => return fill(arguments, geometry, &mut asked.transform),
        "upscale" => Later::Upscale,
        "rotate" => Later::Turn(Turn::default().then_rotate(-arguments.number(0)?)?),
        // imagor takes percent too.
        "proportion" => match arguments.number(0).filter(|it| *it > 0.0 && *it <= 100.0)? {
            share @ ..=1.0 => Later::Proportion(share),
            percent => Later::Proportion(percent / 100.0),
        },
        _ => return None,
    };
    if later != Later::Turn(Turn::default()) && later != Later::Proportion(1.0) {
        geometry.later.push(later);
        // A plan draws its overlays last, so they would not turn or shrink with the picture.
        if !asked.layers.is_empty() {
            asked.differs_by("watermark");
        }
    }
    Some(())
}

fn fill(
    arguments: &Arguments<'_>,
    geometry: &mut Geometry,
    transform: &mut Transform,
) -> Option<()> {
    let shows = geometry.fit_in.is_some() || !geometry.later.is_empty() || arguments.is_on(1);
    if !shows {
        return Some(());
    }
    let blurs = arguments.get(0)?.is("blur");
    geometry.later.push(Later::Fill);
    transform.blurred_padding = blurs;
    if !blurs {
        transform.background = Some(arguments.colour(0)?);
    }
    Some(())
}

/// thumbor's `a|b,red,green,blue[,transparent]`, or imagor's `a[,b[,colour]]`.
fn round_corner(arguments: &Arguments<'_>, transform: &mut Transform) -> Option<()> {
    let first = arguments.get(0)?;
    let (across, down) = first.text.split_once('|').unwrap_or((first.text, first.text));
    let [across, mut down] = [across, down].map(|text| Value { text, ..first }.finite());
    let background = match [1, 2, 3].map(|place| arguments.number(place).map(|it| it as u8)) {
        _ if arguments.is_on(4) => [0; 4],
        [Some(red), Some(green), Some(blue)] => [red, green, blue, 255],
        _ => {
            down = arguments.number(1).or(down);
            arguments.colour(2).unwrap_or_default()
        }
    };
    transform.corners = Corners::Rounded([across? as u32; 4]);
    // Padding and corners show one background.
    let is_shared = *transform.background.get_or_insert(background) == background;
    (is_shared && across == down).then_some(())
}
