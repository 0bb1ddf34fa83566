//! Putting the picture in the middle of a canvas that is clear, or that shows it large and blurred.

use fast_image_resize::FilterType;

use super::blur::blurred;
use super::resize::Resizer;
use crate::model::geometry::{Area, Size};
use crate::model::raster::{Layout, Raster};

/// The backdrop is blurred while its longer side is this long, by a twenty-fifth of that.
const BACKDROP_SIDE: f64 = 100.0;
const BACKDROP_SIGMA: f32 = 4.0;

pub(crate) fn apply(raster: Raster, size: Size, is_blurred: bool, resizer: &mut Resizer) -> Raster {
    if raster.size == size {
        return raster;
    }
    let (mut canvas, content) = match is_blurred {
        true => (backdrop(&raster, size, resizer).straight(), raster.straight()),
        false => (Raster::blank(size, Layout::Rgba), raster.into_rgba()),
    };
    let (x, y) = ((size.width - content.size.width) / 2, (size.height - content.size.height) / 2);
    for (dst, src) in canvas.rows_in_mut(content.size.at(x, y)).zip(content.rows()) {
        dst.copy_from_slice(src);
    }
    canvas
}

fn backdrop(raster: &Raster, size: Size, resizer: &mut Resizer) -> Raster {
    let (own, wanted) = (raster.size.floats(), size.floats());
    let scale = (own.0 / wanted.0).min(own.1 / wanted.1);
    let (width, height) = (wanted.0 * scale, wanted.1 * scale);
    let cover = Area {
        x: (own.0 - width).max(0.0) / 2.0,
        y: (own.1 - height).max(0.0) / 2.0,
        width,
        height,
    };
    let small = size.scaled(BACKDROP_SIDE / f64::from(size.longest()));
    let backdrop = resizer.resize_with(FilterType::Bilinear, raster, cover, small).premultiplied();
    let backdrop = blurred(backdrop, BACKDROP_SIGMA, resizer);
    resizer.resize_with(FilterType::CatmullRom, &backdrop, small.whole().into(), size)
}
