//! Reading AVIF with libavif and libaom.

use std::marker::PhantomData;

use libavif_sys as avif;
use yuv::{YuvRange, YuvStandardMatrix};

use super::{Owned, message, slice};
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::raster::{Layout, Raster};

pub(crate) struct Decoder<'a> {
    decoder: Owned<avif::avifDecoder>,
    bytes: PhantomData<&'a [u8]>,
}

pub(crate) struct Facts<'a> {
    /// As coded.
    pub(crate) size: Size,
    /// The part to show.
    pub(crate) aperture: Rect,
    /// Anticlockwise, before any mirroring.
    pub(crate) quarter_turns: u8,
    /// 0 swaps top and bottom, 1 left and right.
    pub(crate) mirror_axis: Option<u8>,
    pub(crate) depth: u32,
    pub(crate) alpha: bool,
    pub(crate) frames: u32,
    pub(crate) plays: u32,
    pub(crate) icc: &'a [u8],
    pub(crate) primaries: u8,
    pub(crate) transfer: u8,
    /// EXIF and XMP.
    pub(crate) metadata: [&'a [u8]; 2],
}

impl<'a> Decoder<'a> {
    /// Reads the container. No picture or tile of more than `most_pixels` will be decoded,
    /// and no table of more than `most_frames` read.
    pub(crate) fn open(bytes: &'a [u8], most_pixels: u64, most_frames: u32) -> Result<Self> {
        // SAFETY: `avifDecoderDestroy` frees what `avifDecoderCreate` makes.
        let decoder = unsafe { Owned::new(avif::avifDecoderCreate(), avif::avifDecoderDestroy) };
        let decoder = decoder.ok_or_else(|| Error::codec("from AVIF", "out of memory"))?;
        let (raw, this) = (decoder.as_ptr(), Self { decoder, bytes: PhantomData });
        // SAFETY: the decoder is live and not shared, and `bytes` outlives it.
        unsafe {
            // As in browsers, which show the files of old encoders.
            (*raw).strictFlags = avif::AVIF_STRICT_DISABLED;
            (*raw).imageSizeLimit =
                most_pixels.min(avif::AVIF_DEFAULT_IMAGE_SIZE_LIMIT.into()) as u32;
            (*raw).imageDimensionLimit = 0;
            // The layers of a still count too, and it may have four.
            (*raw).imageCountLimit = most_frames.max(4);
            this.check(avif::avifDecoderSetIOMemory(raw, bytes.as_ptr(), bytes.len()))?;
            this.check(avif::avifDecoderParse(raw))?;
        }
        Ok(this)
    }

    fn state(&self) -> &avif::avifDecoder {
        // SAFETY: the decoder is live, and changes only in `open` and through `&mut self`.
        unsafe { &*self.decoder.as_ptr() }
    }

    fn image(&self) -> &avif::avifImage {
        // SAFETY: a decoder that has parsed its file owns an image, which changes only as it does.
        unsafe { &*self.state().image }
    }

    fn check(&self, result: avif::avifResult) -> Result<()> {
        // SAFETY: both are strings that the library terminates.
        let (reason, detail) = unsafe {
            (message(avif::avifResultToString(result)), message(self.state().diag.error.as_ptr()))
        };
        match result {
            avif::AVIF_RESULT_OK => Ok(()),
            avif::AVIF_RESULT_TRUNCATED_DATA => Err(Error::cut_short("AVIF")),
            avif::AVIF_RESULT_NOT_IMPLEMENTED | avif::AVIF_RESULT_REFORMAT_FAILED => {
                Err(Error::unsupported("this kind of AVIF"))
            }
            _ if detail.contains("too large") => Err(Error::OverLimit(
                "the AVIF passes the limit on pixels (limits.max_pixels, and 16384x16384 at most)"
                    .into(),
            )),
            _ if detail.contains("imageCountLimit") => Err(Error::OverLimit(
                "the animation passes the limit on frames (limits.max_frames)".into(),
            )),
            _ => Err(Error::damaged("AVIF", reason)),
        }
    }

