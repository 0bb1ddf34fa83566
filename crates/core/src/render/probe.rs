//! Reading a source's header. It is here because a drawing that names no size is measured with
//! the pictures inside it, and those may have to be rendered.

use super::{Job, Renderer};
use crate::decode;
use crate::encode::AvifEncoder;
use crate::model::error::Result;
use crate::model::limits::Limits;
use crate::model::source::Source;
use crate::model::transform::{Accepted, Encoding, Format, Transform};
use crate::plan::Plan;

impl Source {
    /// Recognises the bytes, checks the limits and that the file's structure is whole. It decodes
    /// no pixels.
    pub fn probe(bytes: &[u8], limits: &Limits) -> Result<Self> {
        decode::probe(bytes, limits, embedded_to_png)
    }
}

/// Renders a picture inside a drawing as a plain PNG, which the SVG renderer can take.
pub(super) fn embedded_to_png(bytes: Vec<u8>, source: &Source) -> Result<Vec<u8>> {
    let to_png = Transform { format: Format::Exact(Encoding::Png), ..Transform::default() };
    let plan = Plan::new(&to_png, source, None, Accepted::default(), &source.limits)?;
    let png =
        Renderer::new(AvifEncoder::default()).render(Job::new(&bytes.into(), source, &plan))?;
    Ok(png.bytes.into())
}
