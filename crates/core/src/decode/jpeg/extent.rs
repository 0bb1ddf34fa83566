//! Which part of a JPEG is decoded for a demand, and in which form.

use super::segments::Structure;
use crate::decode::part::Demand;
use crate::model::geometry::{Rect, Size};

/// Cropping starts on this grid, which suits every sampling and scale.
const GRID: u32 = 32;

pub(super) struct Extent {
    /// What to decode if the pixels are packed. Planes are always whole.
    pub(super) part: Rect,
    /// The chroma step, if planes are the better form. They must also be YCbCr.
    pub(super) planes: Option<(u8, u8)>,
}

impl Extent {
    pub(super) fn of(jpeg: &Structure<'_>, demand: &Demand) -> Self {
        // libjpeg-turbo gives planes and crops only for the usual samplings.
        let chroma_step = jpeg.chroma_step();
        let can_crop = chroma_step.is_some() || matches!(jpeg.components[..], [(_, 0x11)]);
        let part = if can_crop { with_border(demand.window, jpeg.size) } else { jpeg.size.whole() };
        // Rows above a crop cost most of their decoding either way.
        let crop_saves_more =
            part.size().area() * 4 < jpeg.size.area() || part.bottom() * 3 < jpeg.size.height * 2;
        Self { part, planes: chroma_step.filter(|_| demand.planar && !crop_saves_more) }
    }
}

/// The border keeps chroma upsampling right at the window's edge, and lets the windows of a
/// `srcset`, which differ by rounding, share a decode.
fn with_border(window: Rect, size: Size) -> Rect {
    let start = |edge: u32| edge.saturating_sub(GRID / 2) / GRID * GRID;
    let end = |edge: u32, side: u32| (edge + GRID / 2).next_multiple_of(GRID).min(side);
    let (x, y) = (start(window.x), start(window.y));
    Size::new(end(window.right(), size.width) - x, end(window.bottom(), size.height) - y).at(x, y)
}
