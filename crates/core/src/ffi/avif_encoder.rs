//! Writing AVIF with libavif and libaom.

use std::ffi::CStr;

use libavif_sys as avif;

use super::{Owned, message, slice};
use crate::model::error::{Error, Result};
use crate::model::gamut::Gamut;
use crate::model::raster::Raster;
use crate::model::ycbcr::{Chroma, Ycbcr};

pub(crate) struct Options<'a> {
    /// On libavif's scale, 0 to 100.
    pub(crate) quality: u8,
    pub(crate) alpha_quality: u8,
    pub(crate) speed: u8,
    pub(crate) gamut: Gamut,
    pub(crate) threads: usize,
    /// Names and values of libaom's own settings.
    pub(crate) codec: &'a [(&'a CStr, &'a CStr)],
}

/// Encodes the planes, and a plane of straight alpha if there is one.
pub(crate) fn encode(
    picture: &Ycbcr,
    alpha: Option<&Raster>,
    options: &Options<'_>,
) -> Result<Vec<u8>> {
    let size = picture.size();
    assert!(picture.planes[1..].iter().all(|plane| plane.size == picture.chroma.plane_size(size)));
    assert!(alpha.is_none_or(|alpha| alpha.size == size));
    let format = match picture.chroma {
        Chroma::Full => avif::AVIF_PIXEL_FORMAT_YUV444,
        Chroma::Halved => avif::AVIF_PIXEL_FORMAT_YUV420,
    };
    // SAFETY: each is freed by the function given with it.
    let (image, encoder) = unsafe {
        let image = Owned::new(
            avif::avifImageCreate(size.width, size.height, 8, format),
            avif::avifImageDestroy,
        );
        image.zip(Owned::new(avif::avifEncoderCreate(), avif::avifEncoderDestroy))
    }
    .ok_or_else(|| Error::codec("AVIF", "out of memory"))?;

    // SAFETY: both were just made, and nothing else refers to them.
    let (frame, settings) = unsafe { (&mut *image.as_ptr(), &mut *encoder.as_ptr()) };
    frame.yuvRange = avif::AVIF_RANGE_FULL;
    frame.colorPrimaries = options.gamut.primaries().into();
    frame.transferCharacteristics = avif::AVIF_TRANSFER_CHARACTERISTICS_SRGB as u16;
    frame.matrixCoefficients = avif::AVIF_MATRIX_COEFFICIENTS_BT601 as u16;
    frame.yuvPlanes = picture.planes.each_ref().map(|plane| plane.data.as_ptr().cast_mut());
    frame.yuvRowBytes = picture.planes.each_ref().map(|plane| plane.size.width);
    if let Some(alpha) = alpha {
        (frame.alphaPlane, frame.alphaRowBytes) = (alpha.data.as_ptr().cast_mut(), size.width);
    }
    settings.quality = options.quality.into();
    settings.qualityAlpha = options.alpha_quality.into();
    settings.speed = options.speed.into();
    settings.maxThreads = options.threads.clamp(1, 64) as i32;

    let mut output = avif::avifRWData::default();
    // SAFETY: the image borrows planes of the sizes that its format implies, and the encoder only
    // reads them. `output` is copied before it is freed.
    unsafe {
        for (name, value) in options.codec {
            avif::avifEncoderSetCodecSpecificOption(
                encoder.as_ptr(),
                name.as_ptr(),
                value.as_ptr(),
            );
        }
        let result = avif::avifEncoderWrite(encoder.as_ptr(), image.as_ptr(), &mut output);
        let bytes = slice(output.data, output.size).to_vec();
        avif::avifRWDataFree(&mut output);
        match result {
            avif::AVIF_RESULT_OK => Ok(bytes),
            _ => Err(Error::codec("AVIF", message(avif::avifResultToString(result)))),
        }
    }
}
