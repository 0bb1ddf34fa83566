//! The `[watermarks.*]` tables, checked.

use std::ops::RangeInclusive;

use focalis_core::{Anchor, Distance, Mark};
use focalis_origin::SourcePath;
use serde::Deserialize;
use toml::Spanned;

use super::file::Document;
use super::routes::source_path;
use super::values::Text;
use super::{Config, ConfigError};
use crate::url::parameters::{POSITIONS, position};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WatermarkFile {
    origin: Spanned<Text>,
    source: Spanned<Text>,
    position: Option<Spanned<Text>>,
    scale: Option<Spanned<f64>>,
    margin: Option<Spanned<f64>>,
    opacity: Option<Spanned<f64>>,
}

#[derive(Clone)]
pub(crate) struct WatermarkConfig {
    pub(crate) origin: String,
    pub(crate) source: SourcePath,
    pub(crate) mark: Mark,
}

impl WatermarkConfig {
    pub(super) fn check(
        file: &WatermarkFile,
        config: &Config,
        document: &Document,
    ) -> Result<Self, ConfigError> {
        let share =
            |name, value: &Option<Spanned<f64>>, usual, range: RangeInclusive<f64>| match value {
                None => Ok(usual),
                Some(value) if range.contains(value.get_ref()) => Ok(*value.get_ref()),
                Some(value) => Err(document.fault(
                    value.span(),
                    format!("{name} is a number from {} to {}", range.start(), range.end()),
                )),
            };
        let margin = Distance::OfWidth(share("margin", &file.margin, 0.02, 0.0..=0.5)?);
        let anchors = |name: &str| match name {
            "tile" => Ok((Anchor::Repeated(margin), Anchor::Repeated(margin))),
            _ => position(name, margin)
                .ok_or_else(|| format!("position is tile, {}", POSITIONS.join(", "))),
        };
        let mut mark = Mark::default();
        mark.width = Some(Distance::OfWidth(share("scale", &file.scale, 0.2, 0.01..=1.0)?));
        mark.opacity = share("opacity", &file.opacity, 1.0, 0.01..=1.0)?;
        (mark.across, mark.down) = match &file.position {
            Some(name) => document.check(name, anchors)?,
            None => (Anchor::End(margin), Anchor::End(margin)),
        };
        Ok(Self {
            origin: document.check(&file.origin, |name| config.origin_named(name))?,
            source: document.check(&file.source, source_path)?,
            mark,
        })
    }
}

impl Config {
    pub(super) fn origin_named(&self, name: &str) -> Result<String, String> {
        self.origins
            .contains_key(name)
            .then(|| name.into())
            .ok_or_else(|| format!("there is no [origins.{name}] table"))
    }

    /// The name as its table has it. Letter case does not count, as for a preset.
    pub(crate) fn watermark_named(&self, name: &str) -> Result<&str, String> {
        let mut names = self.watermarks.keys().map(String::as_str);
        let found = names
            .clone()
            .find(|known| *known == name)
            .or_else(|| names.find(|known| known.eq_ignore_ascii_case(name)));
        found.ok_or_else(|| {
            "watermark must be the name of a [watermarks] table in the config".into()
        })
    }
}
