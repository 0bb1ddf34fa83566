//! Carrying out a plan.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;

use crate::decode::{self, Kind};
use crate::decoded::Decoded;
use crate::develop::View;
use crate::effects::Effects;
use crate::encode::{self, Animation, AvifEncoder, Effort, Image, Settings};
use crate::error::{Error, Result, contain};
use crate::fit::{Framing, Window};
use crate::geometry::{Area, Rect, Size};
use crate::level::{Demand, Level};
use crate::placeholder::{self, Placeholder};
use crate::plan::{Answer, Picture, Plan, Reuse};
use crate::raster::Raster;
use crate::resize::Resizer;
use crate::saliency::{self, Saliency};
use crate::source::Source;
use crate::transform::Point;

/// One render. `source` is the probe of `bytes`, and `plan` and `decoded` belong to that source.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Job<'a> {
    pub bytes: &'a Bytes,
    pub source: &'a Source,
    pub plan: &'a Plan,
    /// Where to find and leave decoded pixels for other renders of this source.
    pub decoded: Option<&'a Decoded>,
    pub effort: Effort,
    /// The cores that this render may use.
    pub threads: usize,
}

impl<'a> Job<'a> {
    pub fn new(bytes: &'a Bytes, source: &'a Source, plan: &'a Plan) -> Self {
        Self { bytes, source, plan, decoded: None, effort: Effort::Fast, threads: 1 }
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
}

/// Facts about a source, and the window that a request would use.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Description {
    /// The upright width.
    pub width: u32,
    pub height: u32,
    /// A lower-case name such as `jpeg`.
    pub format: &'static str,
    pub alpha: bool,
    pub frames: u32,
    /// The mean colour, in sRGB.
    pub color: [u8; 3],
    pub blurhash: String,
    /// In base64.
    pub thumbhash: String,
    /// In upright source pixels.
    pub crop: Rect,
    /// Where `focal=auto` finds the subject.
    pub auto_focal: Point,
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
            let (bytes, content_type) = run.answer()?;
            Ok(Rendered { bytes, content_type, timings: run.timings })
        })
    }

    /// Answers a plan for which [`Plan::is_description`] holds.
    pub fn describe(&mut self, job: Job<'_>) -> Result<Description> {
        self.run(job, |run| run.describe())
    }

    fn run<T>(&mut self, job: Job<'_>, work: impl FnOnce(&mut Run<'_>) -> Result<T>) -> Result<T> {
        let own = Decoded::default();
        // A placeholder is compared as text, so it must not depend on what was decoded before it.
        let shared = job.decoded.filter(|_| matches!(job.plan.answer, Answer::Picture(_)));
        let mut run = Run {
            job,
            decoded: shared.unwrap_or(&own),
            avif_encoder: self.avif_encoder,
            resizer: &mut self.resizer,
            timings: Timings::default(),
        };
        contain(|| Error::Codec("rendering failed".into()), || work(&mut run))
    }
}

struct Run<'a> {
    job: Job<'a>,
    decoded: &'a Decoded,
    avif_encoder: AvifEncoder,
    resizer: &'a mut Resizer,
    timings: Timings,
}

impl<'a> Run<'a> {
    fn answer(&mut self) -> Result<(Bytes, &'static str)> {
        let (bytes, content_type) = match self.job.plan.answer {
            Answer::Untouched(content_type) => return Ok((self.job.bytes.clone(), content_type)),
            Answer::Inflated => (decode::svg::inflate(self.job.bytes)?, Kind::Svg.content_type()),
            Answer::Picture(picture) => {
                let (bytes, kind) = self.picture(&picture)?;
                (bytes, kind.content_type())
            }
            Answer::Placeholder(kind, framing, effects) => {
                let view = self.view(&framing, &effects, false)?;
                let text = kind.encode(&self.rgba(&view, &effects, false)?)?;
                (text.into_bytes(), "text/plain; charset=utf-8")
            }
            Answer::Description { .. } => {
                return Err(Error::Codec("this plan is a description".into()));
            }
        };
        Ok((bytes.into_boxed_slice().into(), content_type))
    }

    fn picture(&mut self, picture: &Picture) -> Result<(Vec<u8>, Kind)> {
        let source = self.job.source;
        let stripped = match picture.reuse {
            Reuse::Never => None,
            _ => decode::without_metadata(self.job.bytes, source),
        };
        let encoded = match stripped {
            Some(stripped) if picture.reuse == Reuse::Always => {
                timed(&mut self.timings.decode, || decode::verify(self.job.bytes, source))?;
                return Ok((stripped, source.header.kind));
            }
            _ if picture.animated => self.animation(picture)?,
            _ => self.still(picture)?,
        };
        Ok(match stripped {
            Some(stripped) if stripped.len() <= encoded.len() => (stripped, source.header.kind),
            _ => (encoded, picture.encoding.kind()),
        })
    }

    fn settings(&self, picture: &Picture) -> Settings {
        Settings {
            encoding: picture.encoding,
            quality: picture.quality,
            effort: self.job.effort,
            avif_encoder: self.avif_encoder,
            threads: self.job.threads,
        }
    }

