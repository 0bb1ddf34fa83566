//! Planes as a video codec gives them, shrunk and then brought to the form that a render takes.

use std::sync::Arc;

use fast_image_resize::FilterType;

use super::part::{DecodedPart, Demand, Pixels};
use crate::model::geometry::{Area, Rect, Size};
use crate::model::raster::{Layout, Raster};
use crate::model::ycbcr::{Chroma, Ycbcr};
use crate::pixels::colour::Profile;
use crate::pixels::resize::{Resizer, halve};

/// Matrices of ITU-T H.273.
pub(super) const BT601: u8 = 6;
pub(super) const GBR: u8 = 0;
const YCGCO: u8 = 8;

const LEAST_SCALE: f64 = 1.0 / 16.0;

pub(super) struct Plane<T> {
    pub(super) size: Size,
    pub(super) samples: Vec<T>,
}

impl<T> Plane<T> {
    fn row(&self, y: u32) -> &[T] {
        let width = self.size.width as usize;
        &self.samples[y.min(self.size.height - 1) as usize * width..][..width]
    }
}

pub(super) trait Sample: Copy + Default + Send + Into<i32> {
    fn halved(plane: Plane<Self>) -> Plane<Self>;

    /// The plane itself, if its samples are bytes.
    fn into_raster(plane: Plane<Self>) -> Result<Raster, Plane<Self>>;
}

impl Sample for u8 {
    fn halved(plane: Plane<Self>) -> Plane<Self> {
        let half = halve(&Raster::new(plane.size, Layout::Grey, plane.samples));
        Plane { size: half.size, samples: half.data }
    }

    fn into_raster(plane: Plane<Self>) -> Result<Raster, Plane<Self>> {
        Ok(Raster::new(plane.size, Layout::Grey, plane.samples))
    }
}

/// Of up to 14 bits.
impl Sample for u16 {
    fn halved(plane: Plane<Self>) -> Plane<Self> {
        let size = plane.size.halved();
        let mut samples = Vec::with_capacity(size.area() as usize);
        for y in 0..size.height {
            let [(upper, upper_rest), (lower, lower_rest)] =
                [2 * y, 2 * y + 1].map(|y| plane.row(y).as_chunks::<2>());
            samples.extend(upper.iter().zip(lower).map(|([a, b], [c, d])| (a + b + c + d + 2) / 4));
            samples.extend(upper_rest.iter().zip(lower_rest).map(|(a, b)| a.midpoint(*b)));
        }
        Plane { size, samples }
    }

    fn into_raster(plane: Plane<Self>) -> Result<Raster, Plane<Self>> {
        Err(plane)
    }
}

/// What the samples mean.
#[derive(Clone, Copy)]
pub(super) struct Coding {
    pub(super) depth: u32,
    pub(super) matrix: u8,
    pub(super) full_range: bool,
    /// Luma samples to a chroma sample, across and down: 1 or 2.
    pub(super) chroma_step: (u32, u32),
}

impl Coding {
    /// For luma and for chroma: the sample that means nothing, and the span that means 1.
    fn ranges(self) -> [(f32, f32); 2] {
        let (unit, top) = ((1 << (self.depth - 8)) as f32, ((1 << self.depth) - 1) as f32);
        let [luma, chroma] = match self.full_range {
            true => [(0.0, top), (128.0 * unit, top)],
            false => [(16.0 * unit, 219.0 * unit), (128.0 * unit, 224.0 * unit)],
        };
        [luma, if self.matrix == GBR { luma } else { chroma }]
    }

