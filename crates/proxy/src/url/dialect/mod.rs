//! URL dialects: small parsers into the same `Transform`.

mod bounds;
mod cloudflare;
#[cfg(test)]
mod fuzz;
mod imgix;
mod netlify;
mod next;
#[cfg(test)]
mod tests;
mod turn;
mod uniform;
mod wrapped;

use focalis_core::{Format, Transform};
use serde::{Deserialize, Serialize};

pub(crate) use self::uniform::{Presets, parse as parse_uniform};
pub(crate) use self::wrapped::Wrapped;
use crate::url::accept::Modern;
use crate::url::asked::Asked;
use crate::url::pattern::Variables;
use crate::wire::failure::Failure;
use crate::wire::secret::Secret;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Dialect {
    Uniform,
    Imgix,
    Cloudflare,
    Netlify,
    Next,
}

impl Dialect {
    /// The formats that the service negotiates, best first.
    pub(crate) fn formats(self) -> &'static [Modern] {
        match self {
            Self::Uniform | Self::Imgix | Self::Cloudflare => &[Modern::Avif, Modern::Webp],
            Self::Netlify => &[Modern::Webp, Modern::Avif],
            Self::Next => &[Modern::Webp],
        }
    }

    /// Whether a picture's own path, with parameters in the query, is this dialect's form.
    pub(crate) fn uses_plain_paths(self) -> bool {
        matches!(self, Self::Uniform | Self::Imgix)
    }

    /// Whether a signed route of this dialect can work with these keys.
    pub(crate) fn check_sign_keys(self, keys: &[Secret]) -> Result<(), String> {
        match keys {
            [] => Err("a signed route needs sign_keys or --sign-key".into()),
            _ => Ok(()),
        }
    }

    pub(crate) fn is_endpoint(self, path: &str) -> bool {
        let fixed = path.split_once("/*").map_or(path, |(fixed, _)| fixed);
        Wrapped::recognise(&format!("{fixed}/"), "").is_some_and(|wrapped| wrapped.dialect == self)
    }
}

/// What a route lets its URLs ask for.
pub(crate) struct Rules<'a> {
    pub(crate) dialect: Dialect,
    pub(crate) presets: &'a Presets,
    pub(crate) presets_only: bool,
    pub(crate) allow_original: bool,
    pub(crate) allow_text: bool,
    pub(crate) top_size: u32,
    /// The route's own `query`, whose names are not read as the newer image parameters.
    pub(crate) route_query: &'a Variables,
}

impl<'a> Rules<'a> {
    /// For a query that comes from the operator: a preset, the studio or the command line.
    pub(crate) fn trusting(presets: &'a Presets, top_size: u32) -> Self {
        Self {
            dialect: Dialect::Uniform,
            presets,
            presets_only: false,
            allow_original: true,
            allow_text: true,
            top_size,
            route_query: const { &Vec::new() },
        }
    }
}

/// `options` is `None` for a plain path on a route whose dialect has an endpoint. Those services
/// deliver the picture as it is there.
pub(crate) fn parse(options: Option<&str>, rules: &Rules<'_>) -> Result<Asked, Failure> {
    let Some(options) = options else {
        let mut untransformed = Transform::default();
        untransformed.format = Format::Source;
        return Ok(untransformed.into());
    };
    if rules.presets_only {
        uniform::require_preset(options, rules)?;
    }
    let mut asked = match rules.dialect {
        Dialect::Uniform => parse_uniform(options, rules)?,
        Dialect::Imgix => imgix::parse(options),
        Dialect::Cloudflare => cloudflare::parse(options)?,
        Dialect::Netlify => netlify::parse(options)?.into(),
        Dialect::Next => Asked { keeps_svg: true, ..next::parse(options)?.into() },
    };
    if rules.dialect != Dialect::Uniform {
        bounds::cap_limits(&mut asked.transform, rules.top_size);
    }
    if asked.transform.format == Format::Original && !rules.allow_original {
        return Err(Failure::forbidden(
            "original_forbidden",
            "this route does not allow format=original",
        ));
    }
    Ok(asked)
}
