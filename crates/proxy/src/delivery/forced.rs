//! A route's forced watermark, and the ways around it that are closed.

use focalis_core::Format;

use super::resolve::is_covered_by;
use super::route::{Route, Target};
use super::site::Site;
use crate::config::WatermarkConfig;
use crate::wire::failure::Failure;

/// The watermark that a source must carry. Where a route of another dialect is passed over, that
/// must not open what it keeps marked.
fn forced_on<'a>(site: &'a Site, target: &Target<'a>) -> Option<&'a str> {
    let own = &target.route.config;
    let earlier = site.routes.iter().take_while(|route| !std::ptr::eq(*route, target.route));
    let mut guards = earlier.filter(|route| {
        route.config.watermark.is_some() && route.config.origin == own.origin && !own.signed
    });
    own.watermark.as_deref().or_else(|| {
        guards
            .find(|route| is_covered_by(route, target, &target.path, ""))?
            .config
            .watermark
            .as_deref()
    })
}

/// [`forced_on`], or the refusal of a request that would get the file as it is.
pub(super) fn forced_for<'a>(
    site: &'a Site,
    target: &Target<'a>,
    format: Format,
) -> Result<Option<&'a str>, Failure> {
    match forced_on(site, target) {
        Some(_) if format == Format::Original => Err(Failure::forbidden(
            "original_forbidden",
            "this route has a watermark, so it does not allow format=original",
        )),
        forced => Ok(forced),
    }
}

/// A URL places its mark where it likes, so it could have a marked file clean, beside the watermark.
/// The config's own marks are there to be seen, and a signer is trusted.
pub(super) fn check_usable_as_mark(
    site: &Site,
    mark: &Target<'_>,
    on: &Route,
) -> Result<(), Failure> {
    let is_this_file = |config: &WatermarkConfig| {
        config.origin == mark.route.config.origin
            && mark.first_place().is_ok_and(|place| place.source == config.source)
    };
    let is_open = forced_on(site, mark).is_none()
        || on.config.signed
        || site.config.watermarks.values().any(is_this_file);
    is_open.then_some(()).ok_or_else(|| {
        Failure::forbidden("forbidden_source", "a file with a forced watermark cannot be a mark")
    })
}
