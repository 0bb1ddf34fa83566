//! JPEG: baseline for speed unless asked otherwise, and progressive with trellis quantisation when
//! refined.

use mozjpeg_rs::{Encoder, Preset, QuantTableIdx, Subsampling};

use super::{Effort, Finished, Settings, quality};
use crate::model::error::{Error, Result};
use crate::model::raster::{Layout, Raster};
use crate::model::ycbcr::Chroma;

pub(super) fn encode(image: Finished, settings: &Settings<'_>) -> Result<Vec<u8>> {
    match image {
        Finished::Packed(grey) if grey.layout == Layout::Grey => {
            from_planes(std::slice::from_ref(&grey), Chroma::Full, settings)
        }
        image => {
            let picture = image.into_planes(settings);
            from_planes(&picture.planes, picture.chroma, settings)
        }
    }
}

fn from_planes(planes: &[Raster], chroma: Chroma, settings: &Settings<'_>) -> Result<Vec<u8>> {
    #[cfg(feature = "tuned")]
    if settings.effort == Effort::Fast {
        let progressive = settings.writing.progressive;
        return crate::ffi::turbojpeg::compress(planes, chroma, settings.quality, progressive);
    }
    let encoder = match settings.effort {
        Effort::Fast => Encoder::new(Preset::BaselineFastest)
            .quant_tables(QuantTableIdx::JpegAnnexK)
            .optimize_huffman(true)
            .progressive(settings.writing.progressive)
            .quality(settings.quality),
        Effort::Refined => Encoder::new(Preset::ProgressiveSmallest)
            .quant_tables(QuantTableIdx::MssimTuned)
            .quality(quality::MOZJPEG.at(settings.quality).round() as u8),
    };
    let size = planes[0].size;
    let subsampling = if chroma == Chroma::Full { Subsampling::S444 } else { Subsampling::S420 };
    let encoder = encoder.force_baseline(true).subsampling(subsampling);
    match planes {
        [y, cb, cr] => {
            encoder.encode_ycbcr_planar(&y.data, &cb.data, &cr.data, size.width, size.height)
        }
        _ => encoder.encode_gray(&planes[0].data, size.width, size.height),
    }
    .map_err(|error| Error::codec("JPEG", error))
}
