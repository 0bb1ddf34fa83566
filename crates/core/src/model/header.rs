//! What is known of a file without decoding its pixels.

use crate::model::drawing::Drawing;
use crate::model::geometry::Size;
use crate::model::kind::Kind;
use crate::model::orientation::Orientation;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Header {
    pub(crate) kind: Kind,
    /// As stored, before `orientation`.
    pub(crate) size: Size,
    /// The largest frame that is decoded, which in a GIF or an AVIF may be more than is shown.
    pub(crate) coded_size: Size,
    /// Units of `size` to a pixel: 1, but more for a drawing, whose sides need not be whole.
    pub(crate) grain: u32,
    pub(crate) orientation: Orientation,
    pub(crate) alpha: bool,
    pub(crate) frames: u32,
    /// How often an animation plays; 0 is for ever.
    pub(crate) plays: u32,
    /// With its metadata removed, a browser would show the file upright and in the right colours.
    pub(crate) fit_to_serve: bool,
    pub(crate) gzipped: bool,
    /// The file stops without its end marker, so only decoding can tell whether it is whole.
    pub(crate) open_ended: bool,
    /// A JPEG that is decoded in several passes over all its coefficients.
    pub(crate) multi_scan: bool,
    /// The luma samples to a chroma sample, in a JPEG that can be decoded to planes; else 0.
    pub(crate) chroma_step: u32,
    /// The memory that the decoder takes beside the pixels it gives.
    pub(crate) decoder_bytes: u64,
    pub(crate) drawing: Drawing,
    /// Where the page is: the offset of its directory in a TIFF, its index in a PDF. 0 is the first.
    pub(crate) page_locator: u64,
}

impl Header {
    /// An upright, opaque still.
    pub(crate) fn new(kind: Kind, size: Size) -> Self {
        Self {
            kind,
            size,
            coded_size: size,
            grain: 1,
            orientation: Orientation::UPRIGHT,
            alpha: false,
            frames: 1,
            plays: 1,
            fit_to_serve: false,
            gzipped: false,
            open_ended: false,
            multi_scan: false,
            chroma_step: 0,
            decoder_bytes: 0,
            drawing: Drawing::default(),
            page_locator: 0,
        }
    }

    /// [`Self::decoder_bytes`] for so many frames. JPEG XL's decoder keeps those it has rendered.
    pub(crate) fn decoder_bytes_for(&self, frames: u32) -> u64 {
        let kept = if self.kind == Kind::JpegXl { u64::from(frames) } else { 0 };
        self.decoder_bytes + self.size.area() * 16 * kept
    }
}
