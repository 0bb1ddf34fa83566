//! One render that requests are waiting for.

use std::any::Any;
use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use focalis_cache::Fill;
use focalis_core::{Error, Job, Layers, Point, Rect, Renderer, Source, Timings};
use parking_lot::Mutex;
use serde_json::json;

use super::compress;
use super::lanes::Estimate;
use super::pool::{self, Workbench};
use super::waiting_room::Seat;
use crate::observe::metrics::{Cached, Metrics};
use crate::store::{Images, Payload, PixelShelf, Record, Rendition, Store, Variant, etag};
use crate::wire::failure::Failure;

/// The overlays of a render, with their stamps.
#[derive(Clone)]
pub(crate) struct Overlaid {
    pub(crate) layers: Arc<Layers>,
    pub(crate) stamp_bytes: usize,
    /// See [`Variant::is_confined`].
    pub(crate) is_confined: bool,
}

pub(crate) struct Task {
    /// Whoever answers first takes it: the worker, or the watch over the time.
    pub(crate) fill: Mutex<Option<Fill<Images>>>,
    pub(crate) store: Arc<Store>,
    pub(crate) record: Arc<Record>,
    pub(crate) source: Arc<Source>,
    pub(crate) shelf: Option<PixelShelf>,
    pub(crate) rendition: Rendition,
    pub(crate) overlaid: Option<Overlaid>,
    /// See [`Job::is_frugal`].
    pub(crate) is_frugal: bool,
    pub(crate) seat: Arc<Seat>,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) queued_at: Instant,
}

impl Task {
    pub(crate) fn estimate(
        Rendition { plan, coding }: &Rendition,
        source: &Source,
        is_frugal: bool,
    ) -> Estimate {
        let frugal = plan.frugal_bytes(source).filter(|_| is_frugal);
        let (time, memory) =
            (plan.cost(source), frugal.unwrap_or_else(|| plan.working_bytes(source)) as u64);
        if coding.is_none() {
            return Estimate { time, memory };
        }
        // An SVG that is stored compressed takes as much memory as it has text.
        let text = match plan.passthrough() {
            _ if plan.is_description() => 0,
            Some(_) => source.byte_len(),
            None => memory as usize,
        };
        let more = compress::estimate(text);
        Estimate { time: time + more.time, memory: memory + more.memory }
    }

    fn finish(&self, result: Result<Variant, Failure>) {
        let fill = self.fill.lock().take();
        if let Some(fill) = fill {
            fill.finish(result);
        }
    }
}

impl pool::Job for Task {
    fn abandon_if_unwanted(&self) -> bool {
        self.fill.lock().as_ref().is_some_and(Fill::abandon_if_unwanted)
    }

    fn run(&self, Workbench { renderer, threads, stop }: Workbench<'_>) {
        self.fill.lock().iter().for_each(Fill::begin);
        let queued_for = self.queued_at.elapsed();
        let produced = self.store.memory.with_scratch(&self.record, |pixels| {
            let mut job =
                Job::new(&self.seat.download.original.0, &self.source, &self.rendition.plan);
            (job.decoded, job.threads, job.stop) = (Some(&pixels.0), threads, Some(stop));
            job.is_frugal = self.is_frugal;
            job.shelf = self.shelf.as_ref().map(|shelf| shelf as _);
            job.layers = self.overlaid.as_ref().map(|overlaid| &*overlaid.layers);
            produce(renderer, job, self.record.version().meta.focal)
        });
        self.metrics.time_stage("queue", queued_for);
        match produced {
            Err(Error::Stopped) => return,
            Err(error @ Error::NeedsMemory) => return self.finish(Err(error.into())),
            _ => {}
        }
        self.metrics.renders.inc();
        let (bytes, content_type, timings) = match produced {
            Ok(produced) => produced,
            // Unlike a fault of the file, this may not happen again, so it is not kept.
            Err(error @ Error::Codec(_)) => {
                tracing::error!(plan = ?self.rendition, "{error}");
                return self.finish(Err(error.into()));
            }
            Err(error) => return self.finish(Ok(Variant::refused(error.into()))),
        };
        for (stage, time) in
            [("decode", timings.decode), ("resize", timings.resize), ("encode", timings.encode)]
        {
            self.metrics.time_stage(stage, time);
        }
        self.metrics.memory[Cached::Pixels].hits.inc_by(timings.reused_pixels.into());
        let Ok(bytes) = self
            .rendition
            .coding
            .map_or(Ok(bytes.clone()), |coding| compress::compress(&bytes, coding))
        else {
            return self.finish(Err(Failure::internal()));
        };
        let image = Payload::new(bytes, content_type, etag(&self.record, &self.rendition));
        let mut variant = Variant::new(Ok(image), queued_for, timings);
        variant.is_confined = self.overlaid.as_ref().is_some_and(|overlaid| overlaid.is_confined);
        self.store.save_variant(&self.record, &self.rendition, &variant);
        self.finish(Ok(variant));
    }

    /// A passed limit is kept for a while, so that retries cost nothing.
    fn fail(&self, failure: Failure) {
        self.finish(if failure.is_over_limit() {
            Ok(Variant::refused(failure))
        } else {
            Err(failure)
        });
    }

    fn shared_pixels(&self) -> Option<Arc<dyn Any + Send + Sync>> {
        Some(self.store.memory.scratch(&self.record))
    }
}

/// The body that a plan asks for, its content type, and the time it took.
pub(crate) fn produce(
    renderer: &mut Renderer,
    job: Job<'_>,
    focal: Option<Point>,
) -> Result<(Bytes, &'static str, Timings), Error> {
    if !job.plan.is_description() {
        return renderer
            .render(job)
            .map(|rendered| (rendered.bytes, rendered.content_type, rendered.timings));
    }
    let began = Instant::now();
    let facts = renderer.describe(job)?;
    let [red, green, blue] = facts.color;
    let rect =
        |Rect { x, y, width, height }| json!({ "x": x, "y": y, "width": width, "height": height });
    let point = |Point { x, y }| json!({ "x": x, "y": y });
    let body = json!({
        "width": facts.width,
        "height": facts.height,
        "format": facts.format,
        "bytes": job.source.byte_len(),
        "alpha": facts.alpha,
        "frames": facts.frames,
        "pages": facts.pages,
        "focal": focal.map(point),
        "autoFocal": point(facts.auto_focal),
        "color": format!("#{red:02x}{green:02x}{blue:02x}"),
        "blurhash": facts.blurhash,
        "thumbhash": facts.thumbhash,
        "crop": rect(facts.crop),
        "faces": facts.faces.into_iter().map(rect).collect::<Vec<_>>(),
    });
    let mut timings = Timings::default();
    timings.decode = began.elapsed();
    Ok((Bytes::copy_from_slice(body.to_string().as_bytes()), "application/json", timings))
}
