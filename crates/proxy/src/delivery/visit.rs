//! One request's dealings with one source: its record, and the variants that it needs of it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use focalis_cache::{Download, Need, Outcome, Sourced, View};
use focalis_core::{Limits, Plan, Source};

use super::miss::{Miss, Step};
use super::route::{Place, Route};
use super::source::{Fetch, File};
use super::{CacheStatus, Delivery};
use crate::observe::metrics::Cached;
use crate::store::{Images, Payload, Record, Rendition, Variant};
use crate::wire::failure::Failure;
use crate::work::admission::Deadline;
use crate::work::{self, Overlaid};

/// An original of this size may be held on to outside the download budget.
const SMALL_ORIGINAL: usize = 256 << 10;

/// Where a source is to be had.
pub(super) struct Address<'a> {
    pub(super) delivery: &'a Delivery<'a>,
    pub(super) route: &'a Route,
    pub(super) place: Place<'a>,
    pub(super) view: Arc<View<Images>>,
    pub(super) deadline: Deadline,
}

pub(super) struct Visit<'a> {
    pub(super) address: Address<'a>,
    pub(super) record: Arc<Record>,
    /// Of the source alone.
    pub(super) status: CacheStatus,
    pub(super) origin_time: Option<Duration>,
    /// A second fetch has found no such source.
    pub(super) is_gone: bool,
    /// The original, if this request has just fetched it.
    download: Option<Download<Images>>,
    place_in_line: Option<work::Place>,
    /// What [`Self::part`] has got for this record, which the cache may not keep.
    parts: Vec<(Plan, Bytes)>,
}

/// A variant that was not in memory.
pub(super) struct Obtained {
    pub(super) image: Payload,
    pub(super) status: CacheStatus,
    /// The variant, if this request waited for its render.
    pub(super) rendered: Option<Arc<Variant>>,
}

impl<'a> Address<'a> {
    /// With `other_path`, a purge of that path selects the source too.
    pub(super) fn new(
        delivery: &'a Delivery<'a>,
        route: &'a Route,
        place: Place<'a>,
        other_path: Option<&str>,
        deadline: Deadline,
    ) -> Self {
        let mut name = place.view_name();
        name.extend(other_path.into_iter().flat_map(|path| ["\x0c", path]));
        let view = delivery.store.memory.view(&name, route.ttl(), || {
            let mut identity = place.identity();
            identity.paths.extend(other_path.map(Into::into));
            identity
        });
        Self { delivery, route, place, view, deadline }
    }

    pub(super) fn limits(&self) -> Limits {
        let mut limits = self.delivery.site.config.limits.pictures();
        limits.pdf = self.route.config.pdf;
        limits
    }

    /// `None` if the origin has nothing there.
    pub(super) async fn visit(self) -> Result<Option<Visit<'a>>, Failure> {
        let began = Instant::now();
        let restored = self.delivery.store.restore_record(&self.view, &self.limits()).await;
        let Sourced { record: Some(record), download, outcome } = self.source(Need::Record).await?
        else {
            return Ok(None);
        };
        if !restored && !matches!(outcome, Outcome::Fetched { .. }) {
            self.delivery.pipeline.metrics.memory[Cached::Record].hits.inc();
        }
        let status = CacheStatus::of_source(outcome, record.version().meta.routinely_confirmed);
        let origin_time = (status != CacheStatus::Hit).then(|| began.elapsed());
        let (place_in_line, parts) = (None, Vec::new());
        Ok(Some(Visit {
            address: self,
            record,
            status,
            origin_time,
            is_gone: false,
            download,
            place_in_line,
            parts,
        }))
    }

    async fn source(&self, need: Need) -> Result<Sourced<Images>, Failure> {
        let Self { delivery: Delivery { pipeline, site, store, .. }, route, place, view, deadline } =
            self;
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
            let point = site
                .points
                .as_ref()
                .and_then(|points| points.entry(&pipeline.known_points, route, place));
            let fetch = Fetch {
                view: view.clone(),
                file,
                script: script.map(|script| (script, place.variables().into())),
                point: point.map(|entry| (entry, route.config.ttl)),
                held,
                ttl: route.ttl(),
                min_ttl: route.config.min_ttl,
                max_ttl: route.config.max_ttl,
                limits: self.limits(),
                store: Arc::clone(store),
                admission: pipeline.admission.clone(),
                deadline: *deadline,
                in_line,
                metrics: pipeline.metrics.clone(),
            };
            fetch.run()
        };
        store.memory.source_by(view, need, Some(deadline.at()), fetch).await
    }
}

