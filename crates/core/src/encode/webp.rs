//! WebP: lossy for photographs, lossless where that serves a graphic better.

use libwebp_sys::WebPConfig;

use super::appearance::{Appearance, is_flat};
use super::auto::score::Judge;
use super::palette::Indexed;
use super::quantise::Quantiser;
use super::{Effort, Finished, Settings, auto, halving, quality};
use crate::ffi::libwebp::{self, AnimationEncoder};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};
use crate::model::stop::Stop;
use crate::model::ycbcr::{Chroma, Ycbcr};

/// Text scores higher than a photograph at the same setting, once its brightness is restored.
const TEXT_DISCOUNT: u8 = 3;
/// With more, a palette may be that of smooth edges.
const MOST_DRAWN_COLOURS: usize = 64;

fn config(settings: &Settings<'_>, lossless: bool) -> Result<WebPConfig> {
    let mut config =
        WebPConfig::new().map_err(|()| Error::codec("WebP", "the library does not match"))?;
    config.lossless = lossless.into();
    // Otherwise the colour of a clear pixel is whatever packs best.
    config.exact = settings.writing.lossless.into();
    // Against the defaults of 50 and 60, these save about 1% at an equal score and cost no time.
    (config.sns_strength, config.filter_strength) = (65, 90);
    // In lossless coding, quality is effort.
    (config.method, config.quality) = match (lossless, settings.effort) {
        (false, Effort::Fast) => (2, quality::WEBP_FAST.at(settings.quality)),
        (false, Effort::Refined) => (6, quality::WEBP_REFINED.at(settings.quality)),
        (true, Effort::Fast) => (2, 25.0),
        (true, Effort::Refined) => (4, 75.0),
    };
    Ok(config)
}

pub(super) fn encode(image: Finished, settings: &Settings<'_>) -> Result<Vec<u8>> {
    let raster = match image {
        Finished::Planar(planes) => {
            return from_planes(planes, &config(settings, false)?, settings.stop);
        }
        Finished::Packed(raster) => raster.coloured(),
    };
    if settings.quality == 100 {
        return lossless(raster, settings);
    }
    let appearance = Appearance::of(&raster);
    match (appearance.graphic, settings.effort) {
        (false, _) => lossy(raster, appearance, settings),
        (true, Effort::Fast) => predicted(raster, appearance, settings),
        (true, Effort::Refined) => measured(raster, appearance, settings),
    }
}

/// What the usual photograph lacks of a score of 100 at this quality.
fn allowed_loss(settings: &Settings<'_>) -> f32 {
    100.0 - quality::USUAL_SCORE.at(settings.quality)
}

/// Coding costs a graphic a little over half the points that it costs a photograph, and each level
/// that its chroma loses by halving costs one more.
fn lossy_would_miss(graphic: &Raster, settings: &Settings<'_>) -> bool {
    halving::loss(graphic) > 0.42 * allowed_loss(settings)
}

/// A graphic, encoded in full only once if it can be helped.
fn predicted(raster: Raster, appearance: Appearance, settings: &Settings<'_>) -> Result<Vec<u8>> {
    let would_miss = lossy_would_miss(&raster, settings);
    if let Some(colours) = Indexed::of(&raster).map(|indexed| indexed.palette.len()) {
        // With a palette, a light lossless coding is the quicker, and nearly always the smaller.
        let light = WebPConfig { method: 1, quality: 10.0, ..config(settings, true)? };
        let most = match would_miss {
            true => usize::MAX,
            false => sampled_length(&raster, &config(settings, false)?, settings.stop)?,
        };
        // But not for the greys of shrunk black text. A sample overstates it, having fewer repeats.
        let is_hopeless = colours > MOST_DRAWN_COLOURS
            && !would_miss
            && sampled_length(&raster, &light, settings.stop)? > most + most / 4;
        if !is_hopeless {
            let exact = libwebp::encode_raster(&raster, &light, settings.stop)?;
            if exact.len() <= most {
                return Ok(exact);
            }
        }
    } else if would_miss {
        return nearly_lossless(raster, settings);
    }
    lossy(raster, appearance, settings)
}

