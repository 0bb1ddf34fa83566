//! The parts of libwebp that the `webp` crate does not reach: planes in, and frames one at a time.

use std::ffi::c_int;
use std::mem::MaybeUninit;

use libwebp_sys as webp;
use libwebp_sys::{WebPConfig, WebPPicture};

use super::{Owned, message, slice};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};

fn failed(reason: impl std::fmt::Debug) -> Error {
    Error::codec("WebP", format_args!("{reason:?}"))
}

/// Frees what the library allocates for a picture.
struct Picture(WebPPicture);

impl Picture {
    fn new(size: Size) -> Result<Self> {
        let mut picture = WebPPicture::new().map_err(failed)?;
        (picture.width, picture.height) = (size.width as c_int, size.height as c_int);
        Ok(Self(picture))
    }
}

impl Drop for Picture {
    fn drop(&mut self) {
        // SAFETY: this frees only memory that the library allocated, never borrowed planes.
        unsafe { webp::WebPPictureFree(&mut self.0) }
    }
}

/// Lossy WebP from 4:2:0 planes in video range.
pub(crate) fn encode_planes(planes: &mut [Raster; 3], config: &WebPConfig) -> Result<Vec<u8>> {
    let size = planes[0].size;
    assert!(planes[1..].iter().all(|plane| plane.size == size.halved()));
    let mut picture = Picture::new(size)?;
    [picture.0.y, picture.0.u, picture.0.v] =
        planes.each_mut().map(|plane| plane.data.as_mut_ptr());
    (picture.0.y_stride, picture.0.uv_stride) = (size.width as c_int, size.halved().width as c_int);
    let mut writer = MaybeUninit::<webp::WebPMemoryWriter>::uninit();
    picture.0.writer = Some(webp::WebPMemoryWrite);
    // SAFETY: the planes have the sizes that the picture states. The writer is initialised before
    // use, and its bytes are copied before it is cleared.
    unsafe {
        let writer = writer.as_mut_ptr();
        webp::WebPMemoryWriterInit(writer);
        picture.0.custom_ptr = writer.cast();
        let succeeded = webp::WebPEncode(config, &mut picture.0) != 0;
        let bytes = slice((*writer).mem, (*writer).size).to_vec();
        webp::WebPMemoryWriterClear(writer);
        if succeeded { Ok(bytes) } else { Err(failed(picture.0.error_code)) }
    }
}

/// Encodes each frame as it comes, as a patch on the one before.
pub(crate) struct AnimationEncoder {
    encoder: Owned<webp::WebPAnimEncoder>,
    config: WebPConfig,
    elapsed_ms: c_int,
    transparent: bool,
}

impl AnimationEncoder {
    /// With `mixed`, each frame is lossy or lossless, whichever is smaller.
    pub(crate) fn new(size: Size, plays: u16, config: WebPConfig, mixed: bool) -> Result<Self> {
        let version = webp::WebPGetMuxABIVersion();
        let mut options = MaybeUninit::<webp::WebPAnimEncoderOptions>::zeroed();
        // SAFETY: the options are plain integers, and `WebPAnimEncoderDelete` frees the encoder.
        let encoder = unsafe {
            webp::WebPAnimEncoderOptionsInitInternal(options.as_mut_ptr(), version);
            let mut options = options.assume_init();
            options.anim_params = webp::WebPMuxAnimParams { bgcolor: 0, loop_count: plays.into() };
            options.allow_mixed = mixed.into();
            let encoder = webp::WebPAnimEncoderNewInternal(
                size.width as c_int,
                size.height as c_int,
                &options,
                version,
            );
            Owned::new(encoder, webp::WebPAnimEncoderDelete)
        };
        Ok(Self {
            encoder: encoder.ok_or_else(|| failed("out of memory"))?,
            config,
            elapsed_ms: 0,
            transparent: false,
        })
    }

    pub(crate) fn push(&mut self, frame: &Raster, duration_ms: u32) -> Result<()> {
        /// Keeps a thousand frames inside the library's clock, and each inside its 24 bits.
        const LONGEST_MS: u32 = 2_000_000;
        assert_eq!(frame.layout, Layout::Rgba);
        let mut picture = Picture::new(frame.size)?;
        picture.0.use_argb = 1;
        self.transparent = self.transparent || frame.quads().iter().any(|pixel| pixel[3] < 255);
        // SAFETY: the frame is RGBA of the picture's size. The encoder copies what it keeps.
        self.check(unsafe {
            webp::WebPPictureImportRGBA(
                &mut picture.0,
                frame.data.as_ptr(),
                frame.stride() as c_int,
            ) != 0
                && webp::WebPAnimEncoderAdd(
                    self.encoder.as_ptr(),
                    &mut picture.0,
                    self.elapsed_ms,
                    &self.config,
                ) != 0
        })?;
        self.elapsed_ms = self.elapsed_ms.saturating_add(duration_ms.min(LONGEST_MS) as c_int);
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Vec<u8>> {
        let (encoder, mut output) =
            (self.encoder.as_ptr(), webp::WebPData { bytes: std::ptr::null(), size: 0 });
        // SAFETY: a null frame marks the end. `output` is copied before it is freed.
        unsafe {
            self.check(
                webp::WebPAnimEncoderAdd(
                    encoder,
                    std::ptr::null_mut(),
                    self.elapsed_ms,
                    std::ptr::null(),
                ) != 0
                    && webp::WebPAnimEncoderAssemble(encoder, &mut output) != 0,
            )?;
            let mut bytes = slice(output.bytes, output.size).to_vec();
            webp::WebPFree(output.bytes.cast_mut().cast());
            // The library leaves the flag off where every patch is opaque, though the canvas around them
            // is not. Some viewers then paint that black.
            if self.transparent
                && let Some([b'V', b'P', b'8', b'X', _, _, _, _, flags, ..]) = bytes.get_mut(12..)
            {
                *flags |= webp::WebPFeatureFlags::ALPHA_FLAG as u8;
            }
            Ok(bytes)
        }
    }

    fn check(&self, succeeded: bool) -> Result<()> {
        // SAFETY: the encoder is live and owns the string.
        let reason = || unsafe { message(webp::WebPAnimEncoderGetError(self.encoder.as_ptr())) };
        if succeeded { Ok(()) } else { Err(failed(reason())) }
    }
}