impl Visit<'_> {
    pub(super) fn source(&self) -> Result<&Arc<Source>, Failure> {
        self.record.version().meta.picture.as_ref().map_err(Failure::clone)
    }

    pub(super) fn in_memory(&self, rendition: &Rendition) -> Option<Arc<Variant>> {
        self.address.delivery.store.variant_from_memory(&self.address.view, &self.record, rendition)
    }

    /// Gives back what it holds of the budgets, as it must before it waits for another source.
    pub(super) fn step_aside(&mut self) {
        let small =
            self.download.take().filter(|download| download.original.0.len() <= SMALL_ORIGINAL);
        self.download = small.map(|download| Download { lease: None, ..download });
        self.place_in_line = None;
    }

    /// `None` if the original had to be fetched again, and is not what was planned for any more.
    pub(super) async fn obtain(
        &mut self,
        rendition: Rendition,
        overlaid: Option<&Overlaid>,
    ) -> Result<Option<Obtained>, Failure> {
        let (mut is_frugal, mut has_refetched) = (true, false);
        loop {
            let (address, source, record) = (&self.address, &self.source()?.clone(), &self.record);
            let miss = Miss { address, record, source, rendition, overlaid, is_frugal };
            let (image, status, rendered) =
                match miss.obtain(self.download.take(), self.place_in_line.take()).await? {
                    Step::Done(image) => (image, self.status, None),
                    Step::FromDisk(image) => (image, self.status.after_disk(), None),
                    Step::Wait { render, joined, seat } => {
                        let result = render.wait_by(address.deadline.ahead()).await;
                        let is_repeated = result.as_ref().is_err_and(Failure::needs_memory);
                        // What is rendered next needs the same original.
                        let seat = seat.filter(|_| is_repeated || rendition.plan.is_survey());
                        self.download = seat.map(|seat| seat.download.clone());
                        if is_repeated {
                            (is_frugal, has_refetched) = (false, false);
                            continue;
                        }
                        let variant = result?;
                        (variant.image.clone()?, self.status.after_render(joined), Some(variant))
                    }
                    Step::Refetch(_) if has_refetched => return Err(Failure::overloaded()),
                    Step::Refetch(place) => {
                        (self.place_in_line, has_refetched) = (place, true);
                        match self.fetch_again().await? {
                            true => continue,
                            false => return Ok(None),
                        }
                    }
                };
            return Ok(Some(Obtained { image, status, rendered }));
        }
    }

    /// Whether the source is still as it was.
    async fn fetch_again(&mut self) -> Result<bool, Failure> {
        let began = Instant::now();
        let Sourced { record: Some(record), download, outcome } =
            self.address.source(Need::Original).await?
        else {
            self.is_gone = true;
            return Ok(false);
        };
        let (old, new) = (self.record.version(), record.version());
        let is_same = old.digest == new.digest && old.meta.focal == new.meta.focal;
        if !is_same {
            self.parts.clear();
        }
        self.status = CacheStatus::of_source(outcome, new.meta.routinely_confirmed);
        self.origin_time = Some(self.origin_time.unwrap_or_default() + began.elapsed());
        (self.record, self.download) = (record, download);
        Ok(is_same)
    }

    /// A variant that goes into the making of another, if it takes no waiting.
    pub(super) fn part_at_hand(&self, plan: Plan) -> Option<Result<Bytes, Failure>> {
        let own =
            self.parts.iter().find(|(known, _)| *known == plan).map(|(_, bytes)| Ok(bytes.clone()));
        own.or_else(|| {
            Some(
                self.in_memory(&Rendition { plan, coding: None })?
                    .image
                    .clone()
                    .map(|image| image.bytes),
            )
        })
    }

    /// `None` as for [`Self::obtain`].
    pub(super) async fn part(&mut self, plan: Plan) -> Result<Option<Bytes>, Failure> {
        if let Some(at_hand) = self.part_at_hand(plan) {
            return at_hand.map(Some);
        }
        // Boxed, so that a hit does not carry the state of a miss.
        let obtained = Box::pin(self.obtain(Rendition { plan, coding: None }, None)).await?;
        let bytes = obtained.map(|obtained| obtained.image.bytes);
        self.parts.extend(bytes.clone().map(|bytes| (plan, bytes)));
        Ok(bytes)
    }
}
