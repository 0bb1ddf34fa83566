//! The profiles of the colour spaces that results are written in.

use std::sync::LazyLock;

use moxcms::{ColorProfile, Matrix3d};

use super::Profile;
use crate::model::gamut::Gamut;
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};

const D65_TO_D50: [[f64; 3]; 3] =
    [[1.04788, 0.02292, -0.05020], [0.02959, 0.99048, -0.01706], [-0.00923, 0.01508, 0.75168]];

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
            let mut profile = Gamut::DisplayP3.profile();
            // The library has Bradford's cone responses here, and not the adaptation made with them.
            profile.chromatic_adaptation = Some(Matrix3d { v: D65_TO_D50 });
            let mut icc = profile.encode().expect("a built-in profile is sound");
            // libpng warns unless the illuminant is D50 to the bit.
            icc[68..80]
                .copy_from_slice([0xf6d6, 0x1_0000, 0xd32d].map(u32::to_be_bytes).as_flattened());
            // The library writes the time of day, and equal plans must give equal bytes.
            icc[24..36].copy_from_slice([2025, 1, 1, 0, 0, 0].map(u16::to_be_bytes).as_flattened());
            aligned(&icc)
        });
        (self == Self::DisplayP3).then(|| &DISPLAY_P3[..])
    }

    /// From this gamut's linear RGB to another's.
    pub(super) fn matrix_to(self, other: Self) -> Matrix {
        Matrix::between(&self.profile(), &other.profile())
    }
}

/// The library packs a profile's tags. libpng drops a profile unless they, and its end, lie at
/// multiples of four bytes.
fn aligned(icc: &[u8]) -> Vec<u8> {
    const TAG_COUNT: usize = 128;
    let number = |at: usize| {
        u32::from_be_bytes(*icc[at..].first_chunk().expect("a built-in profile is sound")) as usize
    };
    let entries = TAG_COUNT + 4..TAG_COUNT + 4 + 12 * number(TAG_COUNT);
    let mut aligned = icc[..entries.end].to_vec();
    let note_length = |profile: &mut Vec<u8>, at: usize| {
        let length = profile.len() as u32;
        profile[at..at + 4].copy_from_slice(&length.to_be_bytes());
    };
    for entry in entries.step_by(12) {
        note_length(&mut aligned, entry + 4);
        aligned.extend(&icc[number(entry + 4)..][..number(entry + 8)]);
        aligned.resize(aligned.len().next_multiple_of(4), 0);
    }
    note_length(&mut aligned, 0);
    aligned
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
