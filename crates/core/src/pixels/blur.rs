//! Gaussian blur.

use fast_image_resize::FilterType;
use image::{DynamicImage, ImageBuffer};

use super::resize::Resizer;
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};
use crate::plan::effects::{Sigma, WIDEST_KERNEL_SIGMA};

pub(crate) fn apply(raster: Raster, sigma: Sigma, resizer: &mut Resizer) -> Raster {
    let Some(sigma) = sigma.pixels() else { return raster };
    blurred(raster.premultiplied(), sigma, resizer)
}

pub(super) fn blurred(raster: Raster, sigma: f32, resizer: &mut Resizer) -> Raster {
    if sigma <= WIDEST_KERNEL_SIGMA {
        return gaussian(raster, sigma);
    }
    let (size, shrink) = (raster.size, WIDEST_KERNEL_SIGMA / sigma);
    let small_size = size.scaled(shrink.into());
    let small = resizer.resize_with(FilterType::Bilinear, &raster, size.whole().into(), small_size);
    // The tent filter, down and up again, has already added a variance of a sixth each way.
    let small = gaussian(small, (WIDEST_KERNEL_SIGMA.powi(2) - 1.0 / 3.0).sqrt());
    resizer.resize_with(FilterType::Bilinear, &small, small_size.whole().into(), size)
}

fn gaussian(raster: Raster, sigma: f32) -> Raster {
    let Raster { size, layout, data } = raster;
    let Size { width, height } = size;
    let image = match layout {
        Layout::Grey => ImageBuffer::from_raw(width, height, data).map(DynamicImage::ImageLuma8),
        Layout::Rgb => ImageBuffer::from_raw(width, height, data).map(DynamicImage::ImageRgb8),
        _ => ImageBuffer::from_raw(width, height, data).map(DynamicImage::ImageRgba8),
    };
    let blurred = image.expect("a raster's length matches its size").blur(sigma);
    Raster::new(size, layout, blurred.into_bytes())
}