    /// Red, green and blue from the three planes.
    fn rgb_rows(self) -> [[f32; 3]; 3] {
        let (red, blue) = match self.matrix {
            GBR => return [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
            YCGCO => return [[1.0, -1.0, 1.0], [1.0, 1.0, 0.0], [1.0, -1.0, -1.0]],
            1 => (0.2126, 0.0722),
            4 => (0.30, 0.11),
            7 => (0.212, 0.087),
            9 | 10 => (0.2627, 0.0593),
            _ => (0.299, 0.114),
        };
        let (green, to_red, to_blue) = (1.0 - red - blue, 2.0 - 2.0 * red, 2.0 - 2.0 * blue);
        let to_green = [1.0, -blue * to_blue / green, -red * to_red / green];
        [[1.0, 0.0, to_red], to_green, [1.0, to_blue, 0.0]]
    }

    /// For full-range BT.601 luma, Cb and Cr: what each plane's sample adds, and a constant, all in
    /// 65,536ths of a level.
    fn bt601_rows(self) -> [[i32; 4]; 3] {
        let ([r, g, b], [luma, chroma]) = (self.rgb_rows(), self.ranges());
        let ranges = [luma, chroma, chroma];
        let y = [0, 1, 2].map(|i| 0.299 * r[i] + 0.587 * g[i] + 0.114 * b[i]);
        let cb = [0, 1, 2].map(|i| (b[i] - y[i]) / 1.772);
        let cr = [0, 1, 2].map(|i| (r[i] - y[i]) / 1.402);
        [(y, 0), (cb, 128), (cr, 128)].map(|(row, middle)| {
            let gains = [0, 1, 2].map(|i| (row[i] * 255.0 * 65536.0 / ranges[i].1).round() as i32);
            let zero: i32 = (0..3).map(|i| gains[i] * ranges[i].0 as i32).sum();
            [gains[0], gains[1], gains[2], (middle << 16) + (1 << 15) - zero]
        })
    }
}

pub(super) struct Planes<T> {
    pub(super) luma: Plane<T>,
    pub(super) chroma: Option<[Plane<T>; 2]>,
    pub(super) coding: Coding,
}

impl<T: Sample> Planes<T> {
    /// `covers` is the part of the source that the planes hold.
    pub(super) fn into_part(
        mut self,
        covers: Rect,
        demand: &Demand,
        profile: Profile,
    ) -> DecodedPart {
        let mut scale = 1.0;
        while scale / 2.0 >= demand.scale.max(LEAST_SCALE) {
            self.luma = T::halved(self.luma);
            if !demand.planar && self.coding.chroma_step == (2, 2) {
                // RGB has room for all the chroma that there is.
                self.coding.chroma_step = (1, 1);
            } else {
                self.chroma = self.chroma.map(|planes| planes.map(T::halved));
            }
            scale /= 2.0;
        }
        let (across, down) = self.coding.chroma_step;
        let chroma_step = (f64::from(across), f64::from(down));
        let (pixels, profile) = if matches!(profile, Profile::Hdr(_)) {
            // Eight bits of an HDR signal would band.
            (Pixels::Packed(self.to_rgb(&profile)), Profile::display_p3())
        } else if self.coding.matrix == GBR {
            (Pixels::Packed(self.to_rgb(&Profile::Srgb)), profile)
        } else {
            let pixels = match self.into_bt601() {
                (luma, None) => Pixels::Packed(luma),
                (y, Some([cb, cr])) if demand.planar => {
                    Pixels::Planar { planes: [y, cb, cr], chroma_step }
                }
                (luma, Some(chroma)) => Pixels::Packed(interleave(luma, chroma, chroma_step)),
            };
            (pixels, profile)
        };
        DecodedPart { pixels, profile: Arc::new(profile), covers, scale, mended: false }
    }

