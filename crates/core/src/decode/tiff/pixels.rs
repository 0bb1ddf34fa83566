//! From a TIFF's samples, of any depth and model, to a raster.

use tiff::decoder::DecodingResult;

use super::{Model, Page};
use crate::decode::Frame;
use crate::model::error::{Error, Result};
use crate::model::raster::{Layout, Raster};
use crate::pixels::colour::{Profile, linear_to_srgb, narrow};
use crate::pixels::ycbcr::ycbcr_to_rgb_in_place;

pub(super) fn interpret(
    page: &Page,
    samples: DecodingResult,
    palette: &[u16],
    icc: Option<&[u8]>,
) -> Result<Frame> {
    let profile = Profile::from_icc(icc);
    let (deep, linear) = match samples {
        DecodingResult::U8(samples) => {
            let samples = if page.bits < 8 { unpack(page, &samples) } else { samples };
            return shallow(page, interleave(page, samples), palette, profile);
        }
        DecodingResult::U16(samples) => (samples, false),
        DecodingResult::U32(samples) => {
            (samples.into_iter().map(|value| (value >> 16) as u16).collect(), false)
        }
        _ if matches!(page.model, Model::Lab { .. }) => {
            return Err(Error::unsupported("TIFF in floating-point CIELAB"));
        }
        DecodingResult::F16(samples) => from_floats(&samples),
        DecodingResult::F32(samples) => from_floats(&samples),
        DecodingResult::F64(samples) => from_floats(&samples),
        _ => return Err(Error::unsupported("TIFF with signed or 64-bit samples")),
    };
    let profile = if linear && icc.is_none() { Profile::linear() } else { profile };
    let deep = interleave(page, deep);
    match page.model {
        Model::Palette => Err(Error::unsupported("TIFF with a 16-bit palette")),
        Model::BlackIsZero | Model::Rgb if !page.premultiplied => {
            let (raster, profile) = profile.narrow(page.size, kept_channels(page), &deep);
            Ok(Frame::new(raster, profile))
        }
        // Rounding would carry a small negative a* or b* over to the other end.
        Model::Lab { .. } => {
            shallow(page, deep.iter().map(|v| (v >> 8) as u8).collect(), palette, profile)
        }
        _ => shallow(page, deep.into_iter().map(narrow).collect(), palette, profile),
    }
}

/// Floats are linear light with white at 1, unless their size shows them to be integer samples in
/// another type. Also gives whether they are linear.
fn from_floats<T: Copy + Into<f64>>(samples: &[T]) -> (Vec<u16>, bool) {
    let values = || samples.iter().map(|value| (*value).into());
    let mean = values().filter(|value| value.is_finite()).sum::<f64>() / samples.len() as f64;
    let white = [(255.0, 65535.0), (4.0, 255.0)].into_iter().find(|(least, _)| mean > *least);
    let gain = 65535.0 / white.map_or(1.0, |(_, white)| white);
    (values().map(|value| (value * gain + 0.5) as u16).collect(), white.is_none())
}

fn kept_channels(page: &Page) -> usize {
    page.model.channels() + usize::from(page.alpha)
}

/// A byte for each sample. Palette indices keep their value; anything else fills the range.
fn unpack(page: &Page, packed: &[u8]) -> Vec<u8> {
    let per_row = page.size.width as usize * if page.planar { 1 } else { page.channels };
    let most = (1u16 << page.bits) - 1;
    let range = if page.model == Model::Palette { most } else { 255 };
    let sample = |row: &[u8], index: usize| {
        let bit = index * page.bits;
        let pair = u16::from_be_bytes([row[bit / 8], row.get(bit / 8 + 1).copied().unwrap_or(0)]);
        ((pair >> (16 - page.bits - bit % 8) & most) * range / most) as u8
    };
    let rows = packed.chunks_exact((per_row * page.bits).div_ceil(8));
    rows.flat_map(|row| (0..per_row).map(move |index| sample(row, index))).collect()
}

/// The colour channels and alpha, side by side.
fn interleave<T: Copy>(page: &Page, samples: Vec<T>) -> Vec<T> {
    let (kept, pixels) = (kept_channels(page), page.size.area() as usize);
    let (pixel_step, channel_step) = match page.planar {
        false if kept == page.channels => return samples,
        false => (page.channels, 1),
        true => (1, pixels),
    };
    (0..pixels * kept).map(|i| samples[i / kept * pixel_step + i % kept * channel_step]).collect()
}

