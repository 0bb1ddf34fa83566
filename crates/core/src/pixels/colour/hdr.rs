//! PQ and HLG pictures brought to SDR.

use moxcms::{ColorProfile, TransferCharacteristics};

use super::gamut::Matrix;
use super::{linear_to_srgb, narrow};
use crate::model::gamut::Gamut;

/// Diffuse white in an HDR picture, in cd/m² (ITU-R BT.2408). Light is measured against it.
const REFERENCE_WHITE: f32 = 203.0;
/// What the usual mastering display reaches. Brighter highlights clip.
const PEAK: f32 = 1000.0 / REFERENCE_WHITE;
/// Light below this is kept as it is; from here to the peak it is squeezed into what remains.
const KNEE: f32 = 0.6;
const TABLE_STEPS: usize = 4096;

pub(crate) struct ToneMap {
    hlg: bool,
    /// From the source's linear RGB to sRGB's.
    matrix: Matrix,
}

impl ToneMap {
    /// `None` unless the curve is an HDR one.
    pub(super) fn new(transfer: TransferCharacteristics, profile: &ColorProfile) -> Option<Self> {
        let hlg = match transfer {
            TransferCharacteristics::Smpte2084 => false,
            TransferCharacteristics::Hlg => true,
            _ => return None,
        };
        let wide = ColorProfile::new_bt2020();
        let primaries = if profile.is_matrix_shaper() { profile } else { &wide };
        Some(Self { hlg, matrix: Matrix::between(primaries, &Gamut::Srgb.profile()) })
    }

    /// The tones are the same in either gamut. A wide one only clips less of the colour.
    pub(super) fn apply(&self, channels: usize, samples: &[u16], gamut: Gamut) -> Vec<u8> {
        let widening = (gamut != Gamut::Srgb).then(|| Gamut::Srgb.matrix_to(gamut));
        let steps = || (0..TABLE_STEPS).map(|step| step as f32 / (TABLE_STEPS - 1) as f32);
        let light: Vec<f32> =
            steps().map(if self.hlg { hlg_to_scene } else { pq_to_light }).collect();
        let srgb: Vec<u8> =
            steps().map(|value| (linear_to_srgb(value) * 255.0).round() as u8).collect();
        let colours = if channels < 3 { 1 } else { 3 };
        let mut mapped = Vec::with_capacity(samples.len());
        for pixel in samples.chunks_exact(channels) {
            let rgb = self.map([0, 1, 2].map(|i| light[usize::from(pixel[i % colours] >> 4)]));
            let rgb = widening.as_ref().map_or(rgb, |matrix| matrix.apply(rgb));
            let step = |value: &f32| {
                ((value * (TABLE_STEPS - 1) as f32 + 0.5) as usize).min(TABLE_STEPS - 1)
            };
            mapped.extend(rgb[..colours].iter().map(|value| srgb[step(value)]));
            mapped.extend(pixel[colours..].iter().copied().map(narrow));
        }
        mapped
    }

    /// One gain for all three channels keeps the hue of a highlight.
    fn map(&self, mut rgb: [f32; 3]) -> [f32; 3] {
        if self.hlg {
            let luminance = 0.2627 * rgb[0] + 0.6780 * rgb[1] + 0.0593 * rgb[2];
            let gain = PEAK * luminance.powf(0.2);
            rgb = rgb.map(|value| value * gain);
        }
        let rgb = self.matrix.apply(rgb);
        let brightest = rgb[0].max(rgb[1]).max(rgb[2]);
        if brightest <= KNEE {
            return rgb;
        }
        // Extended Reinhard above the knee.
        let (excess, most) =
            ((brightest.min(PEAK) - KNEE) / (1.0 - KNEE), (PEAK - KNEE) / (1.0 - KNEE));
        let squeezed = excess * (1.0 + excess / (most * most)) / (1.0 + excess);
        rgb.map(|value| value * (KNEE + (1.0 - KNEE) * squeezed) / brightest)
    }
}

/// SMPTE ST 2084.
fn pq_to_light(signal: f32) -> f32 {
    let power = signal.powf(1.0 / 78.84375);
    let ratio = (power - 0.835_937_5).max(0.0) / (18.851_563 - 18.6875 * power);
    ratio.powf(1.0 / 0.159_301_76) * 10_000.0 / REFERENCE_WHITE
}

/// ITU-R BT.2100.
fn hlg_to_scene(signal: f32) -> f32 {
    if signal <= 0.5 {
        return signal * signal / 3.0;
    }
    (((signal - 0.559_910_7) / 0.178_832_77).exp() + 0.284_668_92) / 12.0
}
