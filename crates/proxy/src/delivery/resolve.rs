//! Which route a URL is for, and which source it names.

use std::borrow::Cow;

use focalis_origin::{BadPath, SourcePath};
use url::{Position, Url};

use super::route::{Route, Target};
use super::site::Site;
use crate::config::Location;
use crate::url::dialect::{Dialect, Wrapped, asset_path, without_vanity_name};
use crate::url::query::{self, Reference, is_reserved};
use crate::wire::failure::Failure;

/// How imgproxy names a file in its own directory.
const LOCAL_FILES: &str = "local://";

/// The target, and the text that holds its dialect's parameters.
type Resolved<'a> = (Target<'a>, Option<Cow<'a, str>>);

pub(crate) fn resolve<'a>(
    site: &'a Site,
    raw_path: &'a str,
    query: &'a str,
) -> Result<Resolved<'a>, Failure> {
    let decoded_path = || -> Result<_, Failure> {
        let path = query::decode_path(raw_path)?;
        SourcePath::check(&path)?;
        Ok(path)
    };
    let (target, options) = match wrapped_source(site, raw_path, query, true) {
        Some(resolved) => resolved?,
        None => {
            let path = decoded_path();
            let plain = |transformed| plain_path(site, path.as_ref().ok()?, query, transformed);
            let found = match plain(true) {
                Some(resolved) => Ok(resolved),
                None => match wrapped_source(site, raw_path, query, false) {
                    Some(Ok(resolved)) => Ok(resolved),
                    refused => plain(false).ok_or(refused.and_then(Result::err)),
                },
            };
            let uncovered = || Failure::not_found("no route covers this path");
            found.map_err(|refused| refused.or(path.err()).unwrap_or_else(uncovered))?
        }
    };
    if !target.route.config.signed && is_kept_signed(site, &target, &target.path, query) {
        return Err(Failure::forbidden(
            "bad_signature",
            "an earlier route serves this path to signed URLs only",
        ));
    }
    Ok((target, options))
}

/// The target of a mark that a URL of `route` names. It is a source of a route of the same dialect,
/// and of the same origin if one covers it. Its file may be at any of the target's places.
pub(crate) fn resolve_mark<'a>(
    site: &'a Site,
    route: &'a Route,
    source: &str,
) -> Result<Target<'a>, Failure> {
    let on_origin = |is_same: bool| {
        let others = siblings(site, route);
        others.filter(move |other| (other.config.origin == route.config.origin) == is_same)
    };
    let target = first_source(site, on_origin(true).chain(on_origin(false)), source, "");
    let target = target.ok_or_else(|| {
        Failure::forbidden("forbidden_source", "the mark is not on a configured origin")
    })?;
    let is_signed = target.route.config.signed || is_kept_signed(site, &target, &target.path, "");
    if is_signed && !route.config.signed {
        return Err(Failure::forbidden("bad_signature", "the mark is for signed URLs only"));
    }
    Ok(target)
}

/// The routes that read the same URLs as this one, in order.
fn siblings<'a>(site: &'a Site, route: &'a Route) -> impl Iterator<Item = &'a Route> + Clone {
    site.routes.iter().filter(|other| {
        other.config.dialect == route.config.dialect
            && other.config.base_path == route.config.base_path
    })
}

/// A route of another dialect is passed over, but that must not open what it keeps signed.
fn is_kept_signed(site: &Site, target: &Target<'_>, path: &str, query: &str) -> bool {
    let earlier = site.routes.iter().take_while(|route| !std::ptr::eq(*route, target.route));
    let mut guards = earlier
        .filter(|route| route.config.signed && route.config.origin == target.route.config.origin);
    guards.any(|route| is_covered_by(route, target, path, query))
}

/// Whether `route` covers a path of the target, as it is or as the origin may read it.
pub(super) fn is_covered_by(route: &Route, target: &Target<'_>, path: &str, query: &str) -> bool {
    let covers = |path: &str| route.target(path, query).is_some();
    let has = |dialect| [route, target.route].iter().any(|it| it.config.dialect == dialect);
    covers(path)
        || target.is_as_written() && other_readings(path).iter().any(|path| covers(path))
        || target.is_public_id() && target.other_extensions().any(|path| covers(&path))
        || has(Dialect::Sanity) && covers(without_vanity_name(path))
        || has(Dialect::Cloudinary) && covers(&format!("/{}", asset_path(path)))
}

/// S3 reads `+` as a space, and servlet containers cut each name at `;`.
fn other_readings(path: &str) -> [String; 2] {
    let names = path.split('/').map(|name| name.split(';').next().unwrap_or_default());
    let cut = names.filter(|name| !matches!(*name, "" | ".")).flat_map(|name| ["/", name]);
    [path.replace('+', " "), cut.collect()]
}

