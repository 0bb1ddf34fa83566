//! From a place in an origin to the bytes that answer the request.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use focalis_cache::{Claim, Download, Need, Pending};
use focalis_core::{Accepted, Plan, Source};
use http::HeaderValue;
use http::header::IF_NONE_MATCH;

use super::route::Place;
use super::source::Fetch;
use super::{CacheStatus, Delivery};
use crate::store::{Images, Payload, Popularity, Record, Variant};
use crate::wire::failure::Failure;
use crate::work::{Task, etag};

/// What a response carries.
pub(super) enum Sending {
    NotModified(HeaderValue),
    /// With the cached variant that it is, if that is hit often.
    Payload(Payload, Option<Weak<Variant>>),
}

pub(super) struct Served {
    pub(super) record: Arc<Record>,
    pub(super) content: Sending,
    pub(super) status: CacheStatus,
    pub(super) origin_time: Option<Duration>,
    /// The variant, if this request waited for its render.
    pub(super) rendered: Option<Arc<Variant>>,
}

enum Step {
    Done(Sending),
    Wait {
        render: Pending<Images>,
        joined: bool,
    },
    /// The original was evicted.
    Refetch,
}

impl Delivery<'_> {
    /// `None` if the origin has nothing there.
    pub(super) async fn serve_from(
        &self,
        place: &Place<'_>,
        accepted: Accepted,
    ) -> Result<Option<Served>, Failure> {
        let (route, limits) = (self.target.route, &self.site.config.limits.pictures());
        let view = self.cache.view(&place.view_name(), route.ttl(), || place.identity());
        let fetch = |held| {
            let (upstream, metrics) = (route.upstream.clone(), self.pipeline.metrics.clone());
            Fetch {
                upstream,
                path: place.source.clone(),
                query: place.query(),
                held,
                limits: *limits,
                metrics,
            }
            .run()
        };
        let began = Instant::now();
        // A second fetch may bring another picture, so the plan is made again as well.
        for need in [Need::Record, Need::Original] {
            let sourced = self.cache.source(&view, need, fetch).await?;
            let Some(record) = sourced.record else { return Ok(None) };
            let facts = &record.version().meta;
            let source = facts.picture.as_ref().map_err(Failure::clone)?;
            let plan = Plan::new(self.transform, source, facts.focal, accepted, limits)?;
            let status = CacheStatus::of_source(sourced.outcome, facts.routinely_confirmed);
            let origin_time = (status != CacheStatus::Hit).then(|| began.elapsed());
            let (content, status, rendered) =
                match self.next_step(&record, source, plan, sourced.download)? {
                    Step::Refetch => continue,
                    Step::Done(content) => (content, status, None),
                    Step::Wait { render, joined } => {
                        let variant = render.wait().await?;
                        (
                            Sending::Payload(variant.image.clone()?, None),
                            status.after_render(joined),
                            Some(variant),
                        )
                    }
                };
            return Ok(Some(Served { record, content, status, origin_time, rendered }));
        }
        Err(Failure::internal())
    }

    fn next_step(
        &self,
        record: &Arc<Record>,
        source: &Arc<Source>,
        plan: Plan,
        download: Option<Download<Images>>,
    ) -> Result<Step, Failure> {
        if let Some(variant) = self.cache.variant(record, &plan) {
            let image = variant.image.as_ref().map_err(Failure::clone)?;
            if self.client_has(&image.etag) {
                return Ok(Step::Done(Sending::NotModified(image.etag.clone())));
            }
            let popularity = variant.count_hit();
            if popularity == Popularity::Reached && self.site.config.settings.refine {
                self.pipeline.refiner.consider(record, &plan, &variant);
            }
            let popular = (popularity == Popularity::Established).then(|| Arc::downgrade(&variant));
            return Ok(Step::Done(Sending::Payload(image.clone(), popular)));
        }
        let etag = etag(&record.version().digest, &plan);
        if self.client_has(&etag) {
            return Ok(Step::Done(Sending::NotModified(etag)));
        }
        if let Some(render) = self.cache.join(record, &plan) {
            return Ok(Step::Wait { render, joined: true });
        }
        let Some(download) = download.or_else(|| self.cache.original(record)) else {
            return Ok(Step::Refetch);
        };
        if let Some(content_type) = plan.passthrough() {
            let original = Payload::new(download.original.0, content_type, etag);
            return Ok(Step::Done(Sending::Payload(original, None)));
        }
        Ok(match self.cache.claim(record, &plan) {
            Claim::Ready(variant) => Step::Done(Sending::Payload(variant.image.clone()?, None)),
            Claim::Joined(render) => Step::Wait { render, joined: true },
            Claim::Led(fill, render) => {
                let (cache, metrics) = (self.cache.clone(), self.pipeline.metrics.clone());
                let (record, source, queued_at) = (record.clone(), source.clone(), Instant::now());
                self.pipeline.pool.submit(Task {
                    fill,
                    cache,
                    record,
                    source,
                    plan,
                    download,
                    etag,
                    metrics,
                    queued_at,
                });
                Step::Wait { render, joined: false }
            }
        })
    }

    /// The weak comparison of `If-None-Match`.
    fn client_has(&self, etag: &HeaderValue) -> bool {
        let lines = self.headers.get_all(IF_NONE_MATCH);
        let mut tags = lines
            .iter()
            .flat_map(|line| line.as_bytes().split(|&byte| byte == b','))
            .map(<[u8]>::trim_ascii);
        tags.any(|tag| tag == b"*" || opaque(tag) == opaque(etag.as_bytes()))
    }
}

fn opaque(tag: &[u8]) -> &[u8] {
    tag.strip_prefix(b"W/").unwrap_or(tag)
}
