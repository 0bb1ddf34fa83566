//! Which route a URL is for, and which source it names.

use std::borrow::Cow;

use focalis_origin::SourcePath;
use url::Url;

use super::route::{Route, Target};
use super::site::Site;
use crate::config::Location;
use crate::url::dialect::{Dialect, Wrapped};
use crate::url::query::{self, Reference, is_reserved};
use crate::wire::failure::Failure;

/// Returns the target, and the text that holds its dialect's parameters.
pub(crate) fn resolve<'a>(
    site: &'a Site,
    raw_path: &'a str,
    query: &'a str,
) -> Result<(Target<'a>, Option<Cow<'a, str>>), Failure> {
    let (target, options) = choose(site, raw_path, query)?;
    // A route of another dialect is passed over, but that must not open what it keeps signed.
    let mut earlier = site.routes.iter().take_while(|route| !std::ptr::eq(*route, target.route));
    let guards = |route: &Route| {
        route.config.signed
            && route.config.origin == target.route.config.origin
            && route.target(&target.path, query).is_some()
    };
    if !target.route.config.signed && earlier.any(guards) {
        return Err(Failure::forbidden(
            "bad_signature",
            "an earlier route serves this path to signed URLs only",
        ));
    }
    Ok((target, options))
}

fn choose<'a>(
    site: &'a Site,
    raw_path: &'a str,
    query: &'a str,
) -> Result<(Target<'a>, Option<Cow<'a, str>>), Failure> {
    if let Some(wrapped) = Wrapped::recognise(raw_path, query)
        && site.routes.iter().any(|route| route.config.dialect == wrapped.dialect)
    {
        let source = wrapped.source.ok_or_else(|| {
            Failure::bad_parameter(match wrapped.dialect {
                Dialect::Cloudflare => "the URL is written /cdn-cgi/image/<options>/<source>",
                _ => "url is required: the picture's path or URL",
            })
        })?;
        return Ok((named_source(site, wrapped.dialect, &source)?, Some(wrapped.options)));
    }
    let path = query::decode_path(raw_path)?;
    SourcePath::check(&path)?;
    let first = |plain: bool| {
        let routes =
            site.routes.iter().filter(|route| route.config.dialect.uses_plain_paths() == plain);
        routes
            .into_iter()
            .find_map(|route| route.target(&path, query))
            .filter(|_| !is_reserved(&path))
    };
    let found = first(true)
        .map(|target| (target, Some(query.into())))
        .or_else(|| Some((first(false)?, None)));
    found.ok_or_else(|| Failure::not_found("no route covers this path"))
}

/// The URL only selects among configured origins. It is never fetched itself.
fn named_source<'a>(site: &'a Site, dialect: Dialect, source: &str) -> Result<Target<'a>, Failure> {
    let forbidden =
        || Failure::forbidden("forbidden_source", "the source is not on a configured origin");
    let mut routes = site.routes.iter().filter(|route| route.config.dialect == dialect);
    let reference = Reference::split(source);
    if reference.site.is_empty() {
        let path = query::decode_path(reference.path)?;
        let has_scheme = path.split('/').next().is_some_and(|first| first.contains(':'));
        let path = format!("/{}", path.strip_prefix('/').unwrap_or(&path));
        if has_scheme || is_reserved(&path) || SourcePath::check(&path).is_err() {
            return Err(forbidden());
        }
        return routes.find_map(|route| route.target(&path, reference.query)).ok_or_else(forbidden);
    }
    let url =
        Url::parse(source).ok().filter(|url| url.username().is_empty() && url.password().is_none());
    let url = url.ok_or_else(forbidden)?;
    routes
        .find_map(|route| route.target(&public_path(route, &url)?, reference.query))
        .ok_or_else(forbidden)
}

fn public_path(route: &Route, url: &Url) -> Option<String> {
    let Location::Http(base) = &route.upstream.location else { return None };
    let below = url
        .path()
        .strip_prefix(base.path().trim_end_matches('/'))
        .filter(|_| url.origin() == base.origin())?;
    route.public_path(&SourcePath::new(query::decode_path(below).ok()?).ok()?)
}
