//! WebP: lossy for photographs, lossless where that serves a graphic better.

use libwebp_sys::WebPConfig;

use super::appearance::{Appearance, is_flat};
use super::{Effort, Finished, Settings, quality};
use crate::ffi::libwebp::{self, AnimationEncoder};
use crate::model::error::{Error, Result};
use crate::model::raster::{Layout, Raster};
use crate::model::stop::Stop;
use crate::model::ycbcr::{Chroma, Ycbcr};

/// Lossy WebP always halves chroma. To keep coloured text clean, lossless may be this many times
/// the size, unless the request's quality is below `CLEAN_TEXT_QUALITY`.
const CLEAN_TEXT_PRICE: usize = 3;
const CLEAN_TEXT_QUALITY: u8 = 70;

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
    let (mut lossy, stop) = (config(settings, false)?, settings.stop);
    let raster = match image {
        Finished::Planar(planes) => return from_planes(planes, &lossy, stop),
        Finished::Packed(raster) => raster.coloured(),
    };
    let lossless = config(settings, true)?;
    if settings.quality == 100 {
        return libwebp::encode_raster(raster, &lossless, stop);
    }
    let Appearance { graphic, coloured_text } = Appearance::of(&raster);
    lossy.use_sharp_yuv = coloured_text.into();
    if !graphic && (coloured_text || raster.layout == Layout::Rgba) {
        return libwebp::encode_raster(raster, &lossy, stop);
    } else if !graphic {
        let planes = Ycbcr::from_raster(&raster, Chroma::Halved);
        drop(raster);
        return from_planes(planes, &lossy, stop);
    }
    let price =
        if coloured_text && settings.quality >= CLEAN_TEXT_QUALITY { CLEAN_TEXT_PRICE } else { 1 };
    let lossy = libwebp::encode_raster(&raster, &lossy, stop)?;
    let lossless = libwebp::encode_raster(raster, &lossless, stop)?;
    Ok(if lossless.len() <= lossy.len() * price { lossless } else { lossy })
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
