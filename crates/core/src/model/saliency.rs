//! The record of where a source's subject is.

/// The side of the square thumbnail that is analysed, and of the map. The method is indifferent
/// to the picture's shape, so the thumbnail is stretched.
pub(crate) const SIDE: usize = 64;

/// A map over the whole upright source.
#[derive(Debug)]
pub(crate) struct Saliency {
    pub(crate) cells: Box<[u8]>,
}

impl Saliency {
    pub(crate) const HEAP_BYTES: usize = SIDE * SIDE;
}
