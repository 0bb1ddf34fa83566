//! Halving the chroma of coloured text with little loss.
//!
//! Luma is not quite brightness, so a pixel that gets its neighbours' chroma also comes out darker
//! or lighter, and that shows more than the colour does. Here such a pixel is given the luma that
//! restores its brightness. libwebp's sharp conversion does much the same in several times as long.

use crate::model::raster::{Layout, Raster};
use crate::model::ycbcr::{Chroma, Ycbcr};
use crate::pixels::colour::srgb_to_linear;
use crate::pixels::resize::halve;

/// A smaller change of chroma hardly moves the brightness.
const LEAST_SHIFT: u8 = 3;

/// The root mean square of what halving takes from the chroma of visible pixels, in levels. Red
/// against green counts for more than blue.
pub(super) fn loss(raster: &Raster) -> f32 {
    match raster.layout {
        Layout::Grey => 0.0,
        Layout::Rgb => loss_of::<3>(raster),
        _ => loss_of::<4>(raster),
    }
}

fn loss_of<const N: usize>(raster: &Raster) -> f32 {
    let (mut sum, mut blocks) = (0.0, 0.0f64);
    // Every third pair of rows.
    for (upper, lower) in raster.rows().zip(raster.rows().skip(1)).step_by(6) {
        let [upper, lower] = [upper, lower].map(|row| row.as_chunks::<N>().0.as_chunks::<2>().0);
        blocks += upper.len() as f64;
        for ([a, b], [c, d]) in upper.iter().zip(lower) {
            let block = [a, b, c, d];
            if block == [a; 4] || block.iter().any(|pixel| pixel.get(3).is_some_and(|a| *a < 128)) {
                continue;
            }
            for (channel, weight) in [(0, 1.0), (2, 0.3)] {
                let chroma = block.map(|pixel| {
                    let [r, g, b] = [0, 1, 2].map(|i| f32::from(pixel[i]));
                    f32::from(pixel[channel]) - (0.299 * r + 0.587 * g + 0.114 * b)
                });
                let mean = chroma.iter().sum::<f32>() / 4.0;
                let variance = chroma.iter().map(|value| (value - mean).powi(2)).sum::<f32>() / 4.0;
                sum += f64::from(weight * variance);
            }
        }
    }
    (sum / blocks.max(1.0)).sqrt() as f32
}

pub(super) fn planes(rgb: &Raster) -> Ycbcr {
    let [mut luma, cb, cr] = Ycbcr::from_raster(rgb, Chroma::Full).planes;
    let halved = [&cb, &cr].map(sharply_halved);
    let light: [f32; 256] = std::array::from_fn(|level| srgb_to_linear(level as f32 / 255.0));
    let brightness = |[r, g, b]: [i32; 3]| {
        let light = |level: i32| light[level.clamp(0, 255) as usize];
        0.25 * light(r) + 0.68 * light(g) + 0.07 * light(b)
    };
    let [mut blue, mut red] = halved.each_ref().map(Doubler::new);
    let mut shifted = vec![0u8; luma.stride()];
    let rows = luma.rows_in_mut(rgb.size.whole()).zip(rgb.rows()).zip(cb.rows().zip(cr.rows()));
    for (y, ((luma, rgb), (cb, cr))) in rows.enumerate() {
        let (blue, red, pixels) = (blue.row(y), red.row(y), rgb.as_chunks::<3>().0);
        // In a pass of its own, which vectorises, since most of a graphic has no shift.
        let pairs = cb.iter().zip(blue).zip(cr.iter().zip(red));
        for (is_shifted, ((cb, blue), (cr, red))) in shifted.iter_mut().zip(pairs) {
            *is_shifted = (cb.abs_diff(*blue).max(cr.abs_diff(*red)) >= LEAST_SHIFT).into();
        }
        for x in memchr::memchr_iter(1, &shifted) {
            let (cb, cr) = (i32::from(blue[x]) - 128, i32::from(red[x]) - 128);
            let offsets = [359 * cr, -88 * cb - 183 * cr, 454 * cb].map(|it| (it + 128) >> 8);
            let (wanted, at) = (brightness(pixels[x].map(i32::from)), |luma: i32| {
                brightness(offsets.map(|offset| luma + offset))
            });
            // The luma in reach whose brightness is just below the wanted one, or the next.
            let reach = |luma: i32, step: &i32| luma + step * i32::from(at(luma + step) < wanted);
            let below = [64, 32, 16, 8, 4, 2, 1].iter().fold(i32::from(luma[x]) - 48, reach);
            let nearest = below + i32::from(at(below + 1) - wanted < wanted - at(below));
            luma[x] = nearest.clamp(0, 255) as u8;
        }
    }
    let [cb, cr] = halved;
    Ycbcr { planes: [luma, cb, cr], chroma: Chroma::Halved }
}

/// Halved, and made up for the blur that a decoder's doubling adds.
fn sharply_halved(plane: &Raster) -> Raster {
    let mut halved = halve(plane);
    let (mut shown, mut doubler) = (Raster::blank(plane.size, Layout::Grey), Doubler::new(&halved));
    for (y, row) in shown.rows_in_mut(plane.size.whole()).enumerate() {
        row.copy_from_slice(&doubler.row(y)[..row.len()]);
    }
    for (value, blurred) in halved.data.iter_mut().zip(halve(&shown).data) {
        *value = (2 * i16::from(*value) - i16::from(blurred)).clamp(0, 255) as u8;
    }
    halved
}

/// Gives the rows of a plane at twice its size, interpolated as decoders do it.
struct Doubler<'a> {
    plane: &'a Raster,
    /// Four times the values between two rows, with the first and the last repeated.
    between: Vec<u16>,
    row: Vec<[u8; 2]>,
}

impl<'a> Doubler<'a> {
    fn new(plane: &'a Raster) -> Self {
        Self { plane, between: vec![0; plane.stride() + 2], row: vec![[0; 2]; plane.stride()] }
    }

    fn row(&mut self, y: usize) -> &[u8] {
        let (width, last) = (self.plane.stride(), self.plane.size.height as usize - 1);
        let far =
            if y.is_multiple_of(2) { (y / 2).saturating_sub(1) } else { (y / 2 + 1).min(last) };
        let [near, far] = [y / 2, far].map(|y| &self.plane.data[y * width..][..width]);
        for ((value, near), far) in self.between[1..].iter_mut().zip(near).zip(far) {
            *value = 3 * u16::from(*near) + u16::from(*far);
        }
        (self.between[0], self.between[width + 1]) = (self.between[1], self.between[width]);
        let sides = self.between.iter().zip(&self.between[2..]);
        for ((pair, own), (left, right)) in self.row.iter_mut().zip(&self.between[1..]).zip(sides) {
            *pair = [((3 * own + left + 8) >> 4) as u8, ((3 * own + right + 8) >> 4) as u8];
        }
        self.row.as_flattened()
    }
}
