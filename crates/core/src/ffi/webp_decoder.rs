//! Reading a lossy WebP picture with libwebp.

use std::ffi::c_int;

use libwebp_sys as webp;

use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};

/// A whole `VP8 ` chunk with a key frame of a known size, which keeps the library from its
/// lossless decoder.
#[derive(Clone, Copy)]
pub(crate) struct LossyChunk<'a> {
    bytes: &'a [u8],
    size: Size,
}

impl<'a> LossyChunk<'a> {
    /// `None` unless the chunk is lossy and its picture has this size.
    pub(crate) fn new(bytes: &'a [u8], size: Size) -> Option<Self> {
        let (mut width, mut height) = (0, 0);
        // SAFETY: the pointers are to `bytes` and to two live numbers.
        let is_read = bytes.starts_with(b"VP8 ")
            && unsafe { webp::WebPGetInfo(bytes.as_ptr(), bytes.len(), &mut width, &mut height) }
                != 0;
        (is_read && Size::new(width as u32, height as u32) == size).then_some(Self { bytes, size })
    }

    /// Video-range BT.601 in 4:2:0. `None` if the chunk is damaged.
    pub(crate) fn planes(self, smooth_blocks: bool) -> Option<[Raster; 3]> {
        let sizes = [self.size, self.size.halved(), self.size.halved()];
        let mut planes = sizes.map(|size| Raster::blank(size, Layout::Grey));
        let [y, cb, cr] = &mut planes;
        let mut config = webp::WebPDecoderConfig::new().ok()?;
        config.options.bypass_filtering = (!smooth_blocks).into();
        config.output.colorspace = webp::WEBP_CSP_MODE::MODE_YUV;
        config.output.is_external_memory = 1;
        config.output.u.YUVA = webp::WebPYUVABuffer {
            y_stride: y.stride() as c_int,
            u_stride: cb.stride() as c_int,
            v_stride: cr.stride() as c_int,
            a_stride: 0,
            y_size: y.data.len(),
            u_size: cb.data.len(),
            v_size: cr.data.len(),
            a_size: 0,
            y: y.data.as_mut_ptr(),
            u: cb.data.as_mut_ptr(),
            v: cr.data.as_mut_ptr(),
            a: std::ptr::null_mut(),
        };
        // SAFETY: each plane comes with its true length and stride, which the library checks. With
        // memory from outside, it leaves nothing to free.
        let status =
            unsafe { webp::WebPDecode(self.bytes.as_ptr(), self.bytes.len(), &mut config) };
        (status == webp::VP8StatusCode::VP8_STATUS_OK).then_some(planes)
    }

    /// `None` if the chunk is damaged.
    pub(crate) fn rgb(self) -> Option<Raster> {
        let mut rgb = Raster::blank(self.size, Layout::Rgb);
        let (stride, room) = (rgb.stride() as c_int, rgb.data.len());
        let (data, length) = (self.bytes.as_ptr(), self.bytes.len());
        // SAFETY: the raster comes with its true length and stride, which the library checks.
        let written =
            unsafe { webp::WebPDecodeRGBInto(data, length, rgb.data.as_mut_ptr(), room, stride) };
        (!written.is_null()).then_some(rgb)
    }
}
