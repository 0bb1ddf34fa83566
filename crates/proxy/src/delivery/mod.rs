//! An image request, from its URL to its response:
//! route, transform, source, plan, variant, response.

mod conditional;
pub(crate) mod explain;
mod front;
mod lifetimes;
pub(crate) mod local;
mod miss;
pub(crate) mod request;
mod resolve;
mod response;
pub(crate) mod route;
mod script;
pub(crate) mod shortcut;
pub(crate) mod site;
mod source;
mod status;
mod variant;

use std::sync::Arc;
use std::time::Duration;

use focalis_core::Accepted;
use http::HeaderMap;
use http::request::Parts;

pub(crate) use self::front::Overtaken;
use self::request::Request;
pub(crate) use self::resolve::resolve;
pub(crate) use self::response::preflight;
use self::route::{Place, Target};
use self::site::Site;
pub(crate) use self::status::CacheStatus;
use self::variant::Served;
use crate::observe::metrics::Metrics;
use crate::store::Store;
use crate::url::accept;
use crate::url::asked::Asked;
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
    pub(crate) asked: &'a Asked,
    pub(crate) headers: &'a HeaderMap,
    /// How long a signed URL has left.
    pub(crate) expires_in: Option<Duration>,
    /// The count of recent purges when the request began.
    pub(crate) purges_before: u64,
}

/// The steps of an image request.
pub(crate) async fn deliver(
    pipeline: &Pipeline,
    site: &Site,
    request: &Parts,
) -> Result<(Reply, CacheStatus), Failure> {
    let Request { mut target, mut asked, expires_in } = request::read(site, request)?;
    if target.route.hooks.pre_request.is_some() {
        let query = request.uri.query().unwrap_or_default();
        (target, asked) = consult_script(pipeline, site, target, asked, query).await?;
    }
    let (store, headers) = (&pipeline.store, &request.headers);
    let delivery = Delivery {
        pipeline,
        site,
        store,
        target: &target,
        asked: &asked,
        headers,
        expires_in,
        purges_before: store.recent.count(),
    };
    let (place, served) = delivery.find_picture().await?;
    let (status, mut reply) = (served.status, delivery.respond(&place, served));
    response::name_unsupported(&mut reply, &asked.unsupported);
    Ok((reply, status))
}

/// What the route's `preRequest`, if it has one, makes of a request.
pub(crate) async fn consult_script<'a>(
    pipeline: &Pipeline,
    site: &Site,
    target: Target<'a>,
    asked: Asked,
    query: &str,
) -> Result<(Target<'a>, Asked), Failure> {
    let (Some(script), config) = (&target.route.hooks.pre_request, &site.config) else {
        return Ok((target, asked));
    };
    let verdict = script.judge(&target, query, config, &pipeline.metrics).await?;
    let target = verdict.apply_to(target)?;
    Ok((target, config.presets.overrule(asked, &verdict.params, config.limits.max_output_side)?))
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
