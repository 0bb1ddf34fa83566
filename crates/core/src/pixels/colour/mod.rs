//! What a source's numbers mean, and their conversion to sRGB or Display P3.

mod gamut;
mod hdr;
mod icc;

use std::sync::{Arc, LazyLock};

use moxcms::{
    CicpColorPrimaries, CicpProfile, ColorProfile, DataColorSpace, MatrixCoefficients,
    TransferCharacteristics,
};

use self::hdr::ToneMap;
use self::icc::{Icc, has_primaries_of, is_like, is_srgb_curve};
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

    /// What [`Self::narrow`] makes of a wide or HDR picture.
    pub(crate) fn display_p3() -> Self {
        Self::from_parsed(Gamut::DisplayP3.profile())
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
        if !sound || !(0.1..10.0).contains(&gamma) || has_primaries_of(&profile, Gamut::Srgb) {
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
            DataColorSpace::Rgb => is_like(&profile, Gamut::Srgb),
            DataColorSpace::Cmyk => false,
            _ => true,
        };
        if like_srgb { Self::Srgb } else { Self::Icc(Box::new(Icc::new(profile))) }
    }

    pub(crate) fn is_srgb(&self) -> bool {
        matches!(self, Self::Srgb)
    }

    /// Whether the pixels are already what `gamut` would make of them.
    pub(crate) fn matches(&self, gamut: Gamut) -> bool {
        match self {
            Self::Srgb => gamut == Gamut::Srgb,
            Self::Icc(icc) => gamut == Gamut::DisplayP3 && icc.is_display_p3,
            Self::Hdr(_) => false,
        }
    }

    /// The narrowest gamut that does justice to pixels of this layout.
    pub(crate) fn gamut(&self, layout: Layout) -> Gamut {
        let is_wide = match self {
            Self::Srgb => false,
            Self::Icc(icc) => icc.is_wide(layout),
            Self::Hdr(_) => !matches!(layout, Layout::Grey | Layout::Cmyk),
        };
        if is_wide { Gamut::DisplayP3 } else { Gamut::Srgb }
    }

    /// Roughly the memory held, tables included.
    pub(crate) fn weight(&self) -> usize {
        match self {
            Self::Icc(icc) => icc.weight(),
            Self::Srgb | Self::Hdr(_) => 0,
        }
    }

    pub(crate) fn to_srgb(&self, raster: Raster) -> Raster {
        self.convert(raster, Gamut::Srgb)
    }

    /// Alpha is straight afterwards, unless there was nothing to do. A profile for another kind of
    /// pixel than the raster's is ignored.
    pub(crate) fn convert(&self, raster: Raster, gamut: Gamut) -> Raster {
        static SRGB: LazyLock<Icc> = LazyLock::new(|| Icc::new(Gamut::Srgb.profile()));
        match self {
            Self::Srgb if raster.layout == Layout::Cmyk => {
                self.convert(ink_on_white(&raster), gamut)
            }
            _ if self.matches(gamut) && raster.layout != Layout::Cmyk => raster,
            Self::Srgb => {
                let raster = raster.straight();
                SRGB.transform(&raster, gamut).unwrap_or(raster)
            }
            Self::Icc(icc) => {
                let raster = raster.straight();
                (icc.transform(&raster, gamut))
                    .unwrap_or_else(|| Self::Srgb.convert(icc.with_srgb_curve(raster), gamut))
            }
            Self::Hdr(_) => {
                let raster = Self::Srgb.to_srgb(raster).straight();
                let wide: Vec<_> =
                    raster.data.iter().map(|value| u16::from(*value) * 257).collect();
                self.narrow_to(gamut, raster.size, raster.layout.channels(), &wide)
            }
        }
    }

    /// Converts 16-bit samples in one to four channels, and says what the result is in. It cannot
    /// wait until after shrinking: eight bits of a linear, very wide or HDR space would band.
    /// Renders in either gamut share the pixels, so a wide source stays wide.
    pub(crate) fn narrow(
        &self,
        size: Size,
        channels: usize,
        samples: &[u16],
    ) -> (Raster, Arc<Self>) {
        static DISPLAY_P3: LazyLock<Arc<Profile>> = LazyLock::new(|| Profile::display_p3().into());
        let gamut = self.gamut(if channels < 3 { Layout::Grey } else { Layout::Rgb });
        let profile = if gamut == Gamut::Srgb { Self::Srgb.into() } else { DISPLAY_P3.clone() };
        (self.narrow_to(gamut, size, channels, samples), profile)
    }

    fn narrow_to(&self, gamut: Gamut, size: Size, channels: usize, samples: &[u16]) -> Raster {
        let converted = match self {
            Self::Srgb => None,
            Self::Icc(icc) => icc.narrow(channels, samples, gamut),
            Self::Hdr(tone_map) => Some(tone_map.apply(channels, samples, gamut)),
        };
        let data = converted.unwrap_or_else(|| samples.iter().copied().map(narrow).collect());
        Raster::from_channels(size, channels, data)
    }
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
