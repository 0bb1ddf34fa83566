//! An image request, from its URL to its response:
//! route, transform, source, plan, variant, response.

mod conditional;
mod lifetimes;
pub(crate) mod local;
mod miss;
mod resolve;
mod response;
pub(crate) mod route;
pub(crate) mod shortcut;
pub(crate) mod site;
mod source;
mod status;
mod variant;

use std::sync::Arc;
use std::time::Duration;

use focalis_core::{Accepted, Transform};
use http::HeaderMap;
use http::request::Parts;

pub(crate) use self::resolve::resolve;
pub(crate) use self::response::preflight;
use self::route::{Place, Route, Target};
use self::site::Site;
pub(crate) use self::status::CacheStatus;
use self::variant::Served;
use crate::observe::metrics::Metrics;
use crate::store::Store;
use crate::url::dialect::{self, Dialect};
use crate::url::{accept, query, signing};
use crate::wire::failure::Failure;
use crate::wire::reply::Reply;
use crate::work::Refiner;
use crate::work::admission::{Admission, Deadline};

/// The parts of an edge that deliver pictures. They outlast every reload.
pub(crate) struct Pipeline {
    pub(crate) store: Arc<Store>,
    pub(crate) admission: Arc<Admission>,
    pub(crate) refiner: Refiner,
    pub(crate) metrics: Arc<Metrics>,
}

/// A request that has passed every check and needs only its picture.
pub(crate) struct Delivery<'a> {
    pub(crate) pipeline: &'a Pipeline,
    pub(crate) site: &'a Site,
    pub(crate) store: &'a Arc<Store>,
    pub(crate) target: &'a Target<'a>,
    pub(crate) transform: &'a Transform,
    /// Whether an SVG goes out as it is, whatever format is named.
    pub(crate) keeps_svg: bool,
    pub(crate) headers: &'a HeaderMap,
    /// The config shapes the picture too.
    pub(crate) uses_preset: bool,
    /// How long a signed URL has left.
    pub(crate) expires_in: Option<Duration>,
}

/// The steps of an image request.
pub(crate) async fn deliver(
    pipeline: &Pipeline,
    site: &Site,
    request: &Parts,
) -> Result<(Reply, CacheStatus), Failure> {
    let (raw_path, query) = (request.uri.path(), request.uri.query().unwrap_or_default());
    let (target, options) = resolve(site, raw_path, query)?;
    let expires_in = check_signature(site, target.route, raw_path, query)?;
    let asked = dialect::parse(options.as_deref(), &site.config.url_rules(&target.route.config))?;
    let (store, transform, headers) = (&pipeline.store, &asked.transform, &request.headers);
    let uses_preset = !site.config.presets.is_empty() && query::last(query, "preset").is_some();
    let delivery = Delivery {
        pipeline,
        site,
        store,
        target: &target,
        transform,
        keeps_svg: asked.keeps_svg,
        headers,
        uses_preset,
        expires_in,
    };
    let (place, served) = delivery.find_picture().await?;
    let (status, mut reply) = (served.status, delivery.respond(&place, served));
    response::name_unsupported(&mut reply, &asked.unsupported);
    Ok((reply, status))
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

impl<'a> Delivery<'a> {
    /// The answer for an editor, whose request needs no route, signature or dialect.
    pub(crate) async fn preview(&self) -> Result<Reply, Failure> {
        let (place, served) = self.find_picture().await?;
        Ok(self.respond(&place, served))
    }

    /// Source, plan and variant, at the first of the target's places that has a source.
    async fn find_picture(&self) -> Result<(Place<'a>, Served), Failure> {
        let accepted: Accepted = accept::accepted(self.headers, &self.target.route.config.formats);
        let deadline = Deadline::from_now(&self.site.config.limits);
        for place in self.target.places() {
            let place = place?;
            if let Some(served) = self.serve_from(&place, accepted, deadline).await? {
                return Ok((place, served));
            }
        }
        Err(Failure::no_such_image())
    }
}
