//! Resampling of a window, which may lie between pixels.

use fast_image_resize::images::{TypedCroppedImage, TypedImage, TypedImageRef};
use fast_image_resize::pixels::{U8, U8x3, U8x4};
use fast_image_resize::{FilterType, PixelTrait, ResizeAlg, ResizeOptions};

use crate::model::geometry::{Area, Size};
use crate::model::raster::{Layout, Raster};
use crate::plan::memory::KEPT_SCRATCH;

#[derive(Default)]
pub(crate) struct Resizer {
    inner: fast_image_resize::Resizer,
}

impl Resizer {
    /// Lanczos. Pixels outside the window have no part in the result.
    pub(crate) fn resize(&mut self, src: &Raster, window: Area, size: Size) -> Raster {
        self.resize_with(FilterType::Lanczos3, src, window, size)
    }

    pub(crate) fn resize_with(
        &mut self,
        filter: FilterType,
        src: &Raster,
        window: Area,
        size: Size,
    ) -> Raster {
        let hull = window.hull(src.size);
        if hull.size() == size && Area::from(hull) == window {
            return src.cropped(hull);
        }
        let resized = match src.layout {
            Layout::Grey => self.convolve::<U8>(filter, src, window, size),
            Layout::Rgb => self.convolve::<U8x3>(filter, src, window, size),
            Layout::Premultiplied | Layout::Cmyk => {
                self.convolve::<U8x4>(filter, src, window, size)
            }
            Layout::Rgba => {
                let window = window.moved(-f64::from(hull.x), -f64::from(hull.y));
                self.convolve::<U8x4>(filter, &src.cropped(hull).premultiplied(), window, size)
            }
        };
        if self.inner.size_of_internal_buffers() as u64 > KEPT_SCRATCH {
            self.inner.reset_internal_buffers();
        }
        resized
    }

    fn convolve<P: PixelTrait>(
        &mut self,
        filter: FilterType,
        src: &Raster,
        window: Area,
        size: Size,
    ) -> Raster {
        const WELL_FORMED: &str = "a raster's length matches its size";
        let hull = window.hull(src.size);
        // Rounding must not push the far edge past the hull, which the resizer refuses.
        let inside = |start: f64, length: f64, first: u32, side: u32| {
            let start = (start - f64::from(first)).clamp(0.0, f64::from(side) - 1e-6);
            let room = f64::from(side) - start;
            (start, length.min(if start == 0.0 { room } else { room - 1e-9 }))
        };
        let (left, width) = inside(window.x, window.width, hull.x, hull.width);
        let (top, height) = inside(window.y, window.height, hull.y, hull.height);
        let options = ResizeOptions::new()
            .resize_alg(ResizeAlg::Convolution(filter))
            .use_alpha(false)
            .crop(left, top, width, height);

        let src_image = TypedImageRef::<P>::from_buffer(src.size.width, src.size.height, &src.data)
            .expect(WELL_FORMED);
        let src_view =
            TypedCroppedImage::from_ref(&src_image, hull.x, hull.y, hull.width, hull.height)
                .expect("the hull is inside the raster");
        let mut dst = Raster::blank(size, src.layout);
        let mut dst_image = TypedImage::<P>::from_buffer(size.width, size.height, &mut dst.data)
            .expect(WELL_FORMED);
        self.inner
            .resize_typed(&src_view, &mut dst_image, &options)
            .expect("the window is inside its hull");
        dst
    }
}

/// Averages each 2×2 block of a plane, as decoding a JPEG at half the scale would.
pub(crate) fn halve(src: &Raster) -> Raster {
    let mut dst = Raster::blank(src.size.halved(), Layout::Grey);
    let (src_stride, dst_stride) = (src.stride(), dst.stride());
    let pair_sum = |pair: &[u8; 2]| {
        let both = u16::from_ne_bytes(*pair);
        (both & 0xff) + (both >> 8)
    };
    for (dst_row, rows) in
        dst.data.chunks_exact_mut(dst_stride).zip(src.data.chunks(2 * src_stride))
    {
        let (upper, upper_rest) = rows[..src_stride].as_chunks::<2>();
        let (lower, lower_rest) = rows[rows.len() - src_stride..].as_chunks::<2>();
        for ((mean, above), below) in dst_row.iter_mut().zip(upper).zip(lower) {
            *mean = ((pair_sum(above) + pair_sum(below) + 2) >> 2) as u8;
        }
        if let ([above], [below]) = (upper_rest, lower_rest) {
            dst_row[dst_stride - 1] = above.midpoint(*below);
        }
    }
    dst
}
