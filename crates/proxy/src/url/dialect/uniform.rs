//! Focalis's own parameters, a superset of Uniform's Image Delivery API.

use std::collections::BTreeMap;

use super::Rules;
use crate::url::asked::Asked;
use crate::url::parameters::{is_for_text, is_read, read, shapes_picture, yields_to_routes};
use crate::url::query;
use crate::url::value::Parameters;
use crate::wire::failure::Failure;

/// Named query strings.
#[derive(Debug, Clone, Default)]
pub(crate) struct Presets(BTreeMap<String, String>);

impl Presets {
    /// Unlike a URL, a preset may hold no unknown name: there it can only be a mistake.
    pub(crate) fn add(&mut self, name: &str, query: &str, top_size: u32) -> Result<Asked, String> {
        let query = query.trim_start_matches('?');
        let parameters = Parameters::of(query);
        if let Some(unknown) = parameters.names().find(|name| !is_read(name)) {
            return Err(format!("{unknown:?} is not a parameter that a preset can set"));
        } else if self.get(name).is_some() {
            return Err("two presets have this name, since letter case does not count".into());
        }
        let asked =
            read(Asked::default(), &parameters, top_size).map_err(|failure| failure.to_string())?;
        self.0.insert(name.into(), query.into());
        Ok(asked)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, query)| query)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, query)| (name.as_str(), query.as_str()))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Lays a script's `params` over what a URL of any dialect asks for.
    pub(crate) fn overrule(
        &self,
        mut asked: Asked,
        params: &str,
        top_size: u32,
    ) -> Result<Asked, Failure> {
        let parameters = Parameters::of(params);
        // A service's own arithmetic would overwrite the script's geometry.
        let geometry = [
            "width", "w", "height", "h", "ar", "fit", "focal", "dpr", "rect", "rotate", "flip",
            "trim", "preset",
        ];
        asked.sizing.take_if(|_| parameters.get(&geometry).is_some());
        self.read(Asked { uses_preset: true, ..asked }, parameters, top_size)
    }

    fn read<'a>(
        &'a self,
        mut asked: Asked,
        mut parameters: Parameters<'a>,
        top_size: u32,
    ) -> Result<Asked, Failure> {
        if let Some(preset) = parameters.get(&["preset"]).map(|name| self.get(name.text)) {
            parameters.0.splice(..0, query::pairs(preset.ok_or_else(|| self.wanted())?));
            asked.uses_preset = true;
        }
        read(asked, &parameters, top_size)
    }

    fn wanted(&self) -> Failure {
        let names: Vec<_> = self.0.keys().map(String::as_str).collect();
        Failure::bad_parameter(match self.is_empty() {
            true => "preset must name a preset, and none is configured".into(),
            false => format!("preset must be one of {}", names.join(", ")),
        })
    }
}

pub(crate) fn parse(query: &str, rules: &Rules<'_>) -> Result<Asked, Failure> {
    rules.presets.read(Asked::default(), for_the_picture(query, rules), rules.top_size)
}

fn for_the_picture<'a>(query: &'a str, rules: &Rules<'_>) -> Parameters<'a> {
    let mut parameters = Parameters::of(query);
    let is_routes = |name: &str| {
        rules.route_query.iter().any(|(known, _)| known.eq_ignore_ascii_case(name))
            && yields_to_routes(name)
    };
    parameters.0.retain(|(name, _)| !is_routes(name) && (rules.allow_text || !is_for_text(name)));
    parameters
}

/// Refuses a query that is anything but one preset.
pub(super) fn require_preset(query: &str, rules: &Rules<'_>) -> Result<(), Failure> {
    let parameters = for_the_picture(query, rules);
    if let Some(name) = parameters.names().find(|name| shapes_picture(name)) {
        return Err(Failure::bad_parameter(format!(
            "{name} is not allowed: this route takes only a preset"
        )));
    }
    parameters.get(&["preset"]).map(drop).ok_or_else(|| rules.presets.wanted())
}
