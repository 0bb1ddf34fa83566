//! The colour spaces that results are written in.

/// Both have sRGB's tone curve and white.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Gamut {
    Srgb,
    DisplayP3,
}

impl Gamut {
    /// The code point of ITU-T H.273.
    pub(crate) fn primaries(self) -> u8 {
        match self {
            Self::Srgb => 1,
            Self::DisplayP3 => 12,
        }
    }
}
