//! libjpeg-turbo, through its TurboJPEG interface.

use std::cell::Cell;
use std::ffi::{c_int, c_void};

use turbojpeg_sys as tj;

use super::{Owned, message, slice};
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::raster::{Layout, Raster};
use crate::model::ycbcr::Chroma;

/// The warnings that leave every pixel right. Any other means that some were made up.
const HARMLESS: [&str; 5] = [
    "extraneous bytes before marker",
    "Invalid SOS parameters for sequential JPEG",
    "unknown JFIF revision",
    "Unknown Adobe color transform",
    "bad ICC marker",
];

/// The warnings of a scan that stops early.
const CUT_SHORT: [&str; 2] = ["remature end", "instead of RST"];

struct Handle(Owned<c_void>);

impl Handle {
    fn new(purpose: tj::TJINIT) -> Result<Self> {
        // SAFETY: `tj3Destroy` frees what `tj3Init` makes.
        let handle = unsafe { Owned::new(tj::tj3Init(purpose as c_int), tj::tj3Destroy) };
        handle.map(Self).ok_or_else(|| Error::codec("JPEG", "out of memory"))
    }

    fn raw(&self) -> tj::tjhandle {
        self.0.as_ptr()
    }

    fn get(&self, parameter: tj::TJPARAM) -> c_int {
        // SAFETY: the handle is live.
        unsafe { tj::tj3Get(self.raw(), parameter as c_int) }
    }

    fn set(&self, parameter: tj::TJPARAM, value: c_int) -> Result<(), String> {
        // SAFETY: the handle is live, and the library checks the value.
        self.check(unsafe { tj::tj3Set(self.raw(), parameter as c_int, value) })
    }

    fn check(&self, status: c_int) -> Result<(), String> {
        if status == 0 {
            return Ok(());
        }
        // SAFETY: the handle is live, and the library returns a string that it owns.
        Err(unsafe { message(tj::tj3GetErrorStr(self.raw())) })
    }
}

fn is_among(warnings: &[&str], reason: &str) -> bool {
    warnings.iter().any(|warning| reason.contains(warning))
}

fn damaged(reason: String) -> Error {
    match is_among(&CUT_SHORT, &reason) {
        true => Error::cut_short("JPEG"),
        false => Error::damaged("JPEG", reason),
    }
}

/// A JPEG whose header has been read, to be decoded once at `eighths` of its size.
pub(crate) struct Decompressor<'a> {
    handle: Handle,
    bytes: &'a [u8],
    eighths: u32,
    is_cut: bool,
    warned: Cell<bool>,
}

impl<'a> Decompressor<'a> {
    /// With `is_cut`, it is no error that the data stops early.
    pub(crate) fn open(bytes: &'a [u8], eighths: u32, is_cut: bool) -> Result<Self> {
        let handle = Handle::new(tj::TJINIT_TJINIT_DECOMPRESS)?;
        handle.set(tj::TJPARAM_TJPARAM_SAVEMARKERS, 0).map_err(damaged)?;
        // SAFETY: `bytes` outlives the handle, which keeps a pointer to it.
        let status =
            unsafe { tj::tj3DecompressHeader(handle.raw(), bytes.as_ptr(), bytes.len() as _) };
        let this = Self { handle, bytes, eighths, is_cut, warned: Cell::new(false) };
        this.check(status)?;
        // The library knows its factors only in lowest terms.
        let shift = eighths.trailing_zeros();
        let factor = tj::tjscalingfactor { num: (eighths >> shift) as c_int, denom: 8 >> shift };
        // SAFETY: the handle is live, and the library checks the factor.
        this.check(unsafe { tj::tj3SetScalingFactor(this.handle.raw(), factor) })?;
        Ok(this)
    }

    fn check(&self, status: c_int) -> Result<()> {
        let Err(reason) = self.handle.check(status) else { return Ok(()) };
        self.warned.set(true);
        match is_among(&HARMLESS, &reason) || (self.is_cut && is_among(&CUT_SHORT, &reason)) {
            true => Ok(()),
            false => Err(damaged(reason)),
        }
    }

    /// The library reports only its first warning, so a harmless one may have hidden missing data.
    pub(crate) fn has_warned(&self) -> bool {
        self.warned.get()
    }

    pub(crate) fn size(&self) -> Size {
        let side = |parameter| self.handle.get(parameter).max(0) as u32;
        Size::new(side(tj::TJPARAM_TJPARAM_JPEGWIDTH), side(tj::TJPARAM_TJPARAM_JPEGHEIGHT))
    }

    pub(crate) fn is_ycbcr(&self) -> bool {
        self.handle.get(tj::TJPARAM_TJPARAM_COLORSPACE) == tj::TJCS_TJCS_YCbCr as c_int
    }

    fn scaled(&self, length: u32) -> u32 {
        (length * self.eighths).div_ceil(8)
    }

