//! Decoding with libjpeg-turbo, at the scale and in the form that a render needs.

use std::sync::Arc;

use super::segments::Structure;
use super::{Attempt, uninvert_inks};
use crate::decode::part::{DecodedPart, Demand, Pixels};
use crate::ffi::turbojpeg::Decompressor;
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::raster::Layout;
use crate::pixels::colour::Profile;
use crate::plan::scale::jpeg_eighths_for;

/// Cropping starts on this grid, which suits every sampling and scale.
const GRID: u32 = 32;

pub(super) fn decode(
    bytes: &[u8],
    jpeg: &Structure<'_>,
    demand: &Demand,
    profile: Arc<Profile>,
    is_cut: bool,
) -> Result<Attempt> {
    let eighths = jpeg_eighths_for(demand.scale);
    let decompressor = Decompressor::open(bytes, eighths, is_cut)?;
    if decompressor.size() != jpeg.size {
        return Err(Error::damaged("JPEG", "its frame header is broken"));
    }
    let (whole, scale) = (jpeg.size.whole(), f64::from(eighths) / 8.0);
    // libjpeg-turbo gives planes and crops only for the usual samplings.
    let chroma_step = jpeg.chroma_step();
    let can_crop = chroma_step.is_some() || matches!(jpeg.components[..], [(_, 0x11)]);
    let attempt = |pixels, covers| Attempt {
        part: DecodedPart { pixels, profile, covers, scale, mended: false },
        is_sure: !decompressor.has_warned(),
    };
    let part = if can_crop { with_border(demand.window, jpeg.size) } else { whole };
    // Planes cannot be cropped. Rows above a crop cost most of their decoding either way.
    let crop_saves_more =
        part.size().area() * 4 < jpeg.size.area() || part.bottom() * 3 < whole.height * 2;

    if let Some((across, down)) = chroma_step
        && demand.planar
        && !crop_saves_more
        && decompressor.is_ycbcr()
    {
        let chroma_step = (across.into(), down.into());
        let pixels = Pixels::Planar { planes: decompressor.planes()?, chroma_step };
        return Ok(attempt(pixels, whole));
    }
    let layout = match jpeg.components.len() {
        1 => Layout::Grey,
        3 => Layout::Rgb,
        _ => Layout::Cmyk,
    };
    let mut raster = decompressor.packed(layout, part)?;
    if layout == Layout::Cmyk {
        uninvert_inks(&mut raster.data);
    }
    Ok(attempt(Pixels::Packed(raster), part))
}

/// The border keeps chroma upsampling right at the window's edge, and lets the windows of a
/// `srcset`, which differ by rounding, share a decode.
fn with_border(window: Rect, size: Size) -> Rect {
    let start = |edge: u32| edge.saturating_sub(GRID / 2) / GRID * GRID;
    let end = |edge: u32, side: u32| (edge + GRID / 2).next_multiple_of(GRID).min(side);
    let (x, y) = (start(window.x), start(window.y));
    Size::new(end(window.right(), size.width) - x, end(window.bottom(), size.height) - y).at(x, y)
}
