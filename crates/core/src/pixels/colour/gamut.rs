//! The profiles of the colour spaces that results are written in.

use std::sync::LazyLock;

use moxcms::ColorProfile;

use super::Profile;
use crate::model::gamut::Gamut;
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};

impl Gamut {
    /// A straight sRGB colour in this gamut.
    pub(crate) fn colour(self, srgb: [u8; 4]) -> [u8; 4] {
        let pixel = Raster::new(Size::new(1, 1), Layout::Rgba, srgb.into());
        Profile::Srgb.convert(pixel, self).quads()[0]
    }

    pub(super) fn profile(self) -> ColorProfile {
        match self {
            Self::Srgb => ColorProfile::new_srgb(),
            Self::DisplayP3 => {
                let mut profile = ColorProfile::new_display_p3();
                // The library's code point is the cinema's P3, whose white is another. And in a
                // display's profile the white is stated after adaptation.
                (profile.cicp, profile.media_white_point) = (None, Some(profile.white_point));
                profile
            }
        }
    }

    /// What to tag a file with. One without a tag is taken as sRGB.
    pub(crate) fn icc_profile(self) -> Option<&'static [u8]> {
        static DISPLAY_P3: LazyLock<Vec<u8>> = LazyLock::new(|| {
            let mut icc = Gamut::DisplayP3.profile().encode().expect("a built-in profile is sound");
            // The library writes the time of day, and equal plans must give equal bytes.
            icc[24..36].copy_from_slice([2025, 1, 1, 0, 0, 0].map(u16::to_be_bytes).as_flattened());
            icc
        });
        (self == Self::DisplayP3).then(|| &DISPLAY_P3[..])
    }

    /// From this gamut's linear RGB to another's.
    pub(super) fn matrix_to(self, other: Self) -> Matrix {
        Matrix::between(&self.profile(), &other.profile())
    }
}

pub(super) struct Matrix([[f32; 3]; 3]);

impl Matrix {
    pub(super) fn between(from: &ColorProfile, to: &ColorProfile) -> Self {
        Self(from.transform_matrix(to).to_f32().v)
    }

    pub(super) fn apply(&self, rgb: [f32; 3]) -> [f32; 3] {
        self.0.map(|row| row[0] * rgb[0] + row[1] * rgb[1] + row[2] * rgb[2])
    }
}
