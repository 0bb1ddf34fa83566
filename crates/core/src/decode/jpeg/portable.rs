//! Decoding with `zune-jpeg`, always whole and at full size.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{Attempt, Input, uninvert_inks};
use crate::decode::part::{DecodedPart, Demand};
use crate::model::error::{Error, Result};
use crate::model::raster::{Layout, Raster};
use crate::pixels::ycbcr::ycbcr_to_rgb_in_place;

pub(super) fn decode(input: &Input<'_>, _demand: &Demand) -> Result<Attempt> {
    let (space, mut samples) = samples(&input.file())?;
    let layout = match space {
        ColorSpace::Luma => Layout::Grey,
        ColorSpace::RGB => Layout::Rgb,
        _ => Layout::Cmyk,
    };
    if space == ColorSpace::YCCK {
        ycbcr_to_rgb_in_place(&mut samples, 4);
        samples.chunks_exact_mut(4).for_each(|inks| uninvert_inks(&mut inks[3..]));
    } else if layout == Layout::Cmyk {
        uninvert_inks(&mut samples);
    }
    let part =
        DecodedPart::whole(Raster::new(input.jpeg.size, layout, samples), input.profile.clone());
    // This decoder makes up what is missing, without a word.
    Ok(Attempt { part, is_sure: false })
}

fn samples(bytes: &[u8]) -> Result<(ColorSpace, Vec<u8>)> {
    let damaged = |error| Error::damaged("JPEG", error);
    let options = DecoderOptions::default().set_max_width(usize::MAX).set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    decoder.decode_headers().map_err(damaged)?;
    let space = match decoder.input_colorspace() {
        Some(space @ (ColorSpace::Luma | ColorSpace::CMYK | ColorSpace::YCCK)) => space,
        _ => ColorSpace::RGB,
    };
    decoder.set_options(options.jpeg_set_out_colorspace(space));
    Ok((space, decoder.decode().map_err(damaged)?))
}

#[cfg(test)]
mod tests {
    use jpeg_encoder::{ColorType, Encoder, SamplingFactor};

    use super::super::segments::Structure;
    use super::*;
    use crate::decode::part::Pixels;

    const SIDE: u16 = 100;

    fn ramp(channels: usize) -> Vec<u8> {
        let pixel = |i: u16| [i % SIDE * 2, i / SIDE * 2, 90, 30].map(|value| value as u8);
        (0..SIDE * SIDE).flat_map(|i| pixel(i).into_iter().take(channels)).collect()
    }

    fn encoded(coding: ColorType, channels: usize, progressive: bool) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = Encoder::new(&mut bytes, 95);
        encoder.set_progressive(progressive);
        encoder.set_sampling_factor(if channels == 3 {
            SamplingFactor::R_4_2_0
        } else {
            SamplingFactor::R_4_4_4
        });
        encoder.encode(&ramp(channels), SIDE, SIDE, coding).unwrap();
        bytes
    }

    fn decoded(bytes: &[u8]) -> Result<Vec<u8>> {
        let jpeg = Structure::read(bytes)?;
        let demand = Demand::exactly(jpeg.size.whole());
        match super::super::decode_with(decode, bytes, &demand)?.pixels {
            Pixels::Packed(raster) | Pixels::Resized(raster) => Ok(raster.data),
            Pixels::Planar { .. } => unreachable!("planes were not asked for"),
        }
    }

    #[test]
    fn every_colour_coding_gives_its_samples_back() {
        use ColorType::{Cmyk, CmykAsYcck, Luma, Rgb};
        for (coding, channels) in [(Luma, 1), (Rgb, 3), (Cmyk, 4), (CmykAsYcck, 4)] {
            for progressive in [false, true] {
                let samples = decoded(&encoded(coding, channels, progressive)).unwrap();
                let worst = samples.iter().zip(ramp(channels)).map(|(a, b)| a.abs_diff(b)).max();
                assert!(worst < Some(8), "{coding:?}, progressive {progressive}: {worst:?}");
            }
        }
    }

    #[test]
    fn a_missing_end_marker_is_told_from_a_cut() {
        let bytes = encoded(ColorType::Rgb, 3, false);
        assert_eq!(decoded(&bytes[..bytes.len() - 2]).unwrap(), decoded(&bytes).unwrap());
        for missing in [20, 200, 500] {
            let cut = &bytes[..bytes.len() - missing];
            for file in [cut, &[cut, b"\xff\xd9"].concat()] {
                assert!(matches!(decoded(file), Err(Error::Damaged(_))), "{missing}");
            }
        }
    }
}