/// The smallest coding of a graphic that has the quality asked for.
fn measured(raster: Raster, appearance: Appearance, settings: &Settings<'_>) -> Result<Vec<u8>> {
    let lossy = lossy(raster.clone(), appearance, settings)?;
    let is_enough = match auto::is_probed_whole(raster.size) {
        true => {
            100.0 - Judge::new(&raster, settings.effort).score(&lossy)? <= allowed_loss(settings)
        }
        false => !lossy_would_miss(&raster, settings),
    };
    let other = nearly_lossless(raster, settings)?;
    Ok(if is_enough && lossy.len() < other.len() { lossy } else { other })
}

/// The length of a coding, judged by a few bands of rows.
fn sampled_length(raster: &Raster, config: &WebPConfig, stop: Stop<'_>) -> Result<usize> {
    let bands = raster.data.chunks(16 * raster.stride());
    let step = (bands.len() / 4).clamp(1, 8);
    let data = bands.skip(step / 2).step_by(step).collect::<Vec<_>>().concat();
    let (Size { width, height }, rows) = (raster.size, data.len() / raster.stride());
    let sample = Raster::new(Size::new(width, rows as u32), raster.layout, data);
    let file = libwebp::encode_raster(sample, config, stop)?;
    Ok(file.len() * height as usize / rows)
}

fn lossless(raster: Raster, settings: &Settings<'_>) -> Result<Vec<u8>> {
    libwebp::encode_raster(raster, &config(settings, true)?, settings.stop)
}

/// Lossless coding, of the picture in 256 colours if the quality asked for allows that.
fn nearly_lossless(raster: Raster, settings: &Settings<'_>) -> Result<Vec<u8>> {
    if Indexed::of(&raster).is_some() {
        return lossless(raster, settings);
    }
    let mut rgba = raster.into_rgba();
    let quantiser = Quantiser::new(&rgba, 256);
    if quantiser.lost_points() < allowed_loss(settings) {
        let Indexed { palette, indices } = quantiser.apply(&rgba, false, settings.stop)?;
        let pixels = rgba.data.as_chunks_mut().0.iter_mut();
        pixels.zip(indices).for_each(|(pixel, index)| *pixel = palette[usize::from(index)]);
    }
    lossless(rgba, settings)
}

fn lossy(raster: Raster, appearance: Appearance, settings: &Settings<'_>) -> Result<Vec<u8>> {
    let Appearance { graphic, coloured_text } = appearance;
    let discount = if graphic && coloured_text { TEXT_DISCOUNT } else { 0 };
    let quality = settings.quality.saturating_sub(discount).max(1);
    let mut config = config(&Settings { quality, ..*settings }, false)?;
    // The library weighs chroma by alpha.
    if raster.layout == Layout::Rgba || (coloured_text && settings.effort == Effort::Refined) {
        config.use_sharp_yuv = coloured_text.into();
        return libwebp::encode_raster(raster, &config, settings.stop);
    }
    let planes = match coloured_text {
        true => halving::planes(&raster),
        false => Ycbcr::from_raster(&raster, Chroma::Halved),
    };
    drop(raster);
    from_planes(planes, &config, settings.stop)
}

/// WebP holds video range: luma from 16 to 235, and chroma from 16 to 240.
fn from_planes(
    Ycbcr { mut planes, .. }: Ycbcr,
    config: &WebPConfig,
    stop: Stop<'_>,
) -> Result<Vec<u8>> {
    // Fixed point in 16 bits, which vectorises. The offsets keep black at 16 and grey at 128.
    for (plane, (gain, offset)) in
        planes.iter_mut().zip([(220u16, 4210u16), (225, 4096), (225, 4096)])
    {
        plane
            .data
            .iter_mut()
            .for_each(|value| *value = ((u16::from(*value) * gain + offset) >> 8) as u8);
    }
    libwebp::encode_planes(&mut planes, config, stop)
}

pub(super) fn animation<'a>(
    first_frame: &Raster,
    plays: u16,
    settings: &Settings<'a>,
) -> Result<AnimationEncoder<'a>> {
    let lossless = settings.quality == 100;
    let mixed = !lossless && is_flat(first_frame);
    AnimationEncoder::new(
        first_frame.size,
        plays,
        config(settings, lossless)?,
        mixed,
        settings.stop,
    )
}
