//! Where marks and text lie on the result, in exact integers.

/// Stands for all of a picture's overlays, and the content of their sources.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct OverlayDigest(pub(super) [u8; 16]);
