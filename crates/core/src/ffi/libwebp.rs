//! Writing WebP with libwebp: from planes, from pixels, and a frame at a time.

use std::borrow::Borrow;
use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::sync::atomic::AtomicBool;

use libwebp_sys as webp;
use libwebp_sys::{WebPConfig, WebPPicture};

use super::{Owned, message, slice};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};
use crate::model::stop::Stop;

fn failed(reason: impl std::fmt::Debug) -> Error {
    Error::codec("WebP", format_args!("{reason:?}"))
}

/// Frees what the library allocates for a picture.
struct Picture<'a> {
    raw: WebPPicture,
    stop: Stop<'a>,
}

/// The library gives up when this answers 0.
unsafe extern "C" fn may_go_on(_percent: c_int, picture: *const WebPPicture) -> c_int {
    // SAFETY: the library passes a picture of `Picture::new`, or a copy that an `AnimationEncoder`
    // holds. Its data is null or a flag that outlives both.
    let flag = unsafe { (*picture).user_data.cast::<AtomicBool>().as_ref() };
    Stop(flag).check().is_ok().into()
}

impl<'a> Picture<'a> {
    fn new(size: Size, stop: Stop<'a>) -> Result<Self> {
        let mut raw = WebPPicture::new().map_err(failed)?;
        (raw.width, raw.height) = (size.width as c_int, size.height as c_int);
        if let Some(flag) = stop.0 {
            raw.progress_hook = Some(may_go_on);
            raw.user_data = std::ptr::from_ref(flag).cast_mut().cast();
        }
        Ok(Self { raw, stop })
    }

    /// A copy of RGB or straight RGBA pixels.
    fn of(raster: &Raster, stop: Stop<'a>) -> Result<Self> {
        let import = match raster.layout {
            Layout::Rgb => webp::WebPPictureImportRGB,
            Layout::Rgba => webp::WebPPictureImportRGBA,
            other => return Err(failed(other)),
        };
        assert_eq!(raster.data.len(), raster.stride() * raster.size.height as usize);
        let mut picture = Self::new(raster.size, stop)?;
        picture.raw.use_argb = 1;
        // SAFETY: the pixels have the picture's size, in the layout that the function takes.
        match unsafe { import(&mut picture.raw, raster.data.as_ptr(), raster.stride() as c_int) } {
            0 => Err(failed(picture.raw.error_code)),
            _ => Ok(picture),
        }
    }

    fn encode(mut self, config: &WebPConfig) -> Result<Vec<u8>> {
        let mut writer = MaybeUninit::<webp::WebPMemoryWriter>::uninit();
        self.raw.writer = Some(webp::WebPMemoryWrite);
        // SAFETY: the picture has the pixels that it states. The writer is initialised before use,
        // and its bytes are copied before it is cleared.
        let (succeeded, bytes) = unsafe {
            let writer = writer.as_mut_ptr();
            webp::WebPMemoryWriterInit(writer);
            self.raw.custom_ptr = writer.cast();
            let succeeded = webp::WebPEncode(config, &mut self.raw) != 0;
            let bytes = slice((*writer).mem, (*writer).size).to_vec();
            webp::WebPMemoryWriterClear(writer);
            (succeeded, bytes)
        };
        self.stop.check()?;
        if succeeded { Ok(bytes) } else { Err(failed(self.raw.error_code)) }
    }
}

impl Drop for Picture<'_> {
    fn drop(&mut self) {
        // SAFETY: this frees only memory that the library allocated, never borrowed planes.
        unsafe { webp::WebPPictureFree(&mut self.raw) }
    }
}

/// Lossy WebP from 4:2:0 planes in video range.
pub(crate) fn encode_planes(
    planes: &mut [Raster; 3],
    config: &WebPConfig,
    stop: Stop<'_>,
) -> Result<Vec<u8>> {
    let size = planes[0].size;
    assert!(planes[1..].iter().all(|plane| plane.size == size.halved()));
    let mut picture = Picture::new(size, stop)?;
    let raw = &mut picture.raw;
    [raw.y, raw.u, raw.v] = planes.each_mut().map(|plane| plane.data.as_mut_ptr());
    (raw.y_stride, raw.uv_stride) = (size.width as c_int, size.halved().width as c_int);
    picture.encode(config)
}

/// From RGB or straight RGBA. A raster that is given by value is freed before the encoder starts.
pub(crate) fn encode_raster(
    raster: impl Borrow<Raster>,
    config: &WebPConfig,
    stop: Stop<'_>,
) -> Result<Vec<u8>> {
    let picture = Picture::of(raster.borrow(), stop)?;
    drop(raster);
    picture.encode(config)
}

/// Encodes each frame as it comes, as a patch on the one before.
pub(crate) struct AnimationEncoder<'a> {
    encoder: Owned<webp::WebPAnimEncoder>,
    config: WebPConfig,
    elapsed_ms: c_int,
    transparent: bool,
    stop: Stop<'a>,
}

impl<'a> AnimationEncoder<'a> {
    /// With `mixed`, each frame is lossy or lossless, whichever is smaller.
    pub(crate) fn new(
        size: Size,
        plays: u16,
        config: WebPConfig,
        mixed: bool,
        stop: Stop<'a>,
    ) -> Result<Self> {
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
            stop,
        })
    }

    pub(crate) fn push(&mut self, frame: &Raster, duration_ms: u32) -> Result<()> {
        /// Keeps a thousand frames inside the library's clock, and each inside its 24 bits.
        const LONGEST_MS: u32 = 2_000_000;
        assert_eq!(frame.layout, Layout::Rgba);
        let mut picture = Picture::of(frame, self.stop)?;
        self.transparent = self.transparent || frame.quads().iter().any(|pixel| pixel[3] < 255);
        // SAFETY: the encoder is live, and copies what it keeps of the picture.
        self.check(unsafe {
            webp::WebPAnimEncoderAdd(
                self.encoder.as_ptr(),
                &mut picture.raw,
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
        self.stop.check()?;
        // SAFETY: the encoder is live and owns the string.
        let reason = || unsafe { message(webp::WebPAnimEncoderGetError(self.encoder.as_ptr())) };
        if succeeded { Ok(()) } else { Err(failed(reason())) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_library_itself_gives_up_once_stopped() {
        let raster = Raster::blank(Size::new(64, 64), Layout::Rgb);
        for (lossless, stopped) in [(0, false), (0, true), (1, false), (1, true)] {
            let config = WebPConfig { lossless, ..WebPConfig::new().unwrap() };
            let flag = AtomicBool::new(stopped);
            let mut picture = Picture::of(&raster, Stop(Some(&flag))).unwrap();
            // Leaves only the hook to notice.
            picture.stop = Stop(None);
            let aborted = picture.encode(&config).is_err_and(|e| e.to_string().contains("ABORT"));
            assert_eq!(aborted, stopped);
        }
    }
}