    pub(crate) fn facts(&self) -> Facts<'_> {
        let (state, image) = (self.state(), self.image());
        let size = Size::new(image.width, image.height);
        let has = |transform| image.transformFlags & transform != 0;
        let mut crop = avif::avifCropRect { x: 0, y: 0, width: 0, height: 0 };
        let mut diagnostics = avif::avifDiagnostics::default();
        // SAFETY: every pointer is to a live value of its type.
        let cropped = has(avif::AVIF_TRANSFORM_CLAP)
            && unsafe {
                avif::avifCropRectFromCleanApertureBox(
                    &mut crop,
                    &image.clap,
                    size.width,
                    size.height,
                    &mut diagnostics,
                )
            } != 0;
        // SAFETY: the image owns these bytes for as long as `self` is borrowed.
        let bytes = |data: &avif::avifRWData| unsafe { slice(data.data, data.size) };
        let code = |point: u16| u8::try_from(point).unwrap_or(0);
        Facts {
            size,
            aperture: if cropped {
                Size::new(crop.width, crop.height).at(crop.x, crop.y)
            } else {
                size.whole()
            },
            quarter_turns: if has(avif::AVIF_TRANSFORM_IROT) { image.irot.angle } else { 0 },
            mirror_axis: has(avif::AVIF_TRANSFORM_IMIR).then_some(image.imir.axis),
            depth: image.depth,
            alpha: state.alphaPresent != 0,
            frames: state.imageCount.max(0) as u32,
            plays: u32::try_from(state.repetitionCount).map_or(0, |repeats| repeats + 1),
            icc: bytes(&image.icc),
            primaries: code(image.colorPrimaries),
            transfer: code(image.transferCharacteristics),
            metadata: [bytes(&image.exif), bytes(&image.xmp)],
        }
    }

    /// Decodes the next frame, and gives how long it shows in milliseconds.
    pub(crate) fn advance(&mut self) -> Result<u32> {
        // SAFETY: the decoder is live and nothing borrows from it.
        self.check(unsafe { avif::avifDecoderNextImage(self.decoder.as_ptr()) })?;
        Ok((self.state().imageTiming.duration * 1000.0).round() as u32)
    }

    /// The current frame as RGB or straight RGBA. `T` is `u8` or `u16`.
    pub(crate) fn to_rgb<T: bytemuck::Pod>(&self, channels: usize) -> Result<Vec<T>> {
        assert!(matches!((size_of::<T>(), channels), (1 | 2, 3 | 4)));
        let image = self.image();
        let row = image.width as usize * channels;
        let mut samples = vec![T::zeroed(); row * image.height as usize];
        let mut rgb = avif::avifRGBImage::default();
        // SAFETY: `rgb` describes `samples`, which has the image's size in that depth and format.
        self.check(unsafe {
            avif::avifRGBImageSetDefaults(&mut rgb, image);
            rgb.depth = 8 * size_of::<T>() as u32;
            rgb.format =
                if channels == 4 { avif::AVIF_RGB_FORMAT_RGBA } else { avif::AVIF_RGB_FORMAT_RGB };
            rgb.pixels = samples.as_mut_ptr().cast();
            rgb.rowBytes = (row * size_of::<T>()) as u32;
            avif::avifImageYUVToRGB(image, &mut rgb)
        })?;
        Ok(samples)
    }

    /// Copies of the current frame's planes, if it is opaque eight-bit 4:2:0 in a usual matrix.
    pub(crate) fn usual_planes(&self) -> Option<([Raster; 3], YuvRange, YuvStandardMatrix)> {
        let image = self.image();
        let matrix = match image.matrixCoefficients {
            1 => YuvStandardMatrix::Bt709,
            2 | 5 | 6 => YuvStandardMatrix::Bt601,
            _ => return None,
        };
        if (image.depth, image.yuvFormat) != (8, avif::AVIF_PIXEL_FORMAT_YUV420)
            || self.state().alphaPresent != 0
            || image.yuvPlanes.iter().any(|plane| plane.is_null())
        {
            return None;
        }
        let luma = Size::new(image.width, image.height);
        let planes = [(0, luma), (1, luma.halved()), (2, luma.halved())].map(|(index, size)| {
            let (start, stride) = (image.yuvPlanes[index], image.yuvRowBytes[index] as usize);
            // SAFETY: the plane has that many rows of that many samples, `stride` apart.
            let row = |y: usize| unsafe { slice(start.add(y * stride), size.width as usize) };
            Raster::new(
                size,
                Layout::Grey,
                (0..size.height as usize).map(row).collect::<Vec<_>>().concat(),
            )
        });
        let full = image.yuvRange == avif::AVIF_RANGE_FULL;
        Some((planes, if full { YuvRange::Full } else { YuvRange::Limited }, matrix))
    }
}
