//! The edge's transformation, on bytes in hand.

use bytes::Bytes;
use focalis_core::{
    Accepted, AvifEncoder, Format, Job, Layers, Limits, Mark, Overlay, Plan, Point, Renderer,
    Source, Text, Transform,
};
use focalis_origin::{Answer, Request};

use super::site::Site;
use crate::config::Config;
use crate::url::asked::Layer;
use crate::url::dialect::{Presets, Rules, parse_uniform};
use crate::wire::failure::Failure;
use crate::work::admission::Gates;
use crate::work::produce;

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct RenderError(Failure);

/// Transforms a picture as `query` says. Where that names no format, `extension` does, and
/// `sidecar` is the text of the picture's sidecar, if it has one.
pub fn render_bytes(
    source: Vec<u8>,
    query: &str,
    extension: &str,
    sidecar: &[u8],
    encoder: AvifEncoder,
) -> Result<Bytes, RenderError> {
    render(None, source.into(), query, extension, sidecar, encoder).map_err(RenderError)
}

impl Config {
    /// [`render_bytes`] with this config's presets, limits and watermarks. It blocks while it fetches
    /// a watermark, so it must not be called from async code.
    pub fn render_bytes(
        &self,
        source: Vec<u8>,
        query: &str,
        extension: &str,
        sidecar: &[u8],
        encoder: AvifEncoder,
    ) -> Result<Bytes, RenderError> {
        render(Some(self), source.into(), query, extension, sidecar, encoder).map_err(RenderError)
    }
}

enum Fetched<'a> {
    Mark(Mark, Bytes, Box<Source>),
    Text(&'a Text),
}

fn render(
    config: Option<&Config>,
    bytes: Bytes,
    query: &str,
    extension: &str,
    sidecar: &[u8],
    encoder: AvifEncoder,
) -> Result<Bytes, Failure> {
    let (no_presets, mut limits) = (
        Presets::default(),
        config.map_or_else(Limits::default, |config| config.limits.pictures()),
    );
    limits.pdf = true;
    let rules = Rules::trusting(
        config.map_or(&no_presets, |config| &config.presets),
        limits.max_output_side,
    );
    let asked = parse_uniform(query.trim_start_matches('?'), &rules)?;
    let mut transform = asked.transform;
    (transform.keep_copyright, transform.wide_gamut) =
        (asked.keep_copyright == Some(true), asked.wide_gamut == Some(true));
    let source = Source::probe(&bytes, &limits)?;
    let focal =
        focalis_origin::sidecar_focal(sidecar).map(|point| Point { x: point.x, y: point.y });
    let fetched = asked
        .layers
        .iter()
        .map(|layer| fetch(layer, config, &limits))
        .collect::<Result<Vec<_>, _>>()?;
    let overlays: Vec<_> = fetched.iter().map(Fetched::overlay).collect();
    let plan_for = |transform: &Transform| {
        Plan::overlaid(transform, &source, focal, Accepted::default(), &limits, &overlays)
    };
    if matches!(transform.format, Format::Auto { .. }) {
        let stays_svg = extension.eq_ignore_ascii_case("svg")
            && plan_for(&transform)?.0.passthrough() == Some("image/svg+xml");
        let named = parse_uniform(&format!("format={extension}"), &rules)
            .ok()
            .filter(|_| !extension.is_empty());
        transform.format = (named.map(|named| named.transform.format).or(stays_svg.then_some(Format::Original))).ok_or_else(|| {
            Failure::bad_parameter("name the output .avif, .webp, .jpg, .png, .gif or .json, or put format= in the query")
        })?;
    }
    let mut renderer = Renderer::new(encoder);
    let (mut plan, mut layers) = plan_for(&transform)?;
    if plan.is_survey() {
        let border = renderer.render(Job::new(&bytes, &source, &plan))?.bytes;
        (plan, layers) = plan_for(&transform.after_survey(&border)?)?;
    }
    let marks = fetched.iter().filter_map(|it| {
        if let Fetched::Mark(_, bytes, source) = it { Some((bytes, source)) } else { None }
    });
    for ((plan, stamp), (bytes, source)) in layers.iter_mut().flat_map(Layers::stamps).zip(marks) {
        *stamp = Some(renderer.render(Job::new(bytes, source, &plan))?.bytes);
    }
    let mut job = Job::new(&bytes, &source, &plan);
    job.layers = layers.as_ref();
    Ok(produce(&mut renderer, job, focal)?.0)
}

impl Fetched<'_> {
    fn overlay(&self) -> Overlay<'_> {
        match self {
            Self::Mark(mark, bytes, source) => {
                Overlay::Mark { mark: *mark, source, digest: blake3::hash(bytes).into() }
            }
            Self::Text(text) => Overlay::Text(text),
        }
    }
}

fn fetch<'a>(
    layer: &'a Layer,
    config: Option<&Config>,
    limits: &Limits,
) -> Result<Fetched<'a>, Failure> {
    let (name, config) = match (layer, config) {
        (Layer::Text(text), _) => return Ok(Fetched::Text(text)),
        (Layer::Named(name), Some(config)) => {
            (config.watermark_named(name).map_err(Failure::bad_parameter)?, config)
        }
        _ => {
            return Err(Failure::bad_parameter(
                "watermark needs a config that has it: give --config",
            ));
        }
    };
    let (watermark, runtime) = (
        &config.watermarks[name],
        tokio::runtime::Builder::new_current_thread().enable_all().build(),
    );
    let fetching = async {
        let origin = Site::origin(&watermark.origin, config, &Gates::new(&config.limits))
            .map_err(|error| Failure::bad_parameter(error.0))?
            .origin;
        match origin.fetch(Request::new(&watermark.source, &[], None)).await? {
            Answer::Found(body, _) => Ok((Source::probe(&body.bytes, limits)?, body.bytes)),
            _ => Err(Failure::no_such_image()),
        }
    };
    let (source, bytes) = runtime
        .map_err(|_| Failure::internal())?
        .block_on(fetching)
        .map_err(Failure::of_watermark)?;
    Ok(Fetched::Mark(watermark.mark, bytes, source.into()))
}
