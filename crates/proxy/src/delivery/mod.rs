//! An image request, from its URL to its response:
//! route, transform, script, marks, source, plan, variant, response.

mod attachment;
mod conditional;
pub(crate) mod explain;
mod forced;
mod front;
mod lifetimes;
pub(crate) mod local;
mod marks;
mod miss;
pub(crate) mod points;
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
mod visit;

use std::sync::Arc;
use std::time::Duration;

use focalis_core::Accepted;
use http::HeaderMap;
use http::request::Parts;

pub(crate) use self::front::Overtaken;
use self::marks::Marks;
use self::points::KnownPoints;
use self::request::Request;
pub(crate) use self::resolve::resolve;
pub(crate) use self::response::preflight;
use self::route::Target;
use self::site::Site;
pub(crate) use self::status::CacheStatus;
use self::visit::Address;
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
    pub(crate) known_points: Arc<KnownPoints>,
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
    let Request { target, asked, expires_in } = match site.has_pre_request {
        true => request::read_with_script(pipeline, site, request).await?,
        false => request::read(site, request)?,
    };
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
    delivery.answer().await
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

impl Delivery<'_> {
    /// Marks, source, plan and variant, at the first of the target's places that has a source.
    pub(crate) async fn answer(&self) -> Result<(Reply, CacheStatus), Failure> {
        let accepted: Accepted = accept::accepted(self.headers, &self.target.route.config.formats);
        let deadline = Deadline::from_now(&self.site.config.limits);
        let (wishes, mut marks);
        if self.may_have_overlays() {
            // Boxed, so that a picture without overlays does not carry their state.
            wishes = Box::pin(self.wishes()).await?;
            marks = Box::pin(Marks::fetch(self, &wishes, deadline)).await?;
        } else {
            marks = Marks::default();
        }
        for place in self.target.places() {
            if let Some(mut visit) =
                Address::new(self, self.target.route, place?, None, deadline).visit().await?
                && let Some(served) = self.serve(&mut visit, &mut marks, accepted).await?
            {
                let status = served.status;
                return Ok((self.respond(&visit, &marks, served), status));
            }
        }
        Err(Failure::no_such_image())
    }

    /// Where the focal store has the point of the file that the target's requests are answered from.
    pub(crate) async fn point_entry(&self) -> Result<Option<points::Entry>, Failure> {
        let Some(points) = &self.site.points else { return Ok(None) };
        let visit =
            self.locate(self.target, None, Deadline::from_now(&self.site.config.limits)).await?;
        Ok(points.entry(&self.pipeline.known_points, self.target.route, &visit.address.place))
    }
}
