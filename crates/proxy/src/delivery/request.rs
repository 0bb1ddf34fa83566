//! From a URL to its route, its source and what it asks for. Nothing is fetched.

use std::time::Duration;

use focalis_core::{Format, Mark};
use http::HeaderMap;
use http::request::Parts;

use super::Pipeline;
use super::resolve::{below_base, resolve, resolve_mark};
use super::route::{Route, Target};
use super::site::Site;
use crate::config::Location;
use crate::url::asked::{Asked, Layer};
use crate::url::dialect::{self, Dialect};
use crate::url::parameters::without_those_of;
use crate::url::{query, signing};
use crate::wire::failure::Failure;

/// The `[watermarks]` table that stands for the one watermark of imgproxy's config.
const IMGPROXY_WATERMARK: &str = "imgproxy";

pub(crate) struct Request<'a> {
    pub(crate) target: Target<'a>,
    pub(crate) asked: Asked,
    /// How long a signed URL has left.
    pub(crate) expires_in: Option<Duration>,
}

pub(crate) fn read<'a>(site: &'a Site, request: &'a Parts) -> Result<Request<'a>, Failure> {
    let (raw_path, query) = (request.uri.path(), request.uri.query().unwrap_or_default());
    let (target, options) = resolve(site, raw_path, query)?;
    let signed_for = check_signature(site, target.route, options.as_deref(), raw_path, query)?;
    let asked = parse(site, target.route, options.as_deref(), &request.headers)?;
    Request::new(target, asked, signed_for)
}

/// [`read`], with the say of the route's `preRequest`. A script sees no URL that is badly signed.
pub(super) async fn read_with_script<'a>(
    pipeline: &Pipeline,
    site: &'a Site,
    request: &'a Parts,
) -> Result<Request<'a>, Failure> {
    let (raw_path, query) = (request.uri.path(), request.uri.query().unwrap_or_default());
    let (mut target, mut options) = resolve(site, raw_path, query)?;
    let (route, config) = (target.route, &site.config);
    let signed_for = check_signature(site, route, options.as_deref(), raw_path, query)?;
    let Some(script) = &route.hooks.pre_request else {
        let asked = parse(site, route, options.as_deref(), &request.headers)?;
        return Request::new(target, asked, signed_for);
    };
    let verdict = script.judge(&target, query, config, &pipeline.metrics).await?;
    target = verdict.apply_to(target)?;
    // What the script overrides need not be valid.
    if route.config.dialect == Dialect::Uniform && !verdict.params.is_empty() {
        options = options.map(|options| without_those_of(&options, &verdict.params).into());
    }
    let asked = parse(site, route, options.as_deref(), &request.headers)?;
    let asked = config.presets.overrule(asked, &verdict.params, config.limits.max_output_side)?;
    Request::new(target, asked, signed_for)
}

impl<'a> Request<'a> {
    fn new(
        target: Target<'a>,
        asked: Asked,
        signed_for: Option<Duration>,
    ) -> Result<Self, Failure> {
        let expires_in = asked.expires_at.map(signing::time_until).transpose()?.or(signed_for);
        Ok(Self { target, asked, expires_in })
    }
}

pub(super) fn parse(
    site: &Site,
    route: &Route,
    options: Option<&str>,
    headers: &HeaderMap,
) -> Result<Asked, Failure> {
    let config = &route.config;
    let mut asked = dialect::parse(options, &site.config.url_rules(config), headers)?;
    let negotiates = config.dialect.negotiates_by_config() && !config.formats.is_empty();
    if negotiates && options.is_some() && asked.transform.format == Format::Source {
        asked.transform.format = Format::Auto { fallback: None };
    }
    if let Some(mark) = asked.configured_mark.take() {
        add_imgproxy_watermark(site, route, mark, &mut asked);
    }
    Ok(asked)
}

/// A URL can place only a mark that it could also name. Any other lies where the config puts it.
fn add_imgproxy_watermark(site: &Site, route: &Route, mark: Mark, asked: &mut Asked) {
    let Some(watermark) = site.config.watermarks.get(IMGPROXY_WATERMARK) else {
        return asked.differs_by("wm");
    };
    let base = match &site.config.origins[&watermark.origin].location {
        Location::Http(url) => url.origin().ascii_serialization() + url.path(),
        Location::S3 { bucket, prefix } => format!("s3://{bucket}/{prefix}"),
        Location::Directory(_) => String::new(),
    };
    let source = base.trim_end_matches('/').to_owned() + &watermark.source.encoded();
    let is_same_file = resolve_mark(site, route, &source).is_ok_and(|target| {
        target.route.config.origin == watermark.origin
            && target.first_place().is_ok_and(|place| place.source == watermark.source)
    });
    asked.uses_preset = true;
    if is_same_file {
        asked.layers.push(Layer::Picture { source, mark });
    } else {
        asked.layers.push(Layer::Named(IMGPROXY_WATERMARK.into()));
        asked.differs_by("wm");
    }
}

/// Returns how long the URL stays valid, if its query says.
pub(super) fn check_signature(
    site: &Site,
    route: &Route,
    options: Option<&str>,
    raw_path: &str,
    query: &str,
) -> Result<Option<Duration>, Failure> {
    let (keys, dialect) = (&site.config.settings.sign_keys, route.config.dialect);
    if !route.config.signed {
        return Ok(None);
    }
    // `sig` is of the decoded path, and these dialects read an escaped slash in their own way.
    let own_path = options.and_then(|_| below_base(route, raw_path));
    if let Some(verdict) = own_path.and_then(|path| dialect.verify_path(keys, path)) {
        return verdict.map(|()| None);
    }
    match dialect {
        Dialect::Imgix if query::last(query, "sig").is_none() => {
            signing::verify_imgix(keys, raw_path, query)
        }
        _ => signing::verify(keys, &query::decode_path(raw_path)?, query),
    }
}
