//! URL dialects: small parsers into the same `Transform`.

mod bounds;
mod cloudflare;
mod cloudinary;
mod contentful;
#[cfg(test)]
mod fuzz;
mod hints;
mod imgix;
mod imgproxy;
mod netlify;
mod next;
mod overlays;
mod preset;
mod sanity;
mod signatures;
mod sizing;
#[cfg(test)]
mod tests;
mod thumbor;
mod tones;
mod turn;
mod uniform;
mod wrapped;

use focalis_core::{Format, Transform};
use http::HeaderMap;
use serde::{Deserialize, Serialize};

pub(crate) use self::cloudinary::{asset_path, public_id};
pub(crate) use self::contentful::key as contentful_key;
use self::hints::Hints;
pub(crate) use self::sanity::{asset_id as sanity_asset_id, without_vanity_name};
pub(crate) use self::signatures::without_signature;
pub(crate) use self::sizing::Sizing;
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
    Cloudinary,
    Contentful,
    Sanity,
    Thumbor,
    Imgproxy,
}

impl Dialect {
    /// The formats that the service negotiates, best first.
    pub(crate) fn formats(self) -> &'static [Modern] {
        match self {
            Self::Netlify => &[Modern::Webp, Modern::Avif],
            Self::Next => &[Modern::Webp],
            _ if self.negotiates_by_config() => &[],
            _ => &[Modern::Avif, Modern::Webp],
        }
    }

    /// Whether the service's config, and never its URLs, turns negotiation on.
    pub(crate) fn negotiates_by_config(self) -> bool {
        matches!(self, Self::Thumbor | Self::Imgproxy)
    }

    /// What selects a page here, and a frame of an animation too at the service.
    pub(crate) fn frame_parameter(self) -> Option<&'static str> {
        match self {
            Self::Cloudinary => Some("pg"),
            Self::Thumbor | Self::Imgproxy => Some("page"),
            _ => None,
        }
    }

    /// Whether a picture's own path, with parameters in the query, is this dialect's form.
    pub(crate) fn uses_plain_paths(self) -> bool {
        matches!(self, Self::Uniform | Self::Imgix | Self::Contentful | Self::Sanity)
    }

    /// Whether a signed route of this dialect can work with these keys.
    pub(crate) fn check_sign_keys(self, keys: &[Secret]) -> Result<(), String> {
        match keys {
            [] => Err("a signed route needs sign_keys or --sign-key".into()),
            _ if self == Self::Imgproxy && !keys.iter().any(signatures::is_imgproxy_key) => {
                Err("a signed imgproxy route needs a sign key written <hex key>:<hex salt>".into())
            }
            _ => Ok(()),
        }
    }

    /// The error for a URL of this dialect that names no source.
    pub(crate) fn missing_source(self) -> &'static str {
        match self {
            Self::Cloudflare => "the URL is written /cdn-cgi/image/<options>/<source>",
            Self::Cloudinary => {
                "the URL is written /image/upload/<public id>, or /image/fetch/<URL>"
            }
            Self::Thumbor => "the URL is written /<signature>/<options>/<source>",
            Self::Imgproxy => {
                "the source is written plain/<source>, or in base64, and not encrypted"
            }
            _ => "url is required: the picture's path or URL",
        }
    }

    pub(crate) fn is_endpoint(self, path: &str) -> bool {
        let fixed = path.split_once("/*").map_or(path, |(fixed, _)| fixed);
        Wrapped::of(self, &format!("{fixed}/"), "").is_some_and(|wrapped| wrapped.is_certain)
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

    fn is_routes(&self, name: &str) -> bool {
        self.route_query.iter().any(|(known, _)| known.eq_ignore_ascii_case(name))
    }
}

/// `options` is `None` for a plain path on a route whose dialect has an endpoint. Those services
/// deliver the picture as it is there.
pub(crate) fn parse(
    options: Option<&str>,
    rules: &Rules<'_>,
    headers: &HeaderMap,
) -> Result<Asked, Failure> {
    let Some(options) = options else {
        let mut untransformed = Transform::default();
        untransformed.format = Format::Source;
        return Ok(untransformed.into());
    };
    if rules.presets_only {
        uniform::require_preset(options, rules)?;
    }
    let mut hints = Hints::new(headers);
    let mut asked = match rules.dialect {
        Dialect::Uniform => parse_uniform(options, rules)?,
        Dialect::Imgix => imgix::parse(options, rules, &mut hints),
        Dialect::Cloudflare => cloudflare::parse(options, rules, &mut hints)?,
        Dialect::Netlify => netlify::parse(options)?.into(),
        Dialect::Next => Asked { keeps_svg: true, ..next::parse(options)?.into() },
        Dialect::Cloudinary => cloudinary::parse(options, rules, &mut hints)?,
        Dialect::Contentful => contentful::parse(options, rules)?,
        Dialect::Sanity => sanity::parse(options, rules),
        Dialect::Thumbor => thumbor::parse(options, rules),
        Dialect::Imgproxy => imgproxy::parse(options, rules)?,
    };
    asked.varies_by = hints.into_names();
    if rules.dialect != Dialect::Uniform {
        asked.page_is_optional = true;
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
