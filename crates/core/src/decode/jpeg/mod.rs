//! JPEG. The decoder in `scaled` reads the usual kinds, scaling and cropping as it goes. The rest,
//! and whatever it finds wrong, is for a library: libjpeg-turbo, or `zune-jpeg` in the portable build.

mod bits;
mod extent;
mod own;
#[cfg(any(test, not(feature = "tuned")))]
mod portable;
mod reach;
mod scaled;
mod segments;
#[cfg(test)]
mod tests;
#[cfg(feature = "tuned")]
mod tuned;

use std::borrow::Cow;
use std::sync::Arc;

#[cfg(not(feature = "tuned"))]
use self::portable as library;
use self::reach::Reach;
use self::segments::{MOST_SCANS, Structure};
#[cfg(feature = "tuned")]
use self::tuned as library;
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
use crate::plan::memory::FRUGAL_DECODER;

/// Cameras pad a scan by a few bytes.
const MOST_PADDING: usize = 8;
const _: () = assert!(scaled::working_bytes(1 << 16, MOST_SCANS) as u64 <= FRUGAL_DECODER);

pub(super) const READER: Reader = Reader {
    probe,
    decoding: Decoding::OnDemand(|bytes, demand| decode_with(own_or_library, bytes, demand)),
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
    // One decoder has let go of its memory before the other starts.
    let decoding =
        coefficients.max(scaled::working_bytes(jpeg.size.width as usize, jpeg.scans) as u64);
    let tidied = if jpeg.has_end && !jpeg.untidy { 0 } else { bytes.len() as u64 };
    let fourth_ink = if channels == 4 { jpeg.size.area() } else { 0 };
    let chroma_step = jpeg.chroma_step().filter(|_| !jpeg.may_be_rgb());
    Ok(Header {
        orientation: jpeg.exif.map(exif_orientation).unwrap_or_default(),
        fit_to_serve: channels != 4 && !jpeg.is_arithmetic() && profile(&jpeg).is_srgb(),
        open_ended: !jpeg.has_end,
        multi_scan: jpeg.is_multi_scan(),
        chroma_step: chroma_step.map_or(0, |(across, down)| (across * down).into()),
        decoder_bytes: decoding + tidied + fourth_ink,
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

/// What a pixel decoder is given.
struct Input<'a> {
    jpeg: &'a Structure<'a>,
    segments: &'a [&'a [u8]],
    /// The file itself, if it has these segments and is well formed.
    tidy: Option<&'a [u8]>,
    profile: Arc<Profile>,
    /// The last scan is known to stop early.
    is_cut: bool,
}

impl<'a> Input<'a> {
    fn of(jpeg: &'a Structure<'a>, bytes: &'a [u8]) -> Self {
        let (tidy, profile) = ((!jpeg.untidy).then_some(bytes), Arc::new(profile(jpeg)));
        Self { jpeg, segments: jpeg.essential(), tidy, profile, is_cut: false }
    }

    fn file(&self) -> Cow<'_, [u8]> {
        self.tidy.map_or_else(|| self.jpeg.tidied(self.segments).into(), Cow::Borrowed)
    }
}

type Backend = fn(&Input<'_>, &Demand) -> Result<Attempt>;

fn own_or_library(input: &Input<'_>, demand: &Demand) -> Result<Attempt> {
    let own = own::is_quicker(input.jpeg, demand).then(|| own::decode(input, demand));
    own.flatten().map_or_else(|| library::decode(input, demand), Ok)
}

/// For a file that has its end marker.
pub(super) fn decode_frugally(bytes: &[u8], demand: &Demand) -> Result<DecodedPart> {
    let attempt = own::decode(&Input::of(&Structure::read(bytes)?, bytes), demand);
    attempt.filter(|attempt| attempt.is_sure).map(|attempt| attempt.part).ok_or(Error::NeedsMemory)
}

fn decode_with(backend: Backend, bytes: &[u8], demand: &Demand) -> Result<DecodedPart> {
    let jpeg = Structure::read(bytes)?;
    let input = Input::of(&jpeg, bytes);
    if jpeg.has_end {
        match backend(&input, demand) {
            Ok(Attempt { part, is_sure }) if is_sure || jpeg.is_arithmetic() => return Ok(part),
            Ok(Attempt { part, .. }) => {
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
    let mut part =
        backend(&Input { segments: &segments, tidy: None, is_cut, ..input }, &whole)?.part;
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
        Pixels::Packed(raster) | Pixels::Resized(raster) => fill(raster, 1.0),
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
