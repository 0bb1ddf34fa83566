//! Converting between RGB and YCbCr.

use yuv::{
    BufferStoreMut, YuvConversionMode, YuvPlanarImage, YuvPlanarImageMut, YuvRange,
    YuvStandardMatrix,
};

use super::colour::Profile;
use crate::model::gamut::Gamut;
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};
use crate::model::ycbcr::{Chroma, Ycbcr};

const WELL_FORMED: &str = "planes match the picture's size";

impl Ycbcr {
    /// Alpha, if there is any, is left out.
    pub(crate) fn from_raster(raster: &Raster, chroma: Chroma) -> Self {
        let chroma_size = chroma.plane_size(raster.size);
        let neutral =
            || Raster::new(chroma_size, Layout::Grey, vec![128; chroma_size.area() as usize]);
        let convert = match (raster.layout, chroma) {
            (Layout::Grey, _) => {
                return Self { planes: [raster.clone(), neutral(), neutral()], chroma };
            }
            (Layout::Rgb, Chroma::Full) => yuv::rgb_to_yuv444,
            (Layout::Rgb, Chroma::Halved) => yuv::rgb_to_yuv420,
            (_, Chroma::Full) => yuv::rgba_to_yuv444,
            (_, Chroma::Halved) => yuv::rgba_to_yuv420,
        };
        let mut planes = [Raster::blank(raster.size, Layout::Grey), neutral(), neutral()];
        let [y, cb, cr] = &mut planes;
        let mut image = YuvPlanarImageMut {
            y_plane: BufferStoreMut::Borrowed(&mut y.data),
            y_stride: raster.size.width,
            u_plane: BufferStoreMut::Borrowed(&mut cb.data),
            u_stride: chroma_size.width,
            v_plane: BufferStoreMut::Borrowed(&mut cr.data),
            v_stride: chroma_size.width,
            width: raster.size.width,
            height: raster.size.height,
        };
        let (range, matrix) = (YuvRange::Full, YuvStandardMatrix::Bt601);
        convert(
            &mut image,
            &raster.data,
            raster.stride() as u32,
            range,
            matrix,
            YuvConversionMode::Balanced,
        )
        .expect(WELL_FORMED);
        Self { planes, chroma }
    }

    /// Halved chroma is repeated rather than interpolated, so halving it again blurs nothing.
    pub(crate) fn to_rgb(&self) -> Raster {
        self.to_rgb_as(YuvRange::Full, YuvStandardMatrix::Bt601)
    }

    /// Converts 4:2:0 planes to `gamut` a band at a time, so that they are never whole in RGB.
    pub(crate) fn convert(&mut self, profile: &Profile, gamut: Gamut) {
        const BAND: u32 = 64;
        let Size { width, height } = self.planes[0].size;
        for top in (0..height).step_by(BAND as usize) {
            let luma = Size::new(width, BAND.min(height - top));
            let chroma = luma.halved().at(0, top / 2);
            let rects = [luma.at(0, top), chroma, chroma];
            let band = Self {
                planes: [0, 1, 2].map(|i| self.planes[i].cropped(rects[i])),
                chroma: Chroma::Halved,
            };
            let band = Self::from_raster(&profile.convert(band.to_rgb(), gamut), Chroma::Halved);
            for ((plane, rect), converted) in self.planes.iter_mut().zip(rects).zip(band.planes) {
                plane
                    .rows_in_mut(rect)
                    .zip(converted.rows())
                    .for_each(|(dst, src)| dst.copy_from_slice(src));
            }
        }
    }

    /// For planes that are coded otherwise than JPEG's.
    pub(crate) fn to_rgb_as(&self, range: YuvRange, matrix: YuvStandardMatrix) -> Raster {
        let [y, cb, cr] = &self.planes;
        let image = YuvPlanarImage {
            y_plane: &y.data,
            y_stride: y.size.width,
            u_plane: &cb.data,
            u_stride: cb.size.width,
            v_plane: &cr.data,
            v_stride: cr.size.width,
            width: y.size.width,
            height: y.size.height,
        };
        let convert = match self.chroma {
            Chroma::Full => yuv::yuv444_to_rgb,
            Chroma::Halved => yuv::yuv420_to_rgb,
        };
        let mut rgb = Raster::blank(y.size, Layout::Rgb);
        convert(&image, &mut rgb.data, y.size.width * 3, range, matrix).expect(WELL_FORMED);
        rgb
    }
}

/// For the rare formats that interleave YCbCr. Channels after the third are left alone.
pub(crate) fn ycbcr_to_rgb_in_place(samples: &mut [u8], channels: usize) {
    for pixel in samples.chunks_exact_mut(channels) {
        let (y, cb, cr) =
            (f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0);
        let rgb = [y + 1.402 * cr, y - 0.344_136 * cb - 0.714_136 * cr, y + 1.772 * cb];
        pixel[..3].copy_from_slice(&rgb.map(|value| (value + 0.5) as u8));
    }
}
