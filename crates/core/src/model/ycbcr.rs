//! Pictures as planes of full-range BT.601 YCbCr, which JPEG holds and lossy encoders take.

use crate::model::geometry::Size;
use crate::model::raster::Raster;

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
