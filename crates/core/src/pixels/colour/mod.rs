//! What a source's numbers mean, and their conversion to sRGB.

mod hdr;

use std::sync::{Arc, OnceLock};

use moxcms::{
    CicpColorPrimaries, CicpProfile, ColorProfile, DataColorSpace, Layout as CmsLayout,
    MatrixCoefficients, ToneReprCurve, TransferCharacteristics, Transform8BitExecutor,
    TransformOptions,
};

use self::hdr::ToneMap;
use crate::model::gamut::Gamut;
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};
use crate::pixels::channels::map_pixels;

/// The code points of ITU-T H.273 that matter here.
const BT709_PRIMARIES: u8 = 1;
const SRGB_TRANSFER: u8 = 13;

pub(crate) enum Profile {
    /// Also stands for a profile that is missing or unreadable, as it does in browsers.
    Srgb,
    Icc(Box<Icc>),
    Hdr(ToneMap),
}

pub(crate) struct Icc {
    profile: ColorProfile,
    /// For three channels and for four. Building one costs more than using it on a small picture.
    transforms: [OnceLock<Option<Arc<Transform8BitExecutor>>>; 2],
}

impl Profile {
    pub(crate) fn from_icc(bytes: Option<&[u8]>) -> Self {
        let Some(profile) = bytes.and_then(|bytes| ColorProfile::new_from_slice(bytes).ok()) else {
            return Self::Srgb;
        };
        let transfer = profile.cicp.map(|cicp| cicp.transfer_characteristics);
        match transfer.and_then(|transfer| ToneMap::new(transfer, &profile)) {
            Some(tone_map) => Self::Hdr(tone_map),
            None => Self::from_parsed(profile),
        }
    }

    pub(crate) fn from_cicp(primaries: u8, transfer: u8) -> Self {
        let primaries =
            if matches!(primaries, 1 | 4..=12 | 22) { primaries } else { BT709_PRIMARIES };
        // Browsers show a still picture with a video curve (1, 6, 14, 15) as if it were sRGB's.
        let transfer =
            if matches!(transfer, 4 | 5 | 8 | 16..=18) { transfer } else { SRGB_TRANSFER };
        let (Ok(color_primaries), Ok(transfer_characteristics)) =
            (CicpColorPrimaries::try_from(primaries), TransferCharacteristics::try_from(transfer))
        else {
            return Self::Srgb;
        };
        let profile = ColorProfile::new_from_cicp(CicpProfile {
            color_primaries,
            transfer_characteristics,
            matrix_coefficients: MatrixCoefficients::Identity,
            full_range: true,
        });
        match ToneMap::new(transfer_characteristics, &profile) {
            Some(tone_map) => Self::Hdr(tone_map),
            None => Self::from_parsed(profile),
        }
    }

    /// sRGB's primaries without its curve.
    pub(crate) fn linear() -> Self {
        Self::from_cicp(BT709_PRIMARIES, 8)
    }

    /// From the white, red, green and blue chromaticities and the decoding exponent of a PNG.
    ///
    /// With sRGB's own primaries the exponent is ignored, as libvips and Pillow ignore it.
    pub(crate) fn from_chromaticities(points: [(f32, f32); 4], gamma: f32) -> Self {
        let [white, red, green, blue] = points.map(|(x, y)| moxcms::Chromaticity { x, y });
        let mut profile = ColorProfile::new_srgb();
        profile
            .update_rgb_colorimetry(white.to_xyyb(), moxcms::ColorPrimaries { red, green, blue });
        let sound =
            profile.colorant_matrix().v.as_flattened().iter().all(|value| value.abs() < 4.0);
        if !sound || !(0.1..10.0).contains(&gamma) || has_srgb_primaries(&profile) {
            return Self::Srgb;
        }
        profile.cicp = None;
        for curve in [&mut profile.red_trc, &mut profile.green_trc, &mut profile.blue_trc] {
            *curve = Some(moxcms::curve_from_gamma(gamma));
        }
        Self::from_parsed(profile)
    }

