//! An image request, from its URL to its response:
//! route, transform, source, plan, variant, response.

mod resolve;
mod response;
mod source;
mod status;
mod variant;

use std::sync::Arc;
use std::time::Duration;

use focalis_core::{Accepted, Transform};
use http::HeaderMap;
use http::request::Parts;

pub(crate) use self::resolve::resolve;
pub(crate) use self::response::browser_cache_control;
pub(crate) use self::status::CacheStatus;
use crate::dialect::{self, Dialect};
use crate::edge::Edge;
use crate::failure::Failure;
use crate::held::Cache;
use crate::reply::Reply;
use crate::route::{Route, Target};
use crate::site::Site;
use crate::{accept, query, signing};

/// A request that has passed every check and needs only its picture.
pub(crate) struct Delivery<'a> {
    pub(crate) edge: &'a Edge,
    pub(crate) site: &'a Site,
    pub(crate) cache: &'a Arc<Cache>,
    pub(crate) target: &'a Target<'a>,
    pub(crate) transform: &'a Transform,
    pub(crate) headers: &'a HeaderMap,
    /// How long a signed URL has left.
    pub(crate) expires_in: Option<Duration>,
}

pub(crate) async fn deliver(
    edge: &Edge,
    site: &Site,
    request: &Parts,
) -> Result<(Reply, CacheStatus), Failure> {
    let (raw_path, query) = (request.uri.path(), request.uri.query().unwrap_or_default());
    let (target, options) = resolve(site, raw_path, query)?;
    let expires_in = check_signature(site, target.route, raw_path, query)?;
    let asked = dialect::parse(&target.route.config, options.as_deref(), &site.config)?;
    let (transform, headers) = (&asked.transform, &request.headers);
    let delivery = Delivery {
        edge,
        site,
        cache: &edge.cache,
        target: &target,
        transform,
        headers,
        expires_in,
    };
    let (mut reply, status) = delivery.run().await?;
    response::name_unsupported(&mut reply, &asked.unsupported);
    Ok((reply, status))
}

fn check_signature(
    site: &Site,
    route: &Route,
    raw_path: &str,
    query: &str,
) -> Result<Option<Duration>, Failure> {
    let keys = &site.config.sign_keys;
    match route.config.dialect {
        _ if !route.config.signed => Ok(None),
        Dialect::Imgix if query::last(query, "sig").is_none() => {
            signing::verify_imgix(keys, raw_path, query)
        }
        _ => signing::verify(keys, &query::decode_path(raw_path)?, query),
    }
}

impl Delivery<'_> {
    pub(crate) async fn run(&self) -> Result<(Reply, CacheStatus), Failure> {
        let accepted: Accepted = accept::accepted(self.headers, &self.target.route.config.formats);
        for place in self.target.places() {
            let place = place?;
            if let Some(served) = self.serve_from(&place, accepted).await? {
                let status = served.status;
                return Ok((self.respond(&place, served), status));
            }
        }
        Err(Failure::no_such_image())
    }
}
