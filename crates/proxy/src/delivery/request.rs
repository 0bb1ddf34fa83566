//! From a URL to its route, its source and what it asks for. Nothing is fetched.

use std::time::Duration;

use http::request::Parts;

use super::resolve;
use super::route::{Route, Target};
use super::site::Site;
use crate::url::asked::Asked;
use crate::url::dialect::{self, Dialect};
use crate::url::{query, signing};
use crate::wire::failure::Failure;

pub(crate) struct Request<'a> {
    pub(crate) target: Target<'a>,
    pub(crate) asked: Asked,
    /// How long a signed URL has left.
    pub(crate) expires_in: Option<Duration>,
}

pub(crate) fn read<'a>(site: &'a Site, request: &'a Parts) -> Result<Request<'a>, Failure> {
    let (raw_path, query) = (request.uri.path(), request.uri.query().unwrap_or_default());
    let (target, options) = resolve(site, raw_path, query)?;
    let expires_in = check_signature(site, target.route, raw_path, query)?;
    let asked = dialect::parse(options.as_deref(), &site.config.url_rules(&target.route.config))?;
    Ok(Request { target, asked, expires_in })
}

fn check_signature(
    site: &Site,
    route: &Route,
    raw_path: &str,
    query: &str,
) -> Result<Option<Duration>, Failure> {
    let keys = &site.config.settings.sign_keys;
    match route.config.dialect {
        _ if !route.config.signed => Ok(None),
        Dialect::Imgix if query::last(query, "sig").is_none() => {
            signing::verify_imgix(keys, raw_path, query)
        }
        _ => signing::verify(keys, &query::decode_path(raw_path)?, query),
    }
}
