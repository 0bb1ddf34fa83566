//! One render that requests are waiting for.

use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use focalis_cache::{Download, Fill};
use focalis_core::{Error, Job, Plan, Point, Renderer, Source, Timings};
use http::HeaderValue;
use serde_json::json;

use crate::observe::metrics::{Cached, Metrics};
use crate::store::{Images, Payload, Record, Store, Variant};
use crate::wire::failure::Failure;

pub(crate) struct Task {
    pub(crate) fill: Fill<Images>,
    pub(crate) store: Arc<Store>,
    pub(crate) record: Arc<Record>,
    pub(crate) source: Arc<Source>,
    pub(crate) plan: Plan,
    pub(crate) download: Download<Images>,
    pub(crate) etag: HeaderValue,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) queued_at: Instant,
}

impl Task {
    pub(super) fn shed(self) {
        self.fill.finish(Err(Failure::overloaded()));
    }

    pub(super) fn run(self, renderer: &mut Renderer, threads: usize) {
        let queued_for = self.queued_at.elapsed();
        let produced = self.store.memory.with_scratch(&self.record, |pixels| {
            let mut job = Job::new(&self.download.original.0, &self.source, &self.plan);
            (job.decoded, job.threads) = (Some(&pixels.0), threads);
            produce(renderer, job, self.record.version().meta.focal)
        });
        self.metrics.renders.inc();
        self.metrics.time_stage("queue", queued_for);
        let (image, timings) = match produced {
            Ok((bytes, content_type, timings)) => {
                for (stage, time) in [
                    ("decode", timings.decode),
                    ("resize", timings.resize),
                    ("encode", timings.encode),
                ] {
                    self.metrics.time_stage(stage, time);
                }
                self.metrics.memory[Cached::Pixels].hits.inc_by(timings.reused_pixels.into());
                (Ok(Payload::new(bytes, content_type, self.etag)), timings)
            }
            // Unlike a fault of the file, this may not happen again, so it is not kept.
            Err(error @ Error::Codec(_)) => {
                tracing::error!(plan = ?self.plan, "{error}");
                return self.fill.finish(Err(error.into()));
            }
            Err(error) => (Err(error.into()), Timings::default()),
        };
        let variant = Variant::new(image, queued_for, timings);
        self.store.save_variant(&self.record, &self.plan, &variant);
        self.fill.finish(Ok(variant));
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
    let (crop, [red, green, blue]) = (facts.crop, facts.color);
    let point = |Point { x, y }| json!({ "x": x, "y": y });
    let body = json!({
        "width": facts.width,
        "height": facts.height,
        "format": facts.format,
        "bytes": job.source.byte_len(),
        "alpha": facts.alpha,
        "frames": facts.frames,
        "focal": focal.map(point),
        "autoFocal": point(facts.auto_focal),
        "color": format!("#{red:02x}{green:02x}{blue:02x}"),
        "blurhash": facts.blurhash,
        "thumbhash": facts.thumbhash,
        "crop": { "x": crop.x, "y": crop.y, "width": crop.width, "height": crop.height },
    });
    let mut timings = Timings::default();
    timings.decode = began.elapsed();
    Ok((Bytes::copy_from_slice(body.to_string().as_bytes()), "application/json", timings))
}
