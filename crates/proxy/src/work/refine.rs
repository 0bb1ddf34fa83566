//! Popular variants are encoded again, harder, in time that nothing else wants.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::sync::{Arc, Weak};
use std::time::Duration;

use focalis_core::{AvifEncoder, Effort, Job, Plan, Renderer};

use super::pool::STACK_BYTES;
use super::{Pool, lower_priority};
use crate::config::Config;
use crate::observe::metrics::Metrics;
use crate::store::{Payload, Record, Store, Variant};

const QUEUE_LENGTH: usize = 256;
const NICENESS: i32 = 19;
const BUSY_POOL_PAUSE: Duration = Duration::from_millis(100);

struct Candidate {
    record: Arc<Record>,
    plan: Plan,
    variant: Weak<Variant>,
}

pub(crate) struct Refiner {
    queue: SyncSender<Candidate>,
    metrics: Arc<Metrics>,
}

struct Worker {
    store: Arc<Store>,
    pool: Arc<Pool>,
    encoder: AvifEncoder,
    /// Refinement takes nothing from the pool's budget, where it could hold a request up, so it
    /// has a small one of its own.
    memory: usize,
}

impl Refiner {
    pub(crate) fn start(
        config: &Config,
        store: Arc<Store>,
        pool: Arc<Pool>,
        metrics: Arc<Metrics>,
    ) -> std::io::Result<Self> {
        let (queue, candidates) = sync_channel::<Candidate>(QUEUE_LENGTH);
        let worker = Worker {
            store,
            pool,
            encoder: config.settings.avif_encoder,
            memory: config.limits.render_memory as usize / 2,
        };
        let refiner = Self { queue, metrics: metrics.clone() };
        std::thread::Builder::new().name("refine".into()).stack_size(STACK_BYTES).spawn(
            move || {
                lower_priority(NICENESS);
                for candidate in candidates {
                    let outcome = catch_unwind(AssertUnwindSafe(|| worker.refine(&candidate)));
                    metrics.refinements.count(outcome.ok().flatten().unwrap_or("skipped"));
                    metrics.refine_queue_depth.dec();
                }
            },
        )?;
        Ok(refiner)
    }

    pub(crate) fn consider(&self, record: &Arc<Record>, plan: &Plan, variant: &Arc<Variant>) {
        if !plan.is_refinable() {
            return;
        }
        self.metrics.refine_queue_depth.inc();
        let candidate =
            Candidate { record: record.clone(), plan: *plan, variant: Arc::downgrade(variant) };
        if self.queue.try_send(candidate).is_err() {
            self.metrics.refine_queue_depth.dec();
            variant.forget_hits();
        }
    }
}

impl Worker {
    /// Returns the outcome's label, or `None` if nothing was encoded.
    fn refine(&self, candidate: &Candidate) -> Option<&'static str> {
        while !self.pool.has_idle_worker() {
            std::thread::sleep(BUSY_POOL_PAUSE);
        }
        let Candidate { record, plan, variant } = candidate;
        let variant = variant.upgrade()?;
        let (image, source) =
            (variant.image.as_ref().ok()?, record.version().meta.picture.as_ref().ok()?);
        if plan.working_bytes(source) > self.memory {
            return None;
        }
        let Some(original) = self.store.original_for_refinement(record) else {
            // Another size may bring the original back, and the origin is not asked just for this.
            variant.forget_hits();
            return None;
        };
        // The shared pixels are not used: a request would wait on this thread's decode.
        let mut job = Job::new(&original, source, plan);
        job.effort = Effort::Refined;
        let refined = Renderer::new(self.encoder).render(job).ok()?;
        let is_smaller =
            refined.bytes.len() < image.bytes.len() && refined.content_type == image.content_type;
        let best = Variant::refined(match is_smaller {
            true => Payload::new(refined.bytes, refined.content_type, image.etag.clone()),
            false => image.clone(),
        });
        // Also if it is no smaller, so that the next run does not try again.
        self.store.save_variant(record, plan, &best);
        self.store.memory.replace_variant(record, plan, best);
        Some(if is_smaller { "smaller" } else { "not_smaller" })
    }
}
