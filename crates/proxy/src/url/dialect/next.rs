//! Next.js's `/_next/image`, and Vercel's copy of it.

use focalis_core::Transform;

use crate::url::value::Parameters;
use crate::wire::failure::Failure;

/// Any width is taken, since a site's list of sizes lives in its own config.
pub(super) fn parse(query: &str) -> Result<Transform, Failure> {
    let parameters = Parameters::of(query);
    let mut asked = Transform::default();
    let width = parameters
        .get(&["w"])
        .ok_or_else(|| Failure::bad_parameter("w is required: the width in pixels"))?;
    asked.width = Some(width.foreign_side()?);
    asked.quality = parameters.read(&["q"], |value| value.quality())?.unwrap_or(asked.quality);
    Ok(asked)
}