fn shallow(page: &Page, mut samples: Vec<u8>, palette: &[u16], profile: Profile) -> Result<Frame> {
    let channels = kept_channels(page);
    match page.model {
        Model::BlackIsZero | Model::Rgb => {}
        Model::WhiteIsZero => {
            samples.iter_mut().step_by(channels).for_each(|value| *value = !*value)
        }
        Model::Ycbcr => ycbcr_to_rgb_in_place(&mut samples, channels),
        Model::Lab { signed } => {
            samples.chunks_exact_mut(channels).for_each(|p| lab_to_srgb(p, signed))
        }
        Model::Palette => {
            let colours = look_up(page, &samples, palette)?;
            return Ok(Frame::new(with_alpha(page, colours, &samples), profile));
        }
        Model::Cmyk if page.alpha => {
            let inks = samples.chunks_exact(channels).flat_map(|pixel| {
                let opacity = if page.premultiplied { u32::from(pixel[4]).max(1) } else { 255 };
                pixel[..4].iter().map(move |ink| (u32::from(*ink) * 255 / opacity).min(255) as u8)
            });
            let colours = profile.to_srgb(Raster::new(page.size, Layout::Cmyk, inks.collect()));
            return Ok(Frame::new(with_alpha(page, colours, &samples), Profile::Srgb));
        }
        Model::Cmyk => {
            return Ok(Frame::new(Raster::new(page.size, Layout::Cmyk, samples), profile));
        }
    }
    let mut raster = Raster::from_channels(page.size, channels, samples);
    if page.alpha && page.premultiplied {
        raster = Raster { layout: Layout::Premultiplied, ..raster }.straight();
    }
    Ok(Frame::new(raster, profile))
}

fn look_up(page: &Page, samples: &[u8], palette: &[u16]) -> Result<Raster> {
    let entries = 1 << page.bits;
    if palette.len() != 3 * entries {
        return Err(Error::damaged("TIFF", "its palette is missing"));
    }
    // Old programs wrote eight-bit values.
    let is_narrow = palette.iter().all(|value| *value < 256);
    let palette: Vec<u8> =
        palette.iter().map(|&v| if is_narrow { v as u8 } else { narrow(v) }).collect();
    let indices = samples.iter().step_by(kept_channels(page));
    let colours =
        indices.flat_map(|index| [0, 1, 2].map(|c| palette[c * entries + usize::from(*index)]));
    Ok(Raster::new(page.size, Layout::Rgb, colours.collect()))
}

/// Adds the page's alpha, if it has any, from the last channel of `samples`.
fn with_alpha(page: &Page, colours: Raster, samples: &[u8]) -> Raster {
    if !page.alpha {
        return colours;
    }
    let mut rgba = colours.into_rgba();
    for (pixel, source) in
        rgba.data.chunks_exact_mut(4).zip(samples.chunks_exact(kept_channels(page)))
    {
        pixel[3] = source[source.len() - 1];
    }
    rgba
}

/// CIELAB under D50.
fn lab_to_srgb(pixel: &mut [u8], signed: bool) {
    const FROM_XYZ: [[f32; 3]; 3] = [
        [3.133_856, -1.616_867, -0.490_615],
        [-0.978_768, 1.916_142, 0.033_454],
        [0.071_945, -0.228_991, 1.405_243],
    ];
    let [a, b] = [pixel[1], pixel[2]]
        .map(|value| f32::from(if signed { value ^ 0x80 } else { value }) - 128.0);
    let expand = |t: f32| if t > 6.0 / 29.0 { t * t * t } else { (t - 16.0 / 116.0) / 7.787 };
    let y = (f32::from(pixel[0]) / 2.55 + 16.0) / 116.0;
    let xyz = [0.9642 * expand(y + a / 500.0), expand(y), 0.8249 * expand(y - b / 200.0)];
    for (value, row) in pixel.iter_mut().zip(FROM_XYZ) {
        *value = (linear_to_srgb(row[0] * xyz[0] + row[1] * xyz[1] + row[2] * xyz[2]) * 255.0 + 0.5)
            as u8;
    }
}
