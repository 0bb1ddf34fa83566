//! Pictures as planes of full-range BT.601 YCbCr, which JPEG holds and lossy encoders take.

use crate::model::geometry::Size;
use crate::model::raster::Raster;
use crate::model::transform::Encoding;

/// From this quality up, halved chroma would be the largest loss, so JPEG and AVIF keep it whole.
pub(crate) const FULL_CHROMA_QUALITY: u8 = 90;

impl Encoding {
    /// Whether a photograph is written in 4:2:0.
    pub(crate) fn halves_chroma_at(self, quality: u8) -> bool {
        match self {
            Self::Avif | Self::Jpeg => quality < FULL_CHROMA_QUALITY,
            Self::WebP => quality < 100,
            Self::Png | Self::Gif => false,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Chroma {
    /// 4:4:4.
    Full,
    /// 4:2:0.
    Halved,
}

impl Chroma {
    pub(crate) fn plane_size(self, picture: Size) -> Size {
        match self {
            Self::Full => picture,
            Self::Halved => picture.halved(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Ycbcr {
    pub(crate) planes: [Raster; 3],
    pub(crate) chroma: Chroma,
}

impl Ycbcr {
    #[cfg(feature = "tuned")]
    pub(crate) fn size(&self) -> Size {
        self.planes[0].size
    }
}