    fn from_parsed(profile: ColorProfile) -> Self {
        let like_srgb = match profile.color_space {
            DataColorSpace::Gray => is_srgb_curve(&profile.gray_trc),
            DataColorSpace::Rgb => {
                has_srgb_primaries(&profile)
                    && [&profile.red_trc, &profile.green_trc, &profile.blue_trc]
                        .into_iter()
                        .all(is_srgb_curve)
            }
            DataColorSpace::Cmyk => false,
            _ => true,
        };
        if like_srgb {
            return Self::Srgb;
        }
        Self::Icc(Box::new(Icc { profile, transforms: Default::default() }))
    }

    pub(crate) fn is_srgb(&self) -> bool {
        matches!(self, Self::Srgb)
    }

    /// Roughly the memory held, tables included.
    pub(crate) fn weight(&self) -> usize {
        match self {
            Self::Icc(icc) if icc.profile.is_matrix_shaper() => 256 << 10,
            Self::Icc(_) => 4 << 20,
            Self::Srgb | Self::Hdr(_) => 0,
        }
    }

    /// Converts to sRGB. A profile for another kind of pixel than the raster's is ignored.
    pub(crate) fn to_srgb(&self, raster: Raster) -> Raster {
        match self {
            Self::Srgb if raster.layout == Layout::Cmyk => ink_on_white(&raster),
            Self::Srgb => raster,
            Self::Icc(icc) => icc.to_srgb(raster.straight()),
            Self::Hdr(_) => {
                let raster = Self::Srgb.to_srgb(raster).straight();
                let wide: Vec<_> =
                    raster.data.iter().map(|value| u16::from(*value) * 257).collect();
                self.narrow_to_srgb(raster.size, raster.layout.channels(), &wide)
            }
        }
    }

    /// Converts 16-bit samples in one to four channels. It cannot wait until after shrinking: eight
    /// bits of a linear, wide or HDR space would band.
    pub(crate) fn narrow_to_srgb(&self, size: Size, channels: usize, samples: &[u16]) -> Raster {
        let converted = match self {
            Self::Srgb => None,
            Self::Icc(icc) => icc.narrow(channels, samples),
            Self::Hdr(tone_map) => Some(tone_map.apply(channels, samples)),
        };
        let data = converted.unwrap_or_else(|| samples.iter().copied().map(narrow).collect());
        Raster::from_channels(size, channels, data)
    }
}

impl Profile {
    pub(crate) fn convert(&self, raster: Raster, gamut: Gamut) -> Raster {
        match gamut {
            Gamut::Srgb => self.to_srgb(raster),
        }
    }
}

impl Gamut {
    /// A straight sRGB colour in this gamut.
    pub(crate) fn colour(self, srgb: [u8; 4]) -> [u8; 4] {
        let pixel = Raster::new(Size::new(1, 1), Layout::Rgba, srgb.into());
        Profile::Srgb.convert(pixel, self).quads()[0]
    }
}

impl Icc {
    fn to_srgb(&self, mut raster: Raster) -> Raster {
        match (self.profile.color_space, raster.layout) {
            (DataColorSpace::Cmyk, Layout::Cmyk) => {
                self.transform(&raster, Layout::Rgb).unwrap_or_else(|| ink_on_white(&raster))
            }
            (_, Layout::Cmyk) => ink_on_white(&raster),
            (DataColorSpace::Rgb, Layout::Rgb | Layout::Rgba) => {
                self.transform(&raster, raster.layout).unwrap_or(raster)
            }
            (_, layout) => {
                // Grey with alpha arrives as RGBA.
                let curve = self.tone_table(256).filter(|_| layout != Layout::Rgb);
                if let Some(curve) = curve {
                    for pixel in raster.data.chunks_exact_mut(layout.channels()) {
                        pixel
                            .iter_mut()
                            .take(3)
                            .for_each(|value| *value = curve[usize::from(*value)]);
                    }
                }
                raster
            }
        }
    }

