//! Putting the picture in the middle of a clear canvas.

use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};

pub(crate) fn apply(raster: Raster, size: Size) -> Raster {
    if raster.size == size {
        return raster;
    }
    let content = raster.into_rgba();
    let mut canvas = Raster::blank(size, Layout::Rgba);
    let (x, y) = ((size.width - content.size.width) / 2, (size.height - content.size.height) / 2);
    for (dst, src) in canvas.rows_in_mut(content.size.at(x, y)).zip(content.rows()) {
        dst.copy_from_slice(src);
    }
    canvas
}