    /// Decodes `part`, which starts on a multiple of the block size.
    pub(crate) fn packed(&self, layout: Layout, part: Rect) -> Result<Raster> {
        let (x, y) = (self.scaled(part.x), self.scaled(part.y));
        let size = Size::new(self.scaled(part.right()) - x, self.scaled(part.bottom()) - y);
        if part != self.size().whole() {
            let [x, y, w, h] = [x, y, size.width, size.height].map(|value| value as c_int);
            // SAFETY: the handle is live, and the library checks the region.
            let status =
                unsafe { tj::tj3SetCroppingRegion(self.handle.raw(), tj::tjregion { x, y, w, h }) };
            if status != 0 {
                return Err(Error::damaged("JPEG", "it cannot be cropped"));
            }
        }
        let format = match layout {
            Layout::Grey => tj::TJPF_TJPF_GRAY,
            Layout::Rgb => tj::TJPF_TJPF_RGB,
            Layout::Rgba | Layout::Premultiplied => tj::TJPF_TJPF_RGBA,
            Layout::Cmyk => tj::TJPF_TJPF_CMYK,
        };
        let mut raster = Raster::blank(size, layout);
        let (src, stride) = (self.bytes, raster.stride() as c_int);
        // SAFETY: the raster has the scaled size of the region, or of the picture if none is set,
        // in the format asked for.
        let status = unsafe {
            let dst = raster.data.as_mut_ptr();
            tj::tj3Decompress8(self.handle.raw(), src.as_ptr(), src.len() as _, dst, stride, format)
        };
        self.check(status)?;
        Ok(raster)
    }

    /// Decodes Y, Cb and Cr as they are sampled. The luma plane may have a column or row to spare.
    pub(crate) fn planes(&self) -> Result<[Raster; 3]> {
        let Size { width, height } = self.size();
        let (width, height) = (self.scaled(width) as c_int, self.scaled(height) as c_int);
        let sampling = self.handle.get(tj::TJPARAM_TJPARAM_SUBSAMP);
        let mut planes = [0, 1, 2].map(|plane| {
            // SAFETY: both only do arithmetic, and give 0 for a plane that does not exist.
            let (width, height) = unsafe {
                (
                    tj::tj3YUVPlaneWidth(plane, width, sampling),
                    tj::tj3YUVPlaneHeight(plane, height, sampling),
                )
            };
            Raster::blank(Size::new(width as u32, height as u32), Layout::Grey)
        });
        if planes.iter().any(|plane| plane.data.is_empty()) {
            return Err(Error::damaged("JPEG", "its sampling is broken"));
        }
        let mut dst = planes.each_mut().map(|plane| plane.data.as_mut_ptr());
        let (src, unpadded) = (self.bytes, std::ptr::null_mut());
        // SAFETY: each plane has the size that the library gave for it.
        let status = unsafe {
            tj::tj3DecompressToYUVPlanes8(
                self.handle.raw(),
                src.as_ptr(),
                src.len() as _,
                dst.as_mut_ptr(),
                unpadded,
            )
        };
        self.check(status)?;
        Ok(planes)
    }
}

/// JPEG with optimised tables, from Y alone or from Y, Cb and Cr.
pub(crate) fn compress(
    planes: &[Raster],
    chroma: Chroma,
    quality: u8,
    progressive: bool,
) -> Result<Vec<u8>> {
    let failed = |reason| Error::codec("JPEG", reason);
    let size = planes[0].size;
    assert!(planes[1..].iter().all(|plane| plane.size == chroma.plane_size(size)));
    let (sampling, luma_size) = match (planes.len(), chroma) {
        (3, Chroma::Full) => (tj::TJSAMP_TJSAMP_444, size),
        // The library reads luma in whole 2×2 blocks.
        (3, Chroma::Halved) => (tj::TJSAMP_TJSAMP_420, size.halved().scaled(2.0)),
        _ => (tj::TJSAMP_TJSAMP_GRAY, size),
    };
    let extended = (luma_size != size).then(|| planes[0].extended(luma_size));
    let mut src =
        [0, 1, 2].map(|i| planes.get(i).map_or(std::ptr::null(), |plane| plane.data.as_ptr()));
    src[0] = extended.as_ref().map_or(src[0], |luma| luma.data.as_ptr());

    let handle = Handle::new(tj::TJINIT_TJINIT_COMPRESS)?;
    handle.set(tj::TJPARAM_TJPARAM_SUBSAMP, sampling).map_err(failed)?;
    handle.set(tj::TJPARAM_TJPARAM_QUALITY, quality.into()).map_err(failed)?;
    handle.set(tj::TJPARAM_TJPARAM_OPTIMIZE, 1).map_err(failed)?;
    handle.set(tj::TJPARAM_TJPARAM_PROGRESSIVE, progressive.into()).map_err(failed)?;
    let (mut output, mut length) = (std::ptr::null_mut(), 0);
    let (width, height, unpadded) = (size.width as c_int, size.height as c_int, std::ptr::null());
    // SAFETY: the planes have the sizes that this sampling implies. The library allocates `output`
    // with `length` bytes, which are copied before it is freed.
    unsafe {
        let status = tj::tj3CompressFromYUVPlanes8(
            handle.raw(),
            src.as_ptr(),
            width,
            unpadded,
            height,
            &mut output,
            &mut length,
        );
        // After a failure `output` may point to a buffer that the library has already replaced.
        handle.check(status).map_err(failed)?;
        let jpeg = slice(output, length as usize).to_vec();
        tj::tj3Free(output.cast());
        Ok(jpeg)
    }
}
