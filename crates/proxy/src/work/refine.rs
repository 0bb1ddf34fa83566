//! Popular variants are encoded again, harder, in time that nothing else wants.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::sync::{Arc, Weak};
use std::time::Duration;

use focalis_core::{AvifEncoder, Effort, Job, Renderer, Source};

use super::admission::Admission;
use super::pool::Pool;
use super::task::Overlaid;
use super::thread;
use crate::config::Config;
use crate::observe::metrics::Metrics;
use crate::store::{Payload, Record, Rendition, Store, Variant};

const QUEUE_LENGTH: usize = 256;
/// For each in the queue, which no budget covers.
const MOST_STAMP_BYTES: usize = 128 << 10;
const NICENESS: i32 = 19;
const BUSY_POOL_PAUSE: Duration = Duration::from_millis(100);

struct Candidate {
    record: Arc<Record>,
    rendition: Rendition,
    overlaid: Option<Overlaid>,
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
}

impl Refiner {
    pub(crate) fn start(
        config: &Config,
        store: Arc<Store>,
        admission: &Admission,
        metrics: Arc<Metrics>,
    ) -> std::io::Result<Self> {
        let (queue, candidates) = sync_channel::<Candidate>(QUEUE_LENGTH);
        let worker =
            Worker { store, pool: admission.pool.clone(), encoder: config.settings.avif_encoder };
        let refiner = Self { queue, metrics: metrics.clone() };
        thread::spawn("refine", NICENESS, move || {
            for candidate in candidates {
                metrics.refinements.count(worker.refine_when_idle(&candidate).unwrap_or("skipped"));
                metrics.refine_queue_depth.dec();
            }
        })?;
        Ok(refiner)
    }

    pub(crate) fn consider(
        &self,
        record: &Arc<Record>,
        rendition: &Rendition,
        overlaid: Option<Overlaid>,
        variant: &Arc<Variant>,
    ) {
        let holds_much = overlaid.as_ref().is_some_and(|it| it.stamp_bytes > MOST_STAMP_BYTES);
        if !rendition.plan.is_refinable() || holds_much {
            return;
        }
        self.metrics.refine_queue_depth.inc();
        let candidate = Candidate {
            record: record.clone(),
            rendition: *rendition,
            overlaid,
            variant: Arc::downgrade(variant),
        };
        if self.queue.try_send(candidate).is_err() {
            self.metrics.refine_queue_depth.dec();
            variant.forget_hits();
        }
    }
}

impl Worker {
    /// Returns the outcome's label, or `None` if nothing was encoded.
    fn refine_when_idle(&self, candidate: &Candidate) -> Option<&'static str> {
        let source = candidate.record.version().meta.picture.as_ref().ok()?;
        let memory = (candidate.rendition.plan.working_bytes(source) + source.byte_len()) as u64;
        // It is slow to give memory back, since everything else goes first.
        if memory > self.pool.memory / 3 * 2 {
            return None;
        }
        loop {
            match self.pool.while_idle(memory, || self.refine(candidate, source)) {
                Some(outcome) => return outcome.ok()?,
                None => std::thread::sleep(BUSY_POOL_PAUSE),
            }
        }
    }

    fn refine(&self, candidate: &Candidate, source: &Source) -> Option<&'static str> {
        let Candidate { record, rendition, overlaid, variant } = candidate;
        let variant = variant.upgrade()?;
        let image = variant.image.as_ref().ok()?;
        let Some(original) = self.store.original_for_refinement(record) else {
            // Another size may bring the original back, and the origin is not asked just for this.
            variant.forget_hits();
            return None;
        };
        // The shared pixels are not used: a request would wait on this thread's decode.
        let mut job = Job::new(&original, source, &rendition.plan);
        (job.effort, job.layers) = (Effort::Refined, overlaid.as_ref().map(|it| &*it.layers));
        let refined = Renderer::new(self.encoder).render(job).ok()?;
        let is_smaller = refined.bytes.len() < image.bytes.len();
        // A search that ends nearer to its score may well need more bytes.
        let is_better = refined.content_type == image.content_type
            && (is_smaller || rendition.plan.aims_at_a_score());
        let mut best = Variant::refined(match is_better {
            true => Payload::new(refined.bytes, refined.content_type, image.etag.clone()),
            false => image.clone(),
        });
        best.is_confined = variant.is_confined;
        // Also if it is no smaller, so that the next run does not try again.
        self.store.save_variant(record, rendition, &best);
        self.store.memory.replace_variant(record, rendition, best);
        Some(if is_better && is_smaller { "smaller" } else { "not_smaller" })
    }
}
