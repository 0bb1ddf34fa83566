//! Cloudinary's delivery URLs: a chain of steps, folded into one request.

mod address;
mod effects;
mod geometry;
mod layers;
mod step;

use focalis_core::{Corners, Format};

use self::address::Address;
pub(crate) use self::address::{asset_path, public_id};
pub(super) use self::address::{find_source, signature, signed_texts};
use self::geometry::Chain;
use self::step::{has_flag, listed};
use super::hints::Hints;
use super::wrapped::decoded;
use super::{Rules, preset};
use crate::url::asked::Asked;
use crate::url::value::Parameters;
use crate::wire::failure::Failure;

/// Cloudinary's own is a setting of the account.
const USUAL_QUALITY: u8 = 80;
/// Bounds the work of reading a hostile URL.
const MOST_STEPS: usize = 64;

pub(super) fn parse(
    raw_path: &str,
    rules: &Rules<'_>,
    hints: &mut Hints<'_>,
) -> Result<Asked, Failure> {
    let address = Address::split(raw_path)
        .ok_or_else(|| Failure::bad_parameter("the URL is written /image/upload/<public id>"))?;
    let texts: Vec<_> = address.steps.iter().map(|text| decoded(text)).collect();
    let all: Vec<_> = texts.iter().map(|text| step::split(text)).collect();
    let steps = unconditional(&all);
    let presets: Vec<_> = steps.iter().flat_map(|step| listed(step, "t")).collect();
    if all.len().max(presets.len()) > MOST_STEPS {
        return Err(Failure::bad_parameter(format!("a URL may have at most {MOST_STEPS} steps")));
    }
    let mut asked = preset::read(&presets, USUAL_QUALITY, rules)?;
    if steps.len() < all.len() {
        asked.differs_by("if");
    }
    let dpr = geometry::dpr(&steps, hints, &mut asked)?;
    let (mut chain, mut rest) = (Chain::new(dpr), &steps[..]);
    // What the presets draw lies on the result. What a step draws would be resized by later ones.
    let (preset_layers, preset_corners) = (asked.layers.len(), asked.transform.corners);
    while let [step, ..] = rest {
        let taken = layers::extent(rest);
        if taken > 0 {
            layers::read(&rest[..taken], dpr, rules, &mut asked)?;
        } else {
            let is_drawn_on = asked.layers.len() > preset_layers;
            let corners = Some(asked.transform.corners).filter(|it| *it != preset_corners);
            effects::read_trim(step, chain.is_resized(), &mut asked);
            let change = chain.read(step, rules, hints, &mut asked)?;
            if corners.is_some_and(|it| change.reshapes || change.moves && it != Corners::Ellipse) {
                asked.differs_by("r");
            }
            if effects::read(step, dpr, &mut asked)? | change.moves && is_drawn_on {
                asked.differs_by("l");
            }
        }
        for step in &rest[..taken.max(1)] {
            effects::read_delivery(step, &mut asked)?;
        }
        rest = &rest[taken.max(1)..];
    }
    chain.finish(&mut asked);
    let names_format = steps.iter().any(|step| step.get(&["f"]).is_some());
    match (address.extension(), asked.transform.format) {
        (Some(extension), Format::Source) if !names_format => {
            effects::set_format(&extension, &mut asked)
        }
        (Some(extension), Format::Auto { .. }) => {
            asked.transform.format = Format::Auto { fallback: effects::encoding(&extension) }
        }
        _ => {}
    }
    if steps.iter().any(|step| has_flag(step, "getinfo")) {
        asked.transform.format = Format::Json;
    }
    Ok(asked)
}

/// Conditions are not evaluated, so what stands under one is left out.
fn unconditional<'a, 'b>(steps: &'a [Parameters<'b>]) -> Vec<&'a Parameters<'b>> {
    let mut depth = 0usize;
    let is_kept = |step: &&Parameters<'_>| {
        let Some(condition) = step.get(&["if"]) else { return depth == 0 };
        match condition.text {
            "end" => depth = depth.saturating_sub(1),
            // A condition with parameters beside it holds for those alone.
            text if text == "else" || step.0.len() > 1 => {}
            _ => depth += 1,
        }
        false
    };
    steps.iter().filter(is_kept).collect()
}