    fn transform(&self, src: &Raster, layout: Layout) -> Option<Raster> {
        let build = || {
            let [from, to] = [src.layout, layout].map(|layout| cms_layout(layout.channels()));
            self.profile.create_transform_8bit(from, &ColorProfile::new_srgb(), to, options()).ok()
        };
        let transform = self.transforms[src.layout.channels() - 3].get_or_init(build).as_ref()?;
        let mut dst = Raster::blank(src.size, layout);
        transform.transform(&src.data, &mut dst.data).ok()?;
        Some(dst)
    }

    fn narrow(&self, channels: usize, samples: &[u16]) -> Option<Vec<u8>> {
        if channels < 3 {
            let curve = self.tone_table(1 << 16)?;
            let convert = |(i, &value): (usize, &u16)| match i % channels {
                0 => curve[usize::from(value)],
                _ => narrow(value),
            };
            return Some(samples.iter().enumerate().map(convert).collect());
        }
        if self.profile.color_space != DataColorSpace::Rgb {
            return None;
        }
        let (layout, srgb) = (cms_layout(channels), ColorProfile::new_srgb());
        let transform =
            self.profile.create_transform_16bit(layout, &srgb, layout, options()).ok()?;
        let mut narrowed = Vec::with_capacity(samples.len());
        let mut converted = vec![0; 4096 * channels];
        for chunk in samples.chunks(converted.len()) {
            transform.transform(chunk, &mut converted[..chunk.len()]).ok()?;
            narrowed.extend(converted[..chunk.len()].iter().copied().map(narrow));
        }
        Some(narrowed)
    }

    /// sRGB for each of `levels` greys.
    fn tone_table(&self, levels: u32) -> Option<Vec<u8>> {
        let curve = self.profile.gray_trc.as_ref().or(self.profile.green_trc.as_ref())?;
        let curve = curve.make_linear_evaluator().ok()?;
        let encode =
            |level| linear_to_srgb(curve.evaluate_value(level as f32 / (levels - 1) as f32));
        Some((0..levels).map(|level| (encode(level) * 255.0).round() as u8).collect())
    }
}

fn cms_layout(channels: usize) -> CmsLayout {
    if channels == 3 { CmsLayout::Rgb } else { CmsLayout::Rgba }
}

fn options() -> TransformOptions {
    TransformOptions { allow_use_cicp_transfer: false, ..TransformOptions::default() }
}

fn has_srgb_primaries(profile: &ColorProfile) -> bool {
    let (own, srgb) = (profile.colorant_matrix(), ColorProfile::new_srgb().colorant_matrix());
    own.v.as_flattened().iter().zip(srgb.v.as_flattened()).all(|(a, b)| (a - b).abs() < 0.003)
}

/// Whether the curve moves no sample by as much as one level in 255.
fn is_srgb_curve(curve: &Option<ToneReprCurve>) -> bool {
    let Some(Ok(curve)) = curve.as_ref().map(ToneReprCurve::make_linear_evaluator) else {
        return false;
    };
    let mut samples = (0..=32).map(|step| step as f32 / 32.0);
    samples.all(|value| (linear_to_srgb(curve.evaluate_value(value)) - value).abs() < 1.0 / 255.0)
}

/// CMYK without a profile, as browsers show it.
fn ink_on_white(cmyk: &Raster) -> Raster {
    let rgb = map_pixels(&cmyk.data, |[c, m, y, k]| {
        [c, m, y].map(|ink| ((u32::from(255 - ink) * u32::from(255 - k) + 127) / 255) as u8)
    });
    Raster::new(cmyk.size, Layout::Rgb, rgb)
}

pub(crate) fn narrow(value: u16) -> u8 {
    ((u32::from(value) + 128) / 257) as u8
}

pub(crate) fn srgb_to_linear(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

pub(crate) fn linear_to_srgb(value: f32) -> f32 {
    if value <= 0.003_130_8 { value * 12.92 } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 }
}
