//! The config's presets, where a service's URL names its own.

use focalis_core::Format;

use super::{Presets, Rules, parse_uniform};
use crate::url::asked::Asked;
use crate::url::query;
use crate::wire::failure::Failure;

/// What the presets ask for together, over a service's usual quality and the source's format.
pub(super) fn read(names: &[&str], quality: u8, rules: &Rules<'_>) -> Result<Asked, Failure> {
    let mut asked = Asked::default();
    (asked.transform.quality, asked.transform.format) = (quality, Format::Source);
    if names.is_empty() {
        return Ok(asked);
    }
    let mut joined = format!("quality={quality}");
    for name in names {
        let unknown = || Failure::bad_parameter(format!("no preset has the name {name:?}"));
        joined = joined + "&" + rules.presets.get(name).ok_or_else(unknown)?;
    }
    let preset = parse_uniform(&joined, &Rules::trusting(&Presets::default(), rules.top_size))?;
    let names_format = query::pairs(&joined).any(|(name, _)| matches!(&*name, "format" | "fm"));
    asked = Asked { uses_preset: true, ..preset };
    if !names_format {
        asked.transform.format = Format::Source;
    }
    Ok(asked)
}
