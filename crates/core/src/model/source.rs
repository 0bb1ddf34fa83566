//! The small record of a source, which outlives its bytes.

use std::sync::OnceLock;

use crate::model::error::Result;
use crate::model::face::Face;
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::saliency::Saliency;

/// What a file's header says, and where its subject is once that has been worked out.
#[derive(Debug)]
pub struct Source {
    pub(crate) header: Header,
    pub(crate) limits: Limits,
    pub(crate) saliency: OnceLock<Saliency>,
    /// Largest first.
    pub(crate) faces: OnceLock<Box<[Face]>>,
    /// The pages after the first, or why one cannot be read.
    pub(super) later_pages: Box<[Result<Header>]>,
    byte_len: usize,
}

impl Source {
    pub(crate) fn new(header: Header, limits: Limits, byte_len: usize) -> Self {
        Self {
            header,
            limits,
            saliency: OnceLock::new(),
            faces: OnceLock::new(),
            later_pages: Box::default(),
            byte_len,
        }
    }

    pub fn byte_len(&self) -> usize {
        self.byte_len
    }

    /// Whether the file lacks its end marker, so that only decoding can tell if it was cut short.
    pub fn is_open_ended(&self) -> bool {
        self.header.open_ended
    }

    /// An upper bound on the memory that this record holds.
    pub fn weight(&self) -> usize {
        size_of::<Self>()
            + Saliency::HEAP_BYTES
            + Face::MOST * size_of::<Face>()
            + self.pages_weight()
    }

    /// The upright size in the units that windows are measured in: see [`Header::grain`].
    pub(crate) fn extent(&self) -> Size {
        self.header.orientation.size(self.header.size)
    }

    /// The upright size in pixels.
    pub(crate) fn size(&self) -> Size {
        self.extent().scaled(1.0 / f64::from(self.header.grain))
    }

    /// The upright width and height in pixels of a page, or of the first if there is no such page.
    pub fn dimensions(&self, page: u32) -> (u32, u32) {
        let size = self.on_page(page).ok().flatten().map_or(self.size(), |page| page.size());
        (size.width, size.height)
    }

    /// Whether the source is an SVG, compressed or not.
    pub fn is_vector(&self) -> bool {
        self.header.kind == Kind::Svg
    }

    pub fn is_animated(&self) -> bool {
        self.header.frames > 1
    }

    /// Whether the source is a PDF, which is only ever sent as a picture of one page.
    pub fn is_document(&self) -> bool {
        self.header.kind == Kind::Pdf
    }

    /// Whether the source has no pixels of its own, and is drawn at the size asked for.
    pub(crate) fn is_drawn(&self) -> bool {
        self.is_vector() || self.is_document()
    }
}
