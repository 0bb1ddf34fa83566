//! AVIF, by libaom or by ravif.

use ravif::{BitDepth, Img};

use super::{Effort, Finished, Settings, quality};
use crate::model::error::{Error, Result};

pub(super) fn encode(image: Finished, settings: &Settings<'_>) -> Result<Vec<u8>> {
    #[cfg(feature = "tuned")]
    if settings.avif_encoder == super::AvifEncoder::Aom {
        return with_aom(image, settings);
    }
    with_ravif(image, settings)
}

/// Errors in alpha show as a ragged outline, so it is kept finer than colour.
fn alpha_quality(colour_quality: f32) -> f32 {
    colour_quality.midpoint(100.0)
}

#[cfg(feature = "tuned")]
fn with_aom(image: Finished, settings: &Settings<'_>) -> Result<Vec<u8>> {
    use crate::ffi::avif_encoder::{self, Options};
    use crate::model::raster::{Layout, Raster};
    use crate::model::ycbcr::Chroma;
    use crate::pixels::channels::map_pixels;

    /// Below this, starting threads costs more than they save.
    const PIXELS_PER_THREAD: u64 = 500_000;

    let alpha = match &image {
        Finished::Packed(rgba) if rgba.layout == Layout::Rgba => Some(Raster::new(
            rgba.size,
            Layout::Grey,
            map_pixels(&rgba.data, |[_, _, _, alpha]| [alpha]),
        )),
        _ => None,
    };
    let planes = image.into_planes(settings);
    let mut codec = vec![(c"color:tune", c"iq")];
    let no_trellis = (c"color:disable-trellis-quant", c"1");
    let (speed, scale) = match (settings.effort, planes.chroma) {
        (Effort::Refined, _) => (6, quality::AOM_REFINED),
        // On coloured text, trellis quantisation takes a fifth of the time to save 2%.
        (Effort::Fast, Chroma::Full) if settings.halves_chroma() => {
            codec.push(no_trellis);
            (9, quality::AOM_FAST_TEXT)
        }
        (Effort::Fast, Chroma::Full) => (9, quality::AOM_FAST),
        // On a photograph at this speed, trellis quantisation takes a quarter of the time, and
        // steeper matrices save as many bytes in none.
        (Effort::Fast, Chroma::Halved) => {
            codec.extend([no_trellis, (c"color:qm-max", c"6")]);
            (9, quality::AOM_FAST_HALVED)
        }
    };
    let alpha_scale = if settings.effort == Effort::Fast { &quality::AOM_FAST } else { &scale };
    let options = Options {
        quality: scale.at(settings.quality).round() as u8,
        alpha_quality: alpha_quality(alpha_scale.at(settings.quality)) as u8,
        speed,
        gamut: settings.gamut,
        threads: settings.threads.min((planes.size().area() / PIXELS_PER_THREAD) as usize),
        codec: &codec,
    };
    avif_encoder::encode(&planes, alpha.as_ref(), &options)
}

fn with_ravif(image: Finished, settings: &Settings<'_>) -> Result<Vec<u8>> {
    let raster = image.into_packed().into_rgba();
    let (speed, scale) = match settings.effort {
        Effort::Fast => (10, quality::RAVIF_FAST),
        Effort::Refined => (7, quality::RAVIF_REFINED),
    };
    let quality = scale.at(settings.quality);
    let encoder = ravif::Encoder::new()
        .with_speed(speed)
        .with_quality(quality)
        .with_alpha_quality(alpha_quality(quality))
        .with_bit_depth(BitDepth::Eight)
        .with_num_threads(Some(settings.threads.max(1)));
    let (width, height) = (raster.size.width as usize, raster.size.height as usize);
    // `encode_rgb` is inlined, and would compile all of rav1e a second time. Opaque RGBA comes out
    // the same.
    let pixels: Vec<_> = raster.quads().iter().copied().map(ravif::RGBA8::from).collect();
    drop(raster);
    let encoded = encoder.encode_rgba(Img::new(&pixels, width, height));
    encoded.map(|encoded| encoded.avif_file).map_err(|error| Error::codec("AVIF", error))
}
