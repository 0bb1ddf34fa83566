//! The edge's transformation, on bytes in hand.

use bytes::Bytes;
use focalis_core::{Accepted, AvifEncoder, Format, Job, Limits, Plan, Point, Renderer, Source};

use crate::url::dialect::{Presets, Rules, parse_uniform};
use crate::wire::failure::Failure;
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
    let render = || {
        let (bytes, limits) = (Bytes::from(source), Limits::default());
        let presets = Presets::default();
        let rules = Rules::trusting(&presets, limits.max_output_side);
        let parse = |query: &str| parse_uniform(query, &rules).map(|asked| asked.transform);
        let mut transform = parse(query.trim_start_matches('?'))?;
        let source = Source::probe(&bytes, &limits)?;
        let focal =
            focalis_origin::sidecar_focal(sidecar).map(|point| Point { x: point.x, y: point.y });
        let plan_for =
            |transform: &_| Plan::new(transform, &source, focal, Accepted::default(), &limits);
        if matches!(transform.format, Format::Auto { .. }) {
            let stays_svg = extension.eq_ignore_ascii_case("svg")
                && plan_for(&transform)?.passthrough() == Some("image/svg+xml");
            let named =
                parse(&format!("format={extension}")).ok().filter(|_| !extension.is_empty());
            transform.format = (named.map(|named| named.format).or(stays_svg.then_some(Format::Original))).ok_or_else(|| {
                Failure::bad_parameter("name the output .avif, .webp, .jpg, .png, .gif or .json, or put format= in the query")
            })?;
        }
        let plan = plan_for(&transform)?;
        Ok(produce(&mut Renderer::new(encoder), Job::new(&bytes, &source, &plan), focal)?.0)
    };
    render().map_err(RenderError)
}