    fn into_bt601(self) -> (Raster, Option<[Raster; 2]>) {
        let Self { luma, chroma, coding } = self;
        let [to_y, to_cb, to_cr] = coding.bt601_rows();
        let Some([cb, cr]) = chroma.as_ref().filter(|_| to_y[1] != 0 || to_y[2] != 0) else {
            let [_, (middle, _)] = coding.ranges();
            let alone = |plane, [y, cb, cr, constant]: [i32; 4], is_luma: bool| match is_luma {
                true => rescale(plane, y, constant + (cb + cr) * middle as i32),
                false => rescale(plane, cb + cr, constant),
            };
            let chroma = chroma.map(|[cb, cr]| [alone(cb, to_cb, false), alone(cr, to_cr, false)]);
            return (alone(luma, to_y, true), chroma);
        };
        let mix = |[_, of_cb, of_cr, constant]: [i32; 4], cb: T, cr: T| {
            of_cb * cb.into() + of_cr * cr.into() + constant
        };
        let (across, down) = coding.chroma_step;
        let mut samples = Vec::with_capacity(luma.samples.len());
        let mut shifts = vec![0; (cb.size.width * across) as usize];
        for y in 0..luma.size.height {
            if y % down == 0 {
                let pairs = cb.row(y / down).iter().zip(cr.row(y / down));
                for (shifts, (cb, cr)) in shifts.chunks_exact_mut(across as usize).zip(pairs) {
                    shifts.fill(mix(to_y, *cb, *cr));
                }
            }
            let row = luma.row(y).iter().zip(&shifts);
            samples.extend(row.map(|(sample, shift)| level(to_y[0] * (*sample).into() + shift)));
        }
        let chroma = [to_cb, to_cr].map(|row| {
            let pairs = cb.samples.iter().zip(&cr.samples);
            let samples = pairs.map(|(cb, cr)| level(mix(row, *cb, *cr))).collect();
            Raster::new(cb.size, Layout::Grey, samples)
        });
        (Raster::new(luma.size, Layout::Grey, samples), Some(chroma))
    }

    /// Through 16 bits, a band at a time.
    fn to_rgb(&self, profile: &Profile) -> Raster {
        const BAND: u32 = 128;
        let (size, (across, down)) = (self.luma.size, self.coding.chroma_step);
        let (rows, [luma, chroma]) = (self.coding.rgb_rows(), self.coding.ranges());
        let unit = |sample: T, (zero, span): (f32, f32)| (sample.into() as f32 - zero) / span;
        let (mut data, mut band) = (Vec::with_capacity(3 * size.area() as usize), Vec::new());
        for top in (0..size.height).step_by(BAND as usize) {
            let height = BAND.min(size.height - top);
            band.clear();
            for y in top..top + height {
                let colours = self.chroma.as_ref().map(|c| c.each_ref().map(|c| c.row(y / down)));
                for (x, sample) in self.luma.row(y).iter().enumerate() {
                    let first = unit(*sample, luma);
                    let rgb = colours.map_or([first; 3], |colours| {
                        let [second, third] = colours.map(|c| unit(c[x >> (across - 1)], chroma));
                        rows.map(|row| row[0] * first + row[1] * second + row[2] * third)
                    });
                    band.extend(rgb.map(|value| (value * 65535.0 + 0.5) as u16));
                }
            }
            data.extend(profile.narrow(Size::new(size.width, height), 3, &band).0.data);
        }
        Raster::new(size, Layout::Rgb, data)
    }
}

fn level(fixed: i32) -> u8 {
    (fixed >> 16).clamp(0, 255) as u8
}

/// `gain` and `constant` are in 65,536ths of a level. Bytes are changed where they lie.
pub(super) fn rescale<T: Sample>(plane: Plane<T>, gain: i32, constant: i32) -> Raster {
    match T::into_raster(plane) {
        Ok(raster) if gain == 1 << 16 => raster,
        Ok(mut raster) => {
            // In 16 bits, twice as many samples go through a vector. No gain reaches 1.25.
            let (excess, constant) = (((gain + 128) >> 8) as i16 - 256, constant + 128 * gain);
            let (middle, fraction) = ((constant >> 16) as i16, (constant >> 8 & 255) as i16);
            for sample in &mut raster.data {
                let centred = i16::from(*sample) - 128;
                let stretched = centred + middle + ((centred * excess + fraction) >> 8);
                *sample = stretched.clamp(0, 255) as u8;
            }
            raster
        }
        Err(Plane { size, samples }) => {
            let levels = samples.iter().map(|sample| level(gain * (*sample).into() + constant));
            Raster::new(size, Layout::Grey, levels.collect())
        }
    }
}

fn interleave(luma: Raster, chroma: [Raster; 2], (across, down): (f64, f64)) -> Raster {
    let (mut resizer, size) = (Resizer::default(), luma.size);
    let window = Area::from(size.whole()).scaled(1.0 / across, 1.0 / down);
    let [cb, cr] =
        chroma.map(|plane| resizer.resize_with(FilterType::Bilinear, &plane, window, size));
    Ycbcr { planes: [luma, cb, cr], chroma: Chroma::Full }.to_rgb()
}
