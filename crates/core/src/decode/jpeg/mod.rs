//! JPEG. The tuned build scales and crops while it decodes; the portable one decodes everything.

#[cfg(any(test, not(feature = "tuned")))]
mod portable;
mod segments;
#[cfg(feature = "tuned")]
mod tuned;

use std::borrow::Cow;
use std::sync::Arc;

#[cfg(not(feature = "tuned"))]
use self::portable as backend;
use self::segments::Structure;
#[cfg(feature = "tuned")]
use self::tuned as backend;
use super::ifd::exif_orientation;
use super::{Decoding, Reader};
use crate::decode::part::{DecodedPart, Demand};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::pixels::colour::Profile;

pub(super) const READER: Reader = Reader {
    probe,
    decoding: Decoding::OnDemand(decode),
    without_metadata: |bytes, _| without_metadata(bytes),
};

fn probe(bytes: &[u8], limits: &Limits) -> Result<Header> {
    let jpeg = Structure::read(bytes)?;
    match jpeg.process {
        0xc0..=0xc2 => {}
        0xc9 | 0xca if cfg!(feature = "tuned") => {}
        0xc9 | 0xca => {
            return Err(Error::unsupported("in the portable build, arithmetic-coded JPEG"));
        }
        0xc3 | 0xcb => return Err(Error::unsupported("lossless JPEG")),
        0xf7 => return Err(Error::unsupported("JPEG-LS")),
        _ => return Err(Error::unsupported("hierarchical JPEG")),
    }
    if jpeg.precision != 8 {
        return Err(Error::unsupported(format_args!("{}-bit JPEG", jpeg.precision)));
    }
    let channels = jpeg.components.len() as u64;
    if !matches!(channels, 1 | 3 | 4) {
        return Err(Error::unsupported(format_args!("JPEG with {channels} channels")));
    }
    limits.check_source(jpeg.size, 1)?;
    // Without an end marker, decoding tells whether the last scan is whole; but arithmetic data
    // may stop anywhere.
    let signs_of_a_cut = [!jpeg.has_end, !jpeg.has_every_scan(), jpeg.is_arithmetic()];
    if signs_of_a_cut.into_iter().filter(|sign| *sign).count() > 1 {
        return Err(Error::cut_short("JPEG"));
    }
    let blocks =
        jpeg.components.iter().map(|(_, factors)| u64::from((factors >> 4) * (factors & 15)));
    let samples = jpeg.size.area() * blocks.clone().sum::<u64>() / blocks.max().unwrap_or(1).max(1);
    let coefficients = if jpeg.is_multi_scan() { 2 * samples } else { 0 };
    let tidied = if jpeg.has_end && !jpeg.untidy { 0 } else { bytes.len() as u64 };
    let fourth_ink = if channels == 4 { jpeg.size.area() } else { 0 };
    let chroma_step = jpeg.chroma_step().filter(|_| !jpeg.may_be_rgb());
    Ok(Header {
        orientation: jpeg.exif.map(exif_orientation).unwrap_or_default(),
        fit_to_serve: channels != 4 && !jpeg.is_arithmetic() && profile(&jpeg).is_srgb(),
        open_ended: !jpeg.has_end,
        multi_scan: jpeg.is_multi_scan(),
        chroma_step: chroma_step.map_or(0, |(across, down)| (across * down).into()),
        decoder_bytes: coefficients + tidied + fourth_ink,
        ..Header::new(Kind::Jpeg, jpeg.size)
    })
}

fn profile(jpeg: &Structure<'_>) -> Profile {
    Profile::from_icc(jpeg.icc_profile().as_deref())
}

fn decode(bytes: &[u8], demand: &Demand) -> Result<DecodedPart> {
    let jpeg = Structure::read(bytes)?;
    // libjpeg reports only its first warning, so a harmless one must not hide missing data.
    let tidy =
        if jpeg.has_end && !jpeg.untidy { Cow::Borrowed(bytes) } else { jpeg.rebuild().into() };
    backend::decode(&tidy, &jpeg, demand, Arc::new(profile(&jpeg)))
}

fn without_metadata(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut stripped = Structure::read(bytes).ok()?.rebuild();
    // An end marker is added only where there is room for it.
    if stripped.len() > bytes.len() {
        stripped.truncate(stripped.len() - segments::END_OF_IMAGE.len());
    }
    Some(stripped)
}

/// The size of a JPEG inside another format.
pub(super) fn size_of_embedded(bytes: &[u8]) -> Result<Size> {
    Structure::read(bytes).map(|jpeg| jpeg.size)
}

/// Adobe's programs store CMYK inverted, and every reader expects it so.
fn uninvert_inks(samples: &mut [u8]) {
    samples.iter_mut().for_each(|sample| *sample = !*sample);
}
