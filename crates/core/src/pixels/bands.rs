//! Resizing a picture that comes a row at a time, without ever holding all of it.

use super::resize::{LOBES, Resizer};
use crate::model::geometry::{Area, Rect, Size};
use crate::model::raster::{Layout, Raster};

/// With less, working out the filter anew for each band takes longer than is saved.
pub(crate) const BAND_BYTES: usize = 5 << 19;
/// Of the result. Bands overlap by the filter's length, so thinner ones would be mostly overlap.
const FEWEST_ROWS: u32 = 16;

/// [`Resizer::resize`] of a picture that is `width` wide. `read` fills in its next row, from the top,
/// and is not asked for those under the window.
pub(crate) fn resize_in_bands(
    width: u32,
    layout: Layout,
    window: Rect,
    size: Size,
    mut read: impl FnMut(&mut [u8]) -> Option<()>,
) -> Option<Raster> {
    let stride = width as usize * layout.channels();
    let step = f64::from(window.height) / f64::from(size.height);
    let reach = LOBES as f64 * step.max(1.0);
    let rows_per_band = (((BAND_BYTES / stride) as f64 / step) as u32).max(FEWEST_ROWS);
    let most_held = ((f64::from(rows_per_band) * step + 2.0 * reach) as u32 + 3).min(window.height);
    let mut band = Raster::blank(Size::new(width, most_held), layout);
    (0..window.y).try_for_each(|_| read(&mut band.data[..stride]))?;

    let mut resized = Vec::with_capacity(size.area() as usize * layout.channels());
    // The window's rows that are in the band.
    let (mut resizer, mut held) = (Resizer::default(), 0..0);
    for first in (0..size.height).step_by(rows_per_band as usize) {
        let rows = rows_per_band.min(size.height - first);
        let (top, height) = (f64::from(first) * step, f64::from(rows) * step);
        let needed =
            (top - reach) as u32..((top + height + reach).ceil() as u32).min(window.height);
        let offset = |row: u32, start: u32| (row - start) as usize * stride;
        band.data.copy_within(offset(needed.start, held.start)..offset(held.end, held.start), 0);
        let new = offset(held.end, needed.start)..offset(needed.end, needed.start);
        band.data[new].chunks_exact_mut(stride).try_for_each(&mut read)?;
        held = needed;

        let seen = Size::new(window.width, held.end - held.start).at(window.x, 0);
        let part = Area { y: top - f64::from(held.start), height, ..seen.into() };
        resized.extend(resizer.resize_part(&band, seen, part, Size::new(size.width, rows)).data);
    }
    Some(Raster::new(size, layout, resized))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bands_give_what_the_whole_picture_gives() {
        let mut random = fastrand::Rng::with_seed(5);
        // So wide that a band has few rows.
        let whole = Size::new(20_000, 300);
        for layout in [Layout::Grey, Layout::Rgb, Layout::Premultiplied] {
            let mut picture = Raster::blank(whole, layout);
            random.fill(&mut picture.data);
            for round in 0..40 {
                let extent = Size::new(random.u32(1..100), random.u32(1..=300));
                let window = extent.at(random.u32(..50), random.u32(..=300 - extent.height));
                let height = if round == 0 { extent.height } else { random.u32(1..400) };
                let (size, mut rows) = (Size::new(random.u32(1..60), height), picture.rows());
                let read = |row: &mut [u8]| rows.next().map(|next| row.copy_from_slice(next));
                let banded = resize_in_bands(whole.width, layout, window, size, read).unwrap();
                let direct = Resizer::default().resize(&picture, window.into(), size);
                let worst = banded.data.iter().zip(&direct.data).map(|(a, b)| a.abs_diff(*b)).max();
                assert!(worst <= Some(2), "{window:?} to {size:?}: {worst:?}");
            }
        }
    }
}
