//! Blur, sharpening, padding and flattening, on the resized picture.

use fast_image_resize::FilterType;
use image::{DynamicImage, ImageBuffer};

use crate::fit::Framing;
use crate::geometry::Size;
use crate::raster::{Layout, Raster, map_pixels, over};
use crate::resize::Resizer;
use crate::source::Source;
use crate::transform::Transform;

/// Wider blurs are made on a smaller copy, so that their cost does not grow with sigma.
const WIDEST_KERNEL_SIGMA: f32 = 4.0;
const WHITE: [u8; 4] = [255; 4];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Effects {
    /// Sigmas in hundredths of a pixel.
    blur: u16,
    sharpen: u16,
    /// `None` where it would not show.
    background: Option<[u8; 4]>,
}

impl Effects {
    pub(crate) const NONE: Self = Self { blur: 0, sharpen: 0, background: None };

    /// `opaque` is for a format without alpha, where white lies behind everything.
    pub(crate) fn new(
        transform: &Transform,
        source: &Source,
        framing: &Framing,
        opaque: bool,
    ) -> Self {
        let hundredths = |sigma: f32, most: f32| (sigma.clamp(0.0, most) * 100.0).round() as u16;
        let background = transform.background.unwrap_or_default();
        let background = if opaque { over(background, WHITE) } else { background };
        let shows = background[3] > 0 && (source.header.alpha || framing.is_padded());
        Self {
            blur: hundredths(transform.blur, Transform::MAX_BLUR),
            sharpen: hundredths(transform.sharpen, Transform::MAX_SHARPEN),
            background: shows.then_some(background),
        }
    }

    /// Takes sRGB pixels and gives them with straight alpha, on a canvas of size `canvas`.
    pub(crate) fn apply(&self, mut raster: Raster, canvas: Size, resizer: &mut Resizer) -> Raster {
        if self.blur > 0 {
            raster = blur(raster.premultiplied(), f32::from(self.blur) / 100.0, resizer);
        }
        if self.sharpen > 0 {
            raster = sharpen(raster.premultiplied(), f32::from(self.sharpen) / 100.0, resizer);
        }
        raster = raster.straight();
        if raster.size != canvas {
            raster = pad(&raster.into_rgba(), canvas);
        }
        match self.background {
            Some(background) => flatten(raster, background),
            None => raster,
        }
    }
}

pub(crate) fn flatten_on_white(raster: Raster) -> Raster {
    flatten(raster, WHITE)
}

fn flatten(raster: Raster, background: [u8; 4]) -> Raster {
    if raster.layout != Layout::Rgba {
        return raster;
    }
    Raster { data: map_pixels(&raster.data, |pixel| over(pixel, background)), ..raster }
}

fn pad(content: &Raster, size: Size) -> Raster {
    let mut canvas = Raster::blank(size, Layout::Rgba);
    let (x, y) = ((size.width - content.size.width) / 2, (size.height - content.size.height) / 2);
    for (dst, src) in canvas.rows_in_mut(content.size.at(x, y)).zip(content.rows()) {
        dst.copy_from_slice(src);
    }
    canvas
}

fn blur(raster: Raster, sigma: f32, resizer: &mut Resizer) -> Raster {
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

/// An unsharp mask: adds the picture's difference from its blur.
fn sharpen(mut raster: Raster, sigma: f32, resizer: &mut Resizer) -> Raster {
    let blurred = blur(raster.clone(), sigma, resizer);
    for (value, soft) in raster.data.iter_mut().zip(&blurred.data) {
        *value = (2 * i16::from(*value) - i16::from(*soft)).clamp(0, 255) as u8;
    }
    raster
}