    fn still(&mut self, picture: &Picture) -> Result<Vec<u8>> {
        let (effects, settings) = (&picture.effects, self.settings(picture));
        let view = self.view(&picture.framing, effects, settings.halves_chroma())?;
        let image = if self.job.source.is_vector() {
            Image::Packed(self.draw(&view, effects)?)
        } else {
            let level = self.level(&view.demand(effects, settings.halves_chroma()))?;
            timed(&mut self.timings.resize, || view.develop(&level, effects, self.resizer))
        };
        timed(&mut self.timings.encode, || encode::still(image, &settings))
    }

    fn animation(&mut self, picture: &Picture) -> Result<Vec<u8>> {
        let Job { bytes, source, .. } = self.job;
        let view = self.view(&picture.framing, &picture.effects, false)?;
        let demand = view.demand(&picture.effects, false);
        let mut animation = Animation::new(self.settings(picture), source.header.plays);
        let (mut in_decoder, mut in_resize, mut in_encode) = Default::default();
        timed(&mut in_decoder, || {
            decode::frames(bytes, source, source.header.frames, &mut |frame| {
                let raster = timed(&mut in_resize, || {
                    let level = Level::whole(frame.raster, frame.profile).ready_for(&demand);
                    view.develop_packed(&level, &picture.effects, self.resizer).into_rgba()
                });
                timed(&mut in_encode, || animation.push(raster, frame.delay_ms))
            })
        })?;
        self.timings.decode += in_decoder.saturating_sub(in_resize + in_encode);
        self.timings.resize += in_resize;
        self.timings.encode += in_encode;
        timed(&mut self.timings.encode, || animation.finish())
    }

    fn describe(&mut self) -> Result<Description> {
        let Answer::Description { window, .. } = self.job.plan.answer else {
            return Err(Error::Codec("this plan is not a description".into()));
        };
        let source = self.job.source;
        let (header, size) = (&source.header, source.size());
        let view =
            self.view(&Framing::overview(source, placeholder::SIDE), &Effects::NONE, false)?;
        let overview = self.rgba(&view, &Effects::NONE, false)?;
        let saliency = self.saliency(false)?;
        let window = match window {
            Window::Fixed(rect) => rect,
            Window::Salient { within, size } => saliency.best_window(source.extent(), within, size),
        };
        let to_pixels = 1.0 / f64::from(header.grain);
        Ok(Description {
            width: size.width,
            height: size.height,
            format: header.kind.name(),
            alpha: header.alpha,
            frames: header.frames,
            color: placeholder::mean_colour(&overview),
            blurhash: Placeholder::BlurHash.encode(&overview)?,
            thumbhash: Placeholder::ThumbHash.encode(&overview)?,
            crop: Area::from(window).scaled(to_pixels, to_pixels).hull(size),
            auto_focal: saliency.focus(),
        })
    }

    /// Settles the window. One that depends on saliency has the source decoded just once, at the
    /// scale that the picture will need.
    fn view(&mut self, framing: &Framing, effects: &Effects, halves_chroma: bool) -> Result<View> {
        let source = self.job.source;
        let (within, size) = match framing.window {
            Window::Fixed(rect) => return Ok(View::new(source, framing, rect)),
            Window::Salient { within, size } => (within, size),
        };
        let demand = View::new(source, framing, size.whole()).demand(effects, halves_chroma);
        if source.saliency.get().is_none() && !source.is_vector() {
            self.level(&Demand { window: source.header.size.whole(), ..demand })?;
        }
        let window = self.saliency(demand.planar)?.best_window(source.extent(), within, size);
        Ok(View::new(source, framing, window))
    }

    fn saliency(&mut self, planar: bool) -> Result<&'a Saliency> {
        let source = self.job.source;
        if let Some(saliency) = source.saliency.get() {
            return Ok(saliency);
        }
        let square = Size::new(saliency::SIDE as u32, saliency::SIDE as u32);
        let framing = Framing { content: square, canvas: square, ..Framing::overview(source, 1) };
        let view = View::new(source, &framing, source.extent().whole());
        let thumbnail = self.rgba(&view, &Effects::NONE, planar)?;
        Ok(timed(&mut self.timings.resize, || {
            source.saliency.get_or_init(|| Saliency::of(&thumbnail))
        }))
    }

    fn rgba(&mut self, view: &View, effects: &Effects, planar: bool) -> Result<Raster> {
        if self.job.source.is_vector() {
            return self.draw(view, effects);
        }
        let level = self.level(&view.demand(effects, planar))?;
        let develop = || view.develop_packed(&level, effects, self.resizer).into_rgba();
        Ok(timed(&mut self.timings.resize, develop))
    }

    fn draw(&mut self, view: &View, effects: &Effects) -> Result<Raster> {
        let Job { bytes, source, .. } = self.job;
        let draw = || decode::svg::draw(bytes, source, view.window, view.size);
        let drawn = timed(&mut self.timings.decode, draw)?;
        Ok(timed(&mut self.timings.resize, || view.finish(drawn, effects, self.resizer)))
    }

    fn level(&mut self, demand: &Demand) -> Result<Arc<Level>> {
        timed(&mut self.timings.decode, || {
            self.decoded.level(self.job.bytes, self.job.source, demand)
        })
    }
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}
