//! The colour spaces that results are written in.

/// Both have sRGB's tone curve.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Gamut {
    Srgb,
}
