//! The URLs of thumbor and imagor. Neither refuses a filter: one that it cannot read does nothing.

mod address;
mod filters;
mod geometry;
mod overlays;

use focalis_core::{Format, Trim};

use self::address::Options;
pub(super) use self::address::find_source;
pub(super) use self::geometry::Geometry;
use self::geometry::Later;
use super::turn::Turn;
use super::wrapped::decoded;
use super::{Rules, Sizing};
use crate::url::asked::Asked;

const USUAL_QUALITY: u8 = 80;

pub(super) fn parse(raw_path: &str, rules: &Rules<'_>) -> Asked {
    let path = decoded(address::after_signature(raw_path));
    let options = Options::split(&path);
    let [(width, mirrors), (height, inverts)] = options.sides.unwrap_or_default();
    let mut geometry = Geometry {
        crop: options.crop,
        fit_in: options.fit_in,
        stretch: options.stretch,
        sides: [width, height],
        flip: Turn::default().then_flip((mirrors, inverts)),
        align: options.align.map(|share| share.unwrap_or(0.5)),
        smart: options.smart,
        ..Geometry::default()
    };
    let mut asked = Asked::default();
    (asked.transform.format, asked.transform.quality) = (Format::Source, USUAL_QUALITY);
    asked.transform.trim = options.trim.map(trim);
    for (name, arguments) in &options.filters {
        if filters::read(name, arguments, rules, &mut geometry, &mut asked).is_none() {
            asked.differs_by(*name);
        }
    }
    if options.meta {
        asked.transform.format = Format::Json;
    }
    for (name, differs) in [
        ("debug", options.debug),
        ("meta", options.meta),
        ("padding", options.padded),
        ("fill", floats_in_padding(&geometry)),
    ] {
        if differs {
            asked.differs_by(name);
        }
    }
    geometry.write_to(&mut asked.transform);
    // The size after a trim is not known until the pixels are.
    match (asked.transform.trim, geometry.beyond_transform()) {
        (None, _) => asked.sizing = Some(Sizing::Thumbor(geometry.into())),
        (Some(_), Some(name)) => asked.differs_by(name),
        (Some(_), None) => {}
    }
    asked
}

/// Whether the picture may neither touch its padded box nor have its own size, as it must in a plan.
fn floats_in_padding(geometry: &Geometry) -> bool {
    let Some(fill) = geometry.later.iter().position(|it| *it == Later::Fill) else { return false };
    let is_turned = |it: &Later| matches!(it, Later::Turn(turn) if turn.swaps_sides());
    geometry.later[..fill].iter().any(is_turned)
        || geometry.later.iter().any(|it| matches!(it, Later::Proportion(_)))
}

/// thumbor's tolerance is a distance in RGB, and ours one in each channel.
fn trim(settings: &str) -> Trim {
    let distance = settings.split(':').find_map(|it| it.parse::<f64>().ok()).unwrap_or_default();
    let mut trim = Trim::default();
    trim.tolerance = Some((distance / 3f64.sqrt()).round() as u8);
    trim.from_last_corner = settings.contains("bottom-right");
    trim
}
