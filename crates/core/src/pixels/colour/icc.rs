//! Conversion by an ICC profile.

use std::sync::{Arc, OnceLock};

use moxcms::{
    ColorProfile, DataColorSpace, Layout as CmsLayout, ToneReprCurve, Transform8BitExecutor,
    TransformOptions,
};

use super::{linear_to_srgb, narrow, srgb_to_linear};
use crate::model::gamut::Gamut;
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};

pub(crate) struct Icc {
    profile: ColorProfile,
    pub(super) is_display_p3: bool,
    /// To each gamut, for three channels and for four. Building one costs more than using it on a
    /// small picture.
    transforms: [[OnceLock<Option<Arc<Transform8BitExecutor>>>; 2]; 2],
}

impl Icc {
    pub(super) fn new(profile: ColorProfile) -> Self {
        let is_display_p3 =
            profile.color_space == DataColorSpace::Rgb && is_like(&profile, Gamut::DisplayP3);
        Self { profile, is_display_p3, transforms: Default::default() }
    }

    pub(super) fn weight(&self) -> usize {
        if self.profile.is_matrix_shaper() { 256 << 10 } else { 4 << 20 }
    }

    /// Whether one of the purest colours of this layout lies clearly outside sRGB. Trying them
    /// works for tables and inks as it does for primaries.
    pub(super) fn is_wide(&self, layout: Layout) -> bool {
        /// In linear light. It allows for rounding, and for the many profiles that are nearly sRGB.
        const LEEWAY: f32 = 0.03;
        let (layout, fourth) = match layout {
            Layout::Grey => return false,
            Layout::Cmyk => (layout, Some(0)),
            _ if self.is_display_p3 => return true,
            _ => (Layout::Rgb, None),
        };
        let corner = |bits: u8| [1, 2, 4].map(|bit| (bits & bit).min(1) * 255);
        let corners = (1..7).flat_map(|bits| corner(bits).into_iter().chain(fourth)).collect();
        let corners = Raster::new(Size::new(6, 1), layout, corners);
        let to_srgb = Gamut::DisplayP3.matrix_to(Gamut::Srgb);
        let is_outside = |colour: &[u8; 3]| {
            let light = to_srgb.apply(colour.map(|value| srgb_to_linear(f32::from(value) / 255.0)));
            light.iter().any(|value| !(-LEEWAY..1.0 + LEEWAY).contains(value))
        };
        self.transform(&corners, Gamut::DisplayP3)
            .is_some_and(|colours| colours.data.as_chunks().0.iter().any(is_outside))
    }

    /// `None` if the profile is for another kind of pixel, or is unusable.
    pub(super) fn transform(&self, src: &Raster, gamut: Gamut) -> Option<Raster> {
        let layout = match (self.profile.color_space, src.layout) {
            (DataColorSpace::Cmyk, Layout::Cmyk) => Layout::Rgb,
            (DataColorSpace::Rgb, Layout::Rgb | Layout::Rgba) => src.layout,
            _ => return None,
        };
        let build = || {
            let [from, to] = [src.layout, layout].map(|layout| cms_layout(layout.channels()));
            self.profile.create_transform_8bit(from, &gamut.profile(), to, options()).ok()
        };
        let transform = &self.transforms[gamut as usize][src.layout.channels() - 3];
        let transform = transform.get_or_init(build).as_ref()?;
        let mut dst = Raster::blank(src.size, layout);
        transform.transform(&src.data, &mut dst.data).ok()?;
        Some(dst)
    }

    /// Converts grey, which with alpha arrives as RGBA, and leaves other pixels alone.
    pub(super) fn with_srgb_curve(&self, mut raster: Raster) -> Raster {
        let is_grey = raster.layout == Layout::Grey
            || (raster.layout == Layout::Rgba && self.profile.color_space != DataColorSpace::Rgb);
        if let Some(curve) = self.tone_table(256).filter(|_| is_grey) {
            for pixel in raster.data.chunks_exact_mut(raster.layout.channels()) {
                pixel.iter_mut().take(3).for_each(|value| *value = curve[usize::from(*value)]);
            }
        }
        raster
    }

    pub(super) fn narrow(&self, channels: usize, samples: &[u16], gamut: Gamut) -> Option<Vec<u8>> {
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
        let layout = cms_layout(channels);
        let transform = self
            .profile
            .create_transform_16bit(layout, &gamut.profile(), layout, options())
            .ok()?;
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

/// Whether converting from an RGB profile to `gamut` would change nothing that shows.
pub(super) fn is_like(profile: &ColorProfile, gamut: Gamut) -> bool {
    let curves = [&profile.red_trc, &profile.green_trc, &profile.blue_trc];
    has_primaries_of(profile, gamut) && curves.into_iter().all(is_srgb_curve)
}

pub(super) fn has_primaries_of(profile: &ColorProfile, gamut: Gamut) -> bool {
    let (own, other) = (profile.colorant_matrix(), gamut.profile().colorant_matrix());
    own.v.as_flattened().iter().zip(other.v.as_flattened()).all(|(a, b)| (a - b).abs() < 0.003)
}

/// Whether the curve moves no sample by as much as one level in 255.
pub(super) fn is_srgb_curve(curve: &Option<ToneReprCurve>) -> bool {
    let Some(Ok(curve)) = curve.as_ref().map(ToneReprCurve::make_linear_evaluator) else {
        return false;
    };
    let mut samples = (0..=32).map(|step| step as f32 / 32.0);
    samples.all(|value| (linear_to_srgb(curve.evaluate_value(value)) - value).abs() < 1.0 / 255.0)
}
