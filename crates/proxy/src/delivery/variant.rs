//! From a place in an origin to the bytes that answer the request.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant, SystemTime};

use focalis_cache::{Need, Outcome, View};
use focalis_core::{Accepted, Format, Plan};
use http::HeaderValue;

use super::miss::{Miss, Step};
use super::route::Place;
use super::source::{Fetch, File};
use super::{CacheStatus, Delivery};
use crate::observe::metrics::Cached;
use crate::store::{Images, Payload, Popularity, Record, Rendition, Variant};
use crate::url::accept::Coding;
use crate::wire::failure::Failure;
use crate::work::admission::Deadline;

/// What a response carries.
pub(super) enum Sending {
    NotModified(HeaderValue),
    /// With the cached variant that it is, if that is hit often.
    Payload(Payload, Option<Weak<Variant>>),
}

pub(super) struct Served {
    pub(super) view: Arc<View<Images>>,
    pub(super) record: Arc<Record>,
    pub(super) rendition: Rendition,
    pub(super) content: Sending,
    pub(super) status: CacheStatus,
    pub(super) origin_time: Option<Duration>,
    /// The variant, if this request waited for its render.
    pub(super) rendered: Option<Arc<Variant>>,
}

impl Delivery<'_> {
    /// `None` if the origin has nothing there.
    pub(super) async fn serve_from(
        &self,
        place: &Place<'_>,
        accepted: Accepted,
        deadline: Deadline,
    ) -> Result<Option<Served>, Failure> {
        let (route, limits) = (self.target.route, self.site.config.limits.pictures());
        let (memory, metrics) = (&self.store.memory, &self.pipeline.metrics);
        let view = memory.view(&place.view_name(), route.ttl(), || place.identity());
        let restored = self.store.restore_record(&view, &limits).await;
        let fetch = |held, in_line| {
            let (path, query) = place.written();
            let file = File {
                upstream: route.upstream.clone(),
                path: place.source.clone(),
                query: place.query(),
                written: (path.map(Into::into), query.into()),
            };
            // A fallback image is a file of the route's own origin.
            let script = route.hooks.request.clone().filter(|_| !place.is_fallback());
            Fetch {
                view: view.clone(),
                file,
                script: script.map(|script| (script, place.variables().into())),
                held,
                ttl: route.ttl(),
                min_ttl: route.config.min_ttl,
                max_ttl: route.config.max_ttl,
                limits,
                store: self.store.clone(),
                admission: self.pipeline.admission.clone(),
                deadline,
                in_line,
                metrics: metrics.clone(),
            }
            .run()
        };
        let (began, mut place_in_line) = (Instant::now(), None);
        // A second fetch may bring another picture, so the plan is made again as well.
        for need in [Need::Record, Need::Original] {
            let sourced = memory.source_by(&view, need, Some(deadline.at()), fetch).await?;
            let Some(record) = sourced.record else { return Ok(None) };
            if !restored
                && need == Need::Record
                && !matches!(sourced.outcome, Outcome::Fetched { .. })
            {
                metrics.memory[Cached::Record].hits.inc();
            }
            let facts = &record.version().meta;
            let source = facts.picture.as_ref().map_err(Failure::clone)?;
            let mut transform = self.asked.transform;
            if self.asked.keeps_svg
                && source.is_vector()
                && matches!(transform.format, Format::Exact(_))
            {
                transform.format = Format::Source;
            }
            let plan = Plan::new(&transform, source, facts.focal, accepted, &limits)?;
            let coding = plan.is_compressible().then(|| Coding::accepted(self.headers)).flatten();
            let rendition = Rendition { plan, coding };
            let last_modified = self.last_modified(place, facts).map(|(time, _)| *time);
            let status = CacheStatus::of_source(sourced.outcome, facts.routinely_confirmed);
            let origin_time = (status != CacheStatus::Hit).then(|| began.elapsed());
            let step = match self.in_memory(&view, &record, &rendition, last_modified)? {
                Some(sending) => Step::Done(sending),
                // Boxed, so that a hit does not carry the state of a miss.
                None => {
                    let miss = Miss {
                        delivery: self,
                        record: &record,
                        source,
                        rendition,
                        last_modified,
                        deadline,
                    };
                    Box::pin(miss.obtain(sourced.download, place_in_line.take())).await?
                }
            };
            let (content, status, rendered) = match step {
                Step::Refetch(place) => {
                    place_in_line = place;
                    continue;
                }
                Step::Done(content) => (content, status, None),
                Step::FromDisk(image) => (Sending::Payload(image, None), status.after_disk(), None),
                Step::Wait { render, joined } => {
                    let variant = render.wait_by(deadline.ahead()).await?;
                    let content = Sending::Payload(variant.image.clone()?, None);
                    (content, status.after_render(joined), Some(variant))
                }
            };
            return Ok(Some(Served {
                view: view.clone(),
                record,
                rendition,
                content,
                status,
                origin_time,
                rendered,
            }));
        }
        Err(Failure::internal())
    }

    fn in_memory(
        &self,
        view: &View<Images>,
        record: &Arc<Record>,
        rendition: &Rendition,
        last_modified: Option<SystemTime>,
    ) -> Result<Option<Sending>, Failure> {
        let Some(variant) = self.store.variant_from_memory(view, record, rendition) else {
            return Ok(None);
        };
        let image = variant.image.as_ref().map_err(Failure::clone)?;
        if self.client_has(&image.etag, last_modified) {
            return Ok(Some(Sending::NotModified(image.etag.clone())));
        }
        let popularity = variant.count_hit();
        if popularity == Popularity::Reached && self.site.config.settings.refine {
            self.pipeline.refiner.consider(record, rendition, &variant);
        }
        let popular = (popularity == Popularity::Established).then(|| Arc::downgrade(&variant));
        Ok(Some(Sending::Payload(image.clone(), popular)))
    }
}
