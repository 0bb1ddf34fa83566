//! From a source to the bytes that answer the request.

use std::sync::{Arc, Weak};

use focalis_core::{Accepted, Layers, Plan, Transform};
use http::HeaderValue;

use super::marks::Marks;
use super::visit::{Obtained, Visit};
use super::{CacheStatus, Delivery};
use crate::store::{Payload, Popularity, Rendition, Variant, etag};
use crate::url::accept::Coding;
use crate::wire::failure::Failure;

/// A source or a mark that is fetched again may turn out changed, and then the plan is made anew.
const ATTEMPTS: usize = 3;

/// What a response carries.
pub(super) enum Sending {
    NotModified(HeaderValue),
    /// With the cached variant that it is, if that is hit often.
    Payload(Payload, Option<Weak<Variant>>),
}

pub(super) struct Served {
    pub(super) rendition: Rendition,
    pub(super) content: Sending,
    pub(super) status: CacheStatus,
    /// The variant, if this request waited for its render.
    pub(super) rendered: Option<Arc<Variant>>,
}

impl Delivery<'_> {
    /// `None` if the source is gone.
    pub(super) async fn serve(
        &self,
        visit: &mut Visit<'_>,
        marks: &mut Marks<'_>,
        accepted: Accepted,
    ) -> Result<Option<Served>, Failure> {
        for _ in 0..ATTEMPTS {
            let served = self.attempt(visit, marks, accepted).await?;
            if served.is_some() || visit.is_gone {
                return Ok(served);
            }
        }
        Err(Failure::overloaded())
    }

    async fn attempt(
        &self,
        visit: &mut Visit<'_>,
        marks: &mut Marks<'_>,
        accepted: Accepted,
    ) -> Result<Option<Served>, Failure> {
        let route = &self.target.route.config;
        let mut transform = self.asked.transform_for(visit.source()?);
        transform.keep_copyright |= self.asked.keep_copyright.unwrap_or(route.keep_copyright);
        transform.wide_gamut |= self.asked.wide_gamut.unwrap_or(route.wide_gamut);
        let (mut plan, mut layers) = plan_for(&transform, visit, marks, accepted)?;
        if plan.is_survey() {
            let Some(border) = visit.part(plan).await? else { return Ok(None) };
            (plan, layers) = plan_for(&transform.after_survey(&border)?, visit, marks, accepted)?;
        }
        let coding = plan.is_compressible().then(|| Coding::accepted(self.headers)).flatten();
        let rendition = Rendition { plan, coding };
        let served =
            |content, status, rendered| Ok(Some(Served { rendition, content, status, rendered }));
        let last_modified = self.last_modified(visit, marks).map(|(time, _)| *time);
        if let Some(variant) = visit.in_memory(&rendition) {
            let image = variant.image.as_ref().map_err(Failure::clone)?;
            if self.client_has(&image.etag, last_modified) {
                return served(Sending::NotModified(image.etag.clone()), visit.status, None);
            }
            let popularity = variant.count_hit();
            if popularity == Popularity::Reached && self.site.config.settings.refine {
                match layers.map(|layers| marks.stamp_from_memory(layers)) {
                    Some(None) => variant.forget_hits(),
                    overlaid => self.pipeline.refiner.consider(
                        &visit.record,
                        &rendition,
                        overlaid.flatten(),
                        &variant,
                    ),
                }
            }
            let popular = (popularity == Popularity::Established).then(|| Arc::downgrade(&variant));
            return served(Sending::Payload(image.clone(), popular), visit.status, None);
        }
        let etag = etag(&visit.record, &rendition);
        if self.client_has(&etag, last_modified) {
            return served(Sending::NotModified(etag), visit.status, None);
        }
        // Boxed, so that a hit does not carry the state of a miss.
        match Box::pin(make(rendition, layers, visit, marks)).await? {
            Some(Obtained { image, status, rendered }) => {
                served(Sending::Payload(image, None), status, rendered)
            }
            None => Ok(None),
        }
    }
}

fn plan_for(
    transform: &Transform,
    visit: &Visit<'_>,
    marks: &Marks<'_>,
    accepted: Accepted,
) -> Result<(Plan, Option<Layers>), Failure> {
    let (focal, limits) = (visit.record.version().meta.focal, visit.address.limits());
    Ok(Plan::overlaid(transform, visit.source()?, focal, accepted, &limits, &marks.overlays()?)?)
}

async fn make(
    rendition: Rendition,
    layers: Option<Layers>,
    visit: &mut Visit<'_>,
    marks: &mut Marks<'_>,
) -> Result<Option<Obtained>, Failure> {
    let Some(layers) = layers else { return visit.obtain(rendition, None).await };
    match marks.stamp(layers, visit).await? {
        Some(overlaid) => visit.obtain(rendition, Some(&overlaid)).await,
        None => Ok(None),
    }
}
