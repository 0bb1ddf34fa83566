//! Which route a URL is for, and which source it names.

use std::borrow::Cow;

use focalis_origin::{BadPath, SourcePath};
use url::Url;

use super::route::{Route, Target};
use super::site::Site;
use crate::config::Location;
use crate::url::dialect::{Dialect, Wrapped};
use crate::url::query::{self, Reference, is_reserved};
use crate::wire::failure::Failure;

/// The target, and the text that holds its dialect's parameters.
type Resolved<'a> = (Target<'a>, Option<Cow<'a, str>>);

pub(crate) fn resolve<'a>(
    site: &'a Site,
    raw_path: &'a str,
    query: &'a str,
) -> Result<Resolved<'a>, Failure> {
    let (target, options) = match wrapped_source(site, raw_path, query) {
        Some(resolved) => resolved?,
        None => plain_path(site, raw_path, query)?,
    };
    if !target.route.config.signed && is_kept_signed(site, &target, query) {
        return Err(Failure::forbidden(
            "bad_signature",
            "an earlier route serves this path to signed URLs only",
        ));
    }
    Ok((target, options))
}

/// A route of another dialect is passed over, but that must not open what it keeps signed. Nor may a
/// spelling that the origin reads as one of its paths.
fn is_kept_signed(site: &Site, target: &Target<'_>, query: &str) -> bool {
    let earlier = site.routes.iter().take_while(|route| !std::ptr::eq(*route, target.route));
    let mut guards = earlier
        .filter(|route| route.config.signed && route.config.origin == target.route.config.origin);
    guards.any(|route| {
        let covers = |path: &str| route.target(path, query).is_some();
        covers(&target.path)
            || target.is_as_written()
                && other_readings(&target.path).iter().any(|path| covers(path))
    })
}

/// S3 reads `+` as a space, and servlet containers cut each name at `;`.
fn other_readings(path: &str) -> [String; 2] {
    let names = path.split('/').map(|name| name.split(';').next().unwrap_or_default());
    let cut = names.filter(|name| !matches!(*name, "" | ".")).flat_map(|name| ["/", name]);
    [path.replace('+', " "), cut.collect()]
}

fn below_base<'a>(route: &Route, path: &'a str) -> Option<&'a str> {
    path.strip_prefix(&route.config.base_path).filter(|rest| rest.starts_with('/'))
}

fn plain_path<'a>(site: &'a Site, raw_path: &str, query: &'a str) -> Result<Resolved<'a>, Failure> {
    let path = query::decode_path(raw_path)?;
    SourcePath::check(&path)?;
    let routes = |plain: bool| {
        let routes = site.routes.iter().filter(|_| !is_reserved(&path));
        routes.filter(move |route| route.config.dialect.uses_plain_paths() == plain)
    };
    let transformed = routes(true).find_map(|route| route.target(below_base(route, &path)?, query));
    let found = transformed
        .map(|target| (target, Some(query.into())))
        .or_else(|| Some((routes(false).find_map(|route| route.target(&path, query))?, None)));
    found.ok_or_else(|| Failure::not_found("no route covers this path"))
}

/// `None` unless the URL has the form of a route's dialect that names the source inside it.
fn wrapped_source<'a>(
    site: &'a Site,
    raw_path: &'a str,
    query: &'a str,
) -> Option<Result<Resolved<'a>, Failure>> {
    let (first, wrapped) = site.routes.iter().find_map(|route| {
        let wrapped = Wrapped::recognise(below_base(route, raw_path)?, query)?;
        (wrapped.dialect == route.config.dialect).then_some((route, wrapped))
    })?;
    let Wrapped { dialect, source, options, source_query } = wrapped;
    let Some(source) = source else {
        return Some(Err(Failure::bad_parameter(match dialect {
            Dialect::Cloudflare => "the URL is written /cdn-cgi/image/<options>/<source>",
            _ => "url is required: the picture's path or URL",
        })));
    };
    let mut routes = site.routes.iter().filter(|route| {
        route.config.dialect == dialect && route.config.base_path == first.config.base_path
    });
    let target = routes.find_map(|route| named_source(route, &source, source_query));
    let forbidden =
        || Failure::forbidden("forbidden_source", "the source is not on a configured origin");
    Some(target.map(|target| (target, Some(options))).ok_or_else(forbidden))
}

/// The source's URL only selects among configured origins. Its host is never asked itself.
fn named_source<'a>(route: &'a Route, source: &str, outer_query: &str) -> Option<Target<'a>> {
    let reference = Reference::split(source);
    let is_absolute = !reference.site.is_empty();
    let written = match is_absolute {
        true => below_origin(route, source)?,
        false if reference.path.split('/').next()?.contains(':') => return None,
        false => format!("/{}", reference.path.strip_prefix('/').unwrap_or(reference.path)),
    };
    let plain = plain_form(&written)?;
    // A site that sends its image URLs here would send this one back.
    let is_own_form =
        Wrapped::recognise(below_base(route, plain.as_str()).unwrap_or(plain.as_str()), "")
            .is_some_and(|inner| inner.dialect == route.config.dialect);
    if is_own_form || !is_absolute && plain.as_str().starts_with("/_focalis/") {
        return None;
    }
    let path = if is_absolute { route.public_path(&plain)? } else { plain.to_string() };
    // The signature is for this edge.
    let is_for_us = |pair: &&str| {
        route.config.signed
            && query::pairs(pair).any(|(name, _)| matches!(&*name, "sig" | "expires"))
    };
    let outer = outer_query.split('&').filter(|pair| !outer_query.is_empty() && !is_for_us(pair));
    let parts = Some(reference.query).filter(|own| !own.is_empty()).into_iter().chain(outer);
    let query = parts.collect::<Vec<_>>().join("&");
    let written = (is_absolute || route.config.source.is_none()).then_some(written);
    Some(route.target(&path, &query)?.written_as(written, &query))
}

/// The URL's path below the route's origin, still encoded.
fn below_origin(route: &Route, source: &str) -> Option<String> {
    let Location::Http(base) = &route.upstream.location else { return None };
    let url = Url::parse(source)
        .ok()
        .filter(|url| url.username().is_empty() && url.password().is_none())?;
    let below = url.path().strip_prefix(base.path().trim_end_matches('/'))?;
    (url.origin() == base.origin() && below.starts_with('/')).then(|| below.into())
}

/// Decoded and without empty segments, as routes and purges see it, since many servers do too.
fn plain_form(written: &str) -> Option<SourcePath> {
    let decoded = query::decode_path(written).ok()?;
    if SourcePath::check(&decoded) == Err(BadPath::Escapes) {
        return None;
    }
    let names = decoded.split('/').filter(|name| !name.is_empty());
    SourcePath::new(names.flat_map(|name| ["/", name]).collect::<String>()).ok()
}
