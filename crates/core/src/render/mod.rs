//! Carrying out a plan. [`steps`] lists what is done to a picture.

mod describe;
mod frame;
mod input;
mod overlays;
mod picture;
mod resize;
mod steps;
mod subject;

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use bytes::Bytes;

pub use self::describe::Description;
use self::steps::{Form, Recipe};
use crate::decode::kept::Decoded;
use crate::decode::shelf::Shelf;
use crate::decode::{self, Means};
use crate::encode::{AvifEncoder, Effort};
use crate::model::error::{Error, Result, contain};
use crate::model::kind::Kind;
use crate::model::raster::Raster;
use crate::model::source::Source;
use crate::model::stop::Stop;
use crate::pixels::resize::Resizer;
use crate::plan::overlays::Layers;
use crate::plan::{Output, Plan};

/// One render. `source` is the probe of `bytes`, and `plan` and `decoded` belong to that source.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Job<'a> {
    pub bytes: &'a Bytes,
    pub source: &'a Source,
    pub plan: &'a Plan,
    /// Where to find and leave decoded pixels for other renders of this source.
    pub decoded: Option<&'a Decoded>,
    /// Where to find and leave them for longer. It counts only beside `decoded`.
    pub shelf: Option<&'a dyn Shelf>,
    /// Those that came with the plan, with their stamps rendered.
    pub layers: Option<&'a Layers>,
    pub effort: Effort,
    /// The cores that this render may use.
    pub threads: usize,
    /// Once this is set, the render ends with [`Error::Stopped`] at its next frame or stage.
    pub stop: Option<&'a AtomicBool>,
    /// Keeps to [`Plan::frugal_bytes`], where the plan has any, or ends with [`Error::NeedsMemory`].
    pub is_frugal: bool,
}

impl<'a> Job<'a> {
    pub fn new(bytes: &'a Bytes, source: &'a Source, plan: &'a Plan) -> Self {
        Self {
            bytes,
            source,
            plan,
            decoded: None,
            shelf: None,
            layers: None,
            effort: Effort::Fast,
            threads: 1,
            stop: None,
            is_frugal: false,
        }
    }

    fn means(&self) -> Means<'a> {
        let is_frugal = self.is_frugal && self.plan.frugal_bytes(self.source).is_some();
        Means { threads: self.threads, stop: Stop(self.stop), is_frugal }
    }
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Rendered {
    pub bytes: Bytes,
    pub content_type: &'static str,
    pub timings: Timings,
}

/// Time spent in each stage. `resize` includes colour conversion, saliency and effects.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Timings {
    pub decode: Duration,
    pub resize: Duration,
    pub encode: Duration,
    /// The picture was made from pixels that [`Job::decoded`] held, without a decode.
    pub reused_pixels: bool,
}

/// Renders one job at a time and keeps its scratch memory between them. Make one per thread.
pub struct Renderer {
    avif_encoder: AvifEncoder,
    resizer: Resizer,
}

impl Renderer {
    pub fn new(avif_encoder: AvifEncoder) -> Self {
        Self { avif_encoder, resizer: Resizer::default() }
    }

    /// Answers any plan but a description. A codec's panic comes back as an error.
    pub fn render(&mut self, job: Job<'_>) -> Result<Rendered> {
        self.run(job, |run| {
            let (bytes, content_type) = run.output()?;
            Ok(Rendered { bytes, content_type, timings: run.timings })
        })
    }

    /// Answers a plan for which [`Plan::is_description`] holds.
    pub fn describe(&mut self, job: Job<'_>) -> Result<Description> {
        self.run(job, |run| run.describe(job.source.page_count()))
    }

    fn run<T>(&mut self, job: Job<'_>, work: impl FnOnce(&mut Run<'_>) -> Result<T>) -> Result<T> {
        let other_page = job.source.on_page(job.plan.page)?;
        // What is kept for a source is of its first page.
        let job = other_page.as_ref().map_or(job, |source| Job { source, decoded: None, ..job });
        let own = Decoded::default();
        // A placeholder is compared as text, so it must not depend on what was decoded before it.
        let shared = job.decoded.filter(|_| matches!(job.plan.output, Output::Picture(picture) if picture.shares_pixels(job.source)));
        let mut run = Run {
            job: Job { shelf: shared.and(job.shelf), ..job },
            stop: Stop(job.stop),
            decoded: shared.unwrap_or(&own),
            is_sharing: shared.is_some(),
            avif_encoder: self.avif_encoder,
            resizer: &mut self.resizer,
            timings: Timings::default(),
        };
        run.stop.check()?;
        // A codec that is interrupted reports a failure of its own.
        contain(|| Error::Codec("rendering failed".into()), || work(&mut run))
            .or_else(|error| run.stop.check().and(Err(error)))
    }
}

struct Run<'a> {
    job: Job<'a>,
    stop: Stop<'a>,
    decoded: &'a Decoded,
    /// Whether `decoded` is the job's, and not this render's own.
    is_sharing: bool,
    avif_encoder: AvifEncoder,
    resizer: &'a mut Resizer,
    timings: Timings,
}

impl Run<'_> {
    fn output(&mut self) -> Result<(Bytes, &'static str)> {
        let (bytes, content_type) = match self.job.plan.output {
            Output::Untouched(content_type) => return Ok((self.job.bytes.clone(), content_type)),
            Output::Inflated => (decode::svg::inflate(self.job.bytes)?, Kind::Svg.content_type()),
            Output::Picture(picture) => {
                let (bytes, kind) = self.picture(&picture)?;
                (bytes, kind.content_type())
            }
            Output::Placeholder(kind, framing, effects) => {
                let rgba = self.rgba(&Recipe::small(framing, effects, Form::Packed))?;
                let text = kind.encode(&rgba)?;
                (text.into_bytes(), "text/plain; charset=utf-8")
            }
            Output::Survey(survey) => (self.survey(&survey)?, "application/octet-stream"),
            Output::Description { .. } => {
                return Err(Error::Codec("this plan is a description".into()));
            }
        };
        Ok((bytes.into_boxed_slice().into(), content_type))
    }

    /// The first frame, not encoded.
    fn rgba(&mut self, recipe: &Recipe) -> Result<Raster> {
        let mut first = None;
        self.steps(recipe, false, &mut |finished, _, _| {
            first = Some(finished.into_rgba());
            Ok(())
        })?;
        first.ok_or_else(|| Error::cut_short(self.job.source.header.kind.title()))
    }
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}
