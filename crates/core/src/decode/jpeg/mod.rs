//! JPEG. The tuned build scales and crops while it decodes; the portable one decodes everything.

mod bits;
#[cfg(any(test, not(feature = "tuned")))]
mod portable;
mod reach;
mod segments;
#[cfg(feature = "tuned")]
mod tuned;

use std::borrow::Cow;
use std::sync::Arc;

#[cfg(not(feature = "tuned"))]
use self::portable as backend;
use self::reach::Reach;
use self::segments::Structure;
#[cfg(feature = "tuned")]
use self::tuned as backend;
use super::ifd::exif_orientation;
use super::mend::fill_rows;
use super::{Decoding, Reader};
use crate::decode::part::{DecodedPart, Demand, Pixels};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::raster::Raster;
use crate::pixels::colour::Profile;

pub(super) const READER: Reader = Reader {
    probe,
    decoding: Decoding::OnDemand(|bytes, demand| decode_with(backend::decode, bytes, demand)),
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
    let is_subsampled = jpeg.components.iter().any(|(_, factors)| *factors != 0x11) && channels > 1;
    // The portable decoder gives wrong colours for it.
    if !cfg!(feature = "tuned") && is_subsampled && jpeg.is_multi_scan() && !jpeg.is_progressive() {
        return Err(Error::unsupported("in the portable build, JPEG with a scan for each channel"));
    }
    limits.check_sides(jpeg.size)?;
    // Without an end marker, decoding tells whether the last scan is whole; but arithmetic data
    // may stop anywhere.
    let signs_of_a_cut = [!jpeg.has_end, !jpeg.has_every_scan(), jpeg.is_arithmetic()];
    if signs_of_a_cut.into_iter().filter(|sign| *sign).count() > 1 || !jpeg.has_nearly_every_scan()
    {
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

pub(super) fn profile_of(bytes: &[u8]) -> Option<Profile> {
    Structure::read(bytes).ok().map(|jpeg| profile(&jpeg))
}

/// What a pixel decoder gave.
struct Attempt {
    part: DecodedPart,
    /// It would have said so if data were missing.
    is_sure: bool,
}

/// A pixel decoder. The flag says that the last scan is known to stop early.
type Backend = fn(&[u8], &Structure<'_>, &Demand, Arc<Profile>, bool) -> Result<Attempt>;

fn decode_with(backend: Backend, bytes: &[u8], demand: &Demand) -> Result<DecodedPart> {
    let jpeg = Structure::read(bytes)?;
    let profile = Arc::new(profile(&jpeg));
    if jpeg.has_end {
        let tidy =
            if jpeg.untidy { jpeg.tidied(jpeg.essential()).into() } else { Cow::Borrowed(bytes) };
        match backend(&tidy, &jpeg, demand, profile.clone(), false) {
            Ok(Attempt { part, is_sure }) if is_sure || jpeg.is_arithmetic() => return Ok(part),
            Ok(Attempt { part, .. }) => {
                /// Cameras pad a scan by a few bytes.
                const MOST_PADDING: usize = 8;
                let reach = Reach::of(&jpeg)?;
                if reach.missing_rows == 0 {
                    // What looked like the end marker is then a part of some other data.
                    let mended = jpeg.has_trailer && reach.surplus > MOST_PADDING;
                    return Ok(DecodedPart { mended, ..part });
                }
            }
            Err(error) if jpeg.is_arithmetic() => return Err(error),
            Err(_) => {}
        }
    }
    let Reach { segments, missing_rows, .. } = Reach::of(&jpeg)?;
    let (whole, is_cut) = (Demand { window: jpeg.size.whole(), ..*demand }, missing_rows > 0);
    let mut part = backend(&jpeg.tidied(&segments), &jpeg, &whole, profile, is_cut)?.part;
    // The rows of a progressive JPEG have had the earlier scans, which is better than a copy.
    if is_cut && !jpeg.is_progressive() {
        fill_below(&mut part, jpeg.size.height - missing_rows);
    }
    Ok(DecodedPart { mended: is_cut || jpeg.has_end, ..part })
}

/// Repeats the last of the source's `good_rows` down to the bottom.
fn fill_below(part: &mut DecodedPart, good_rows: u32) {
    let good = f64::from(good_rows) * part.scale;
    let fill = |raster: &mut Raster, step: f64| {
        let missing = (raster.size.height as usize).saturating_sub((good / step) as usize);
        let stride = raster.stride();
        fill_rows(&mut raster.data, stride, missing, false);
    };
    match &mut part.pixels {
        Pixels::Packed(raster) => fill(raster, 1.0),
        Pixels::Planar { planes, chroma_step: (_, down) } => {
            planes.iter_mut().zip([1.0, *down, *down]).for_each(|(plane, step)| fill(plane, step));
        }
    }
}

fn without_metadata(bytes: &[u8]) -> Option<Vec<u8>> {
    let jpeg = Structure::read(bytes).ok()?;
    if jpeg.has_end {
        return Some(segments::join(jpeg.essential()));
    }
    let reach = Reach::of(&jpeg).ok().filter(|reach| reach.missing_rows == 0)?;
    Some(segments::join(&reach.segments))
}

/// The size of a JPEG inside another format.
pub(super) fn size_of_embedded(bytes: &[u8]) -> Result<Size> {
    Structure::read(bytes).map(|jpeg| jpeg.size)
}

/// Adobe's programs store CMYK inverted, and every reader expects it so.
fn uninvert_inks(samples: &mut [u8]) {
    samples.iter_mut().for_each(|sample| *sample = !*sample);
}
