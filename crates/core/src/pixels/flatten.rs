//! Putting a colour behind the picture.

use super::channels::map_pixels;
use crate::model::raster::{Layout, Raster};
use crate::model::rgba::over;

/// Gives straight alpha, with a background or without.
pub(crate) fn apply(raster: Raster, background: Option<[u8; 4]>) -> Raster {
    let raster = raster.straight();
    match background {
        Some(background) if raster.layout == Layout::Rgba => {
            Raster { data: map_pixels(&raster.data, |pixel| over(pixel, background)), ..raster }
        }
        _ => raster,
    }
}