pub(super) fn below_base<'a>(route: &Route, path: &'a str) -> Option<&'a str> {
    path.strip_prefix(&route.config.base_path).filter(|rest| rest.starts_with('/'))
}

/// A route whose dialect names sources inside its URLs serves their own paths too, untransformed.
fn plain_path<'a>(
    site: &'a Site,
    path: &str,
    query: &'a str,
    transformed: bool,
) -> Option<Resolved<'a>> {
    let routes = site.routes.iter().filter(|_| !is_reserved(path));
    let mut routes = routes.filter(|route| route.config.dialect.uses_plain_paths() == transformed);
    let target = routes.find_map(|route| match route.config.dialect {
        Dialect::Sanity => route.target(without_vanity_name(below_base(route, path)?), query),
        _ if transformed => route.target(below_base(route, path)?, query),
        _ => route.target(path, query),
    })?;
    Some((target, transformed.then(|| query.into())))
}

/// `None` unless the URL has the form of a route's dialect that names the source inside it. A form
/// that is not certain could be a picture's own path.
fn wrapped_source<'a>(
    site: &'a Site,
    raw_path: &'a str,
    query: &'a str,
    is_certain: bool,
) -> Option<Result<Resolved<'a>, Failure>> {
    let (first, wrapped) = site.routes.iter().find_map(|route| {
        let wrapped = Wrapped::of(route.config.dialect, below_base(route, raw_path)?, query)?;
        (wrapped.is_certain == is_certain).then_some((route, wrapped))
    })?;
    let Wrapped { source, options, source_query, .. } = wrapped;
    let Some(source) = source else {
        return Some(Err(Failure::bad_parameter(first.config.dialect.missing_source())));
    };
    let target = first_source(site, siblings(site, first), &source, source_query);
    let forbidden =
        || Failure::forbidden("forbidden_source", "the source is not on a configured origin");
    Some(target.map(|target| (target, Some(options))).ok_or_else(forbidden))
}

/// The source on the first of these routes, all of one dialect, that has it.
fn first_source<'a>(
    site: &Site,
    routes: impl Iterator<Item = &'a Route> + Clone,
    source: &str,
    query: &str,
) -> Option<Target<'a>> {
    let named = |source: &str| routes.clone().find_map(|route| named_source(route, source, query));
    match routes.clone().next()?.config.dialect {
        // thumbor takes a URL without its scheme.
        Dialect::Thumbor if starts_with_host(routes.clone(), source) => {
            let address = query::decode_path(source).ok()?;
            ["https", "http"].iter().find_map(|scheme| named(&format!("{scheme}:/{address}")))
        }
        Dialect::Imgproxy if source.starts_with(LOCAL_FILES) => {
            let path = format!("/{}", source[LOCAL_FILES.len()..].trim_start_matches('/'));
            let mut directories = routes.clone().filter(|route| route.upstream.is_local());
            directories.find_map(|route| named_source(route, &path, query)).or_else(|| named(&path))
        }
        Dialect::Cloudinary if Reference::split(source).site.is_empty() => {
            let target = named(source)?;
            let opens = |path: String| is_kept_signed(site, &target, &path, query);
            let may_look = target.route.config.signed || !target.other_extensions().any(opens);
            Some(if may_look { target.into_public_id() } else { target })
        }
        _ => named(source),
    }
}

/// Whether a path's first segment is the host of one of the routes' origins.
fn starts_with_host<'a>(mut routes: impl Iterator<Item = &'a Route>, path: &str) -> bool {
    let first = path.strip_prefix('/').and_then(|path| path.split('/').next());
    routes.any(|route| match &route.upstream.location {
        Location::Http(base) => first == Some(&base[Position::BeforeHost..Position::AfterPort]),
        _ => false,
    })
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
    let inner = below_base(route, plain.as_str()).unwrap_or(plain.as_str());
    let is_own_form = Wrapped::of(route.config.dialect, inner, "").is_some_and(|it| it.is_certain);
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
    let base = match &route.upstream.location {
        Location::Http(base) => base,
        Location::S3 { bucket, prefix } if route.config.dialect == Dialect::Imgproxy => {
            let Reference { site, path, .. } = Reference::split(source);
            let below = if prefix.is_empty() {
                path
            } else {
                path.strip_prefix('/')?.strip_prefix(prefix)?
            };
            let is_below = site.strip_prefix("s3://") == Some(bucket) && below.starts_with('/');
            return is_below.then(|| below.into());
        }
        _ => return None,
    };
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
