//! Resampling of a window, which may lie between pixels.

use std::sync::LazyLock;

use fast_image_resize::images::{TypedCroppedImage, TypedImage, TypedImageRef};
use fast_image_resize::pixels::{U8, U8x3, U8x4};
use fast_image_resize::{Filter, FilterType, PixelTrait, ResizeAlg, ResizeOptions};

use crate::model::geometry::{Area, Rect, Size};
use crate::model::raster::{Layout, Raster};
use crate::plan::memory::KEPT_SCRATCH;

pub(super) const LOBES: usize = 3;
/// Turning a plane takes a second copy of the first pass, for which the estimates allow this much.
const MOST_TURNED_BYTES: u64 = 6 << 20;

#[derive(Default)]
pub(crate) struct Resizer {
    inner: fast_image_resize::Resizer,
}

impl Resizer {
    /// Lanczos. Pixels outside the window have no part in the result.
    pub(crate) fn resize(&mut self, src: &Raster, window: Area, size: Size) -> Raster {
        self.resize_with(lanczos_filter(), src, window, size)
    }

    /// A part of what resizing a larger window would give, of which `seen` is all that is in reach.
    /// Alpha must be premultiplied.
    pub(super) fn resize_part(
        &mut self,
        src: &Raster,
        seen: Rect,
        part: Area,
        size: Size,
    ) -> Raster {
        let convolve = match src.layout.channels() {
            1 => Self::convolve_within::<U8>,
            3 => Self::convolve_within::<U8x3>,
            _ => Self::convolve_within::<U8x4>,
        };
        convolve(self, lanczos_filter(), src, seen, part, size)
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
            Layout::Grey => self.convolve_plane(filter, src, window, size),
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

    /// On one channel, filtering down the columns is several times as quick as along the rows. So
    /// the plane is turned for its second pass, and turned back. The result is the same.
    fn convolve_plane(
        &mut self,
        filter: FilterType,
        src: &Raster,
        window: Area,
        size: Size,
    ) -> Raster {
        let hull = window.hull(src.size);
        let halfway = Size::new(hull.width, size.height);
        let is_worth_turning = hull.width.min(size.width).min(size.height) >= 32
            && halfway.area().max(size.area()) <= MOST_TURNED_BYTES;
        if !is_worth_turning {
            return self.convolve::<U8>(filter, src, window, size);
        }
        let columns = Area { x: hull.x.into(), width: hull.width.into(), ..window };
        let turned = transposed(&self.convolve::<U8>(filter, src, columns, halfway));
        let rows =
            Area { y: window.x - columns.x, height: window.width, ..turned.size.whole().into() };
        let resized =
            self.convolve::<U8>(filter, &turned, rows, Size::new(size.height, size.width));
        drop(turned);
        transposed(&resized)
    }

    fn convolve<P: PixelTrait>(
        &mut self,
        filter: FilterType,
        src: &Raster,
        window: Area,
        size: Size,
    ) -> Raster {
        self.convolve_within::<P>(filter, src, window.hull(src.size), window, size)
    }

    fn convolve_within<P: PixelTrait>(
        &mut self,
        filter: FilterType,
        src: &Raster,
        hull: Rect,
        window: Area,
        size: Size,
    ) -> Raster {
        const WELL_FORMED: &str = "a raster's length matches its size";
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

fn lanczos_filter() -> FilterType {
    let filter = Filter::new("Lanczos3", lanczos, LOBES as f64);
    FilterType::Custom(filter.expect("the support is positive"))
}

/// From a table: the sines for one picture's coefficients would take a millisecond or more.
fn lanczos(x: f64) -> f64 {
    const STEPS: usize = 1024;
    static TABLE: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { x.sin() / x };
        let angles =
            (0..=LOBES * STEPS).map(|step| step as f64 / STEPS as f64 * std::f64::consts::PI);
        angles.map(|angle| sinc(angle) * sinc(angle / LOBES as f64)).collect()
    });
    let place = x.abs() * STEPS as f64;
    let step = place as u32;
    match TABLE.get(step as usize..) {
        Some([before, after, ..]) => before + (after - before) * (place - f64::from(step)),
        _ => 0.0,
    }
}

/// A plane of at least 8×8, turned over its diagonal in blocks of eight words.
fn transposed(src: &Raster) -> Raster {
    /// Rows read together, so that each line of the cache is written at once.
    const BAND: usize = 64;
    let (width, height) = (src.size.width as usize, src.size.height as usize);
    let mut dst = Raster::blank(Size::new(src.size.height, src.size.width), Layout::Grey);
    for band in (0..height).step_by(BAND) {
        // The last blocks overlap those before them.
        for x in (0..width).step_by(8).map(|x| x.min(width - 8)) {
            for y in (band..height.min(band + BAND)).step_by(8).map(|y| y.min(height - 8)) {
                let from = &src.data[y * width + x..][..7 * width + 8];
                let mut words: [u64; 8] = std::array::from_fn(|row| {
                    u64::from_le_bytes(*from[row * width..].first_chunk().expect("eight bytes"))
                });
                swap_corners::<1>(&mut words, 0x00ff_00ff_00ff_00ff);
                swap_corners::<2>(&mut words, 0x0000_ffff_0000_ffff);
                swap_corners::<4>(&mut words, 0x0000_0000_ffff_ffff);
                let to = &mut dst.data[x * height + y..][..7 * height + 8];
                for (row, word) in words.iter().enumerate() {
                    to[row * height..][..8].copy_from_slice(&word.to_le_bytes());
                }
            }
        }
    }
    dst
}

/// In each square of twice this side, exchanges the top right quarter with the bottom left.
fn swap_corners<const SIDE: usize>(rows: &mut [u64; 8], left_halves: u64) {
    for n in 0..4 {
        let top = n / SIDE * 2 * SIDE + n % SIDE;
        let difference = (rows[top] >> (8 * SIDE) ^ rows[top + SIDE]) & left_halves;
        rows[top] ^= difference << (8 * SIDE);
        rows[top + SIDE] ^= difference;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turned_plane_and_a_tabled_kernel_give_what_the_library_gives() {
        let (mut random, mut resizer) = (fastrand::Rng::with_seed(3), Resizer::default());
        for _ in 0..40 {
            let [whole, size] =
                [(); 2].map(|()| Size::new(random.u32(40..200), random.u32(40..200)));
            let mut plane = Raster::blank(whole, Layout::Grey);
            random.fill(&mut plane.data);
            let window = Area::from(whole.whole()).scaled(0.9, 0.8).moved(random.f64() * 4.0, 2.5);
            let direct = resizer.convolve::<U8>(FilterType::Lanczos3, &plane, window, size);
            let resized = resizer.resize(&plane, window, size);
            let differences = || resized.data.iter().zip(&direct.data).map(|(a, b)| a.abs_diff(*b));
            assert!(differences().all(|difference| difference <= 1));
            assert!(
                differences().filter(|difference| *difference > 0).count()
                    < direct.data.len() / 100
            );
        }
    }
}
