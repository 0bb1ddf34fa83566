//! From a place in an origin to the bytes that answer the request.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use focalis_cache::{Claim, Download, Need, Outcome, Pending, View};
use focalis_core::{Accepted, Plan, Source};
use http::HeaderValue;
use http::header::IF_NONE_MATCH;

use super::route::Place;
use super::source::Fetch;
use super::{CacheStatus, Delivery};
use crate::observe::metrics::Cached;
use crate::store::{Images, Payload, Popularity, Record, Variant, etag};
use crate::wire::failure::Failure;
use crate::work::Task;

/// An original that is sent as it is, such as an SVG logo, is kept like a variant up to this size.
/// As an original, it would be the first to go however often it was asked for.
const LARGEST_PASSTHROUGH_VARIANT: usize = 1 << 20;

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
    FromDisk(Payload),
    Wait {
        render: Pending<Images>,
        joined: bool,
    },
    /// Neither tier has the original.
    Refetch,
}

impl Delivery<'_> {
    /// `None` if the origin has nothing there.
    pub(super) async fn serve_from(
        &self,
        place: &Place<'_>,
        accepted: Accepted,
    ) -> Result<Option<Served>, Failure> {
        let (route, limits) = (self.target.route, self.site.config.limits.pictures());
        let (memory, metrics) = (&self.store.memory, &self.pipeline.metrics);
        let view = memory.view(&place.view_name(), route.ttl(), || place.identity());
        let restored = self.store.restore_record(&view, &limits).await;
        let fetch = |held| {
            let (upstream, path, query) =
                (route.upstream.clone(), place.source.clone(), place.query());
            let (store, metrics) = (self.store.clone(), metrics.clone());
            Fetch { upstream, path, query, held, ttl: route.ttl(), limits, store, metrics }.run()
        };
        let began = Instant::now();
        // A second fetch may bring another picture, so the plan is made again as well.
        for need in [Need::Record, Need::Original] {
            let sourced = memory.source(&view, need, fetch).await?;
            let Some(record) = sourced.record else { return Ok(None) };
            if !restored
                && need == Need::Record
                && !matches!(sourced.outcome, Outcome::Fetched { .. })
            {
                metrics.memory[Cached::Record].hits.inc();
            }
            let facts = &record.version().meta;
            let source = facts.picture.as_ref().map_err(Failure::clone)?;
            let plan = Plan::new(self.transform, source, facts.focal, accepted, &limits)?;
            let status = CacheStatus::of_source(sourced.outcome, facts.routinely_confirmed);
            let origin_time = (status != CacheStatus::Hit).then(|| began.elapsed());
            let step = match self.in_memory(&view, &record, &plan)? {
                Some(sending) => Step::Done(sending),
                // Boxed, so that a hit does not carry the state of a miss.
                None => Box::pin(self.obtain(&record, source, plan, sourced.download)).await?,
            };
            let (content, status, rendered) = match step {
                Step::Refetch => continue,
                Step::Done(content) => (content, status, None),
                Step::FromDisk(image) => (Sending::Payload(image, None), status.after_disk(), None),
                Step::Wait { render, joined } => {
                    let variant = render.wait().await?;
                    let content = Sending::Payload(variant.image.clone()?, None);
                    (content, status.after_render(joined), Some(variant))
                }
            };
            return Ok(Some(Served { record, content, status, origin_time, rendered }));
        }
        Err(Failure::internal())
    }

    fn in_memory(
        &self,
        view: &View<Images>,
        record: &Arc<Record>,
        plan: &Plan,
    ) -> Result<Option<Sending>, Failure> {
        let Some(variant) = self.store.variant_from_memory(view, record, plan) else {
            return Ok(None);
        };
        let image = variant.image.as_ref().map_err(Failure::clone)?;
        if self.client_has(&image.etag) {
            return Ok(Some(Sending::NotModified(image.etag.clone())));
        }
        let popularity = variant.count_hit();
        if popularity == Popularity::Reached && self.site.config.settings.refine {
            self.pipeline.refiner.consider(record, plan, &variant);
        }
        let popular = (popularity == Popularity::Established).then(|| Arc::downgrade(&variant));
        Ok(Some(Sending::Payload(image.clone(), popular)))
    }

    /// The cheapest way to a variant that is not in memory.
    async fn obtain(
        &self,
        record: &Arc<Record>,
        source: &Arc<Source>,
        plan: Plan,
        download: Option<Download<Images>>,
    ) -> Result<Step, Failure> {
        let (store, etag) = (self.store, etag(record, &plan));
        if self.client_has(&etag) {
            return Ok(Step::Done(Sending::NotModified(etag)));
        }
        if let Some(render) = store.memory.join(record, &plan) {
            return Ok(Step::Wait { render, joined: true });
        }
        if let Some(image) = store.variant_from_disk(record, &plan).await {
            return Ok(Step::FromDisk(image));
        }
        let (download, from_disk) = match download.or_else(|| store.original_from_memory(record)) {
            Some(download) => (download, false),
            None => match self.original_from_disk(record, source).await? {
                Some(download) => (download, true),
                None => return Ok(Step::Refetch),
            },
        };
        if let Some(content_type) = plan.passthrough() {
            let image = Payload::new(download.original.0, content_type, etag);
            if image.bytes.len() <= LARGEST_PASSTHROUGH_VARIANT {
                store.memory.restore_variant(
                    record,
                    &plan,
                    Arc::new(Variant::ready(image.clone())),
                );
            }
            return Ok(if from_disk {
                Step::FromDisk(image)
            } else {
                Step::Done(Sending::Payload(image, None))
            });
        }
        Ok(match store.memory.claim(record, &plan) {
            Claim::Ready(variant) => Step::Done(Sending::Payload(variant.image.clone()?, None)),
            Claim::Joined(render) => Step::Wait { render, joined: true },
            Claim::Led(fill, render) => {
                let (store, metrics) = (store.clone(), self.pipeline.metrics.clone());
                let (record, source, queued_at) = (record.clone(), source.clone(), Instant::now());
                let task =
                    Task { fill, store, record, source, plan, download, etag, metrics, queued_at };
                self.pipeline.pool.submit(task);
                Step::Wait { render, joined: false }
            }
        })
    }

    /// It takes download memory like an original from anywhere else.
    async fn original_from_disk(
        &self,
        record: &Record,
        source: &Source,
    ) -> Result<Option<Download<Images>>, Failure> {
        if !self.store.may_have_original_on_disk(record) {
            return Ok(None);
        }
        let lease = self.target.route.upstream.intake.reserve(source.byte_len() as u64).await?;
        let original = self.store.original_from_disk(record).await;
        Ok(original.map(|original| Download { original, lease: Some(Arc::new(lease)) }))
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
