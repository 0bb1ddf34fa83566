//! A JPEG's decoded planes as bytes, to be kept where there is more room than in memory.
//!
//! Half of a render is the entropy decoding, which costs the same for any size. Reading the planes
//! back costs a twentieth of that. Other pixels weigh too much for what they save.

use std::panic::RefUnwindSafe;

use bytes::{Buf, BufMut, Bytes};

use super::jpeg;
use super::part::{DecodedPart, Pixels};
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};
use crate::model::source::Source;
use crate::plan::RENDITION_VERSION;

/// Enough for every size of a usual `srcset`.
const MOST_BYTES: usize = 12 << 20;

/// A slower place for the decoded pixels of one source. It may lose them, but not alter them.
pub trait Shelf: Sync + RefUnwindSafe {
    fn load(&self) -> Option<Bytes>;
    /// Replaces what is there. `pixels` need not be called.
    fn save(&self, length: usize, pixels: &dyn Fn() -> Bytes);
}

pub(super) fn save(shelf: &dyn Shelf, part: &DecodedPart) {
    let Pixels::Planar { planes, chroma_step } = &part.pixels else { return };
    let length = planes.iter().map(|plane| plane.data.len()).sum();
    if length > MOST_BYTES || part.mended {
        return;
    }
    shelf.save(length, &|| {
        let mut bytes = Vec::with_capacity(length + 64);
        bytes.put_u32(RENDITION_VERSION);
        for number in [part.scale, chroma_step.0, chroma_step.1] {
            bytes.put_f64(number);
        }
        for plane in planes {
            bytes.put_u32(plane.size.width);
            bytes.put_u32(plane.size.height);
            bytes.put_slice(&plane.data);
        }
        bytes.into()
    });
}

/// `file` is the JPEG itself, which has the colour profile.
pub(super) fn load(shelf: &dyn Shelf, file: &[u8], source: &Source) -> Option<DecodedPart> {
    let mut rest = shelf.load()?;
    rest.try_get_u32().ok().filter(|version| *version == RENDITION_VERSION)?;
    let mut number = || rest.try_get_f64().ok();
    let (scale, chroma_step) = (number()?, (number()?, number()?));
    let mut plane = || {
        let size = Size::new(rest.try_get_u32().ok()?, rest.try_get_u32().ok()?);
        let data = rest.get(..size.area() as usize).filter(|data| !data.is_empty())?.to_vec();
        rest.advance(data.len());
        Some(Raster::new(size, Layout::Grey, data))
    };
    Some(DecodedPart {
        pixels: Pixels::Planar { planes: [plane()?, plane()?, plane()?], chroma_step },
        profile: jpeg::profile_of(file)?.into(),
        covers: source.header.size.whole(),
        scale,
        mended: false,
    })
}
