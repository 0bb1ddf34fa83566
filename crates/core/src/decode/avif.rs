//! AVIF, still and animated, through libavif.

use fast_image_resize::FilterType;
use memchr::memmem;

use super::{Decoding, Frame, Reader, Sink};
use crate::ffi::avif_decoder::{Decoder, Facts};
use crate::model::error::Result;
use crate::model::geometry::{Area, Size};
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::orientation::Orientation;
use crate::model::raster::Raster;
use crate::model::ycbcr::{Chroma, Ycbcr};
use crate::pixels::colour::Profile;
use crate::pixels::resize::Resizer;

pub(super) const READER: Reader =
    Reader { probe, decoding: Decoding::Frames(decode), without_metadata };

fn profile(facts: &Facts<'_>) -> Profile {
    match facts.icc {
        [] => Profile::from_cicp(facts.primaries, facts.transfer),
        icc => Profile::from_icc(Some(icc)),
    }
}

fn probe(bytes: &[u8], limits: &Limits) -> Result<Header> {
    let decoder = Decoder::open(bytes, u64::MAX, limits.most_listed_frames())?;
    let facts = decoder.facts();
    limits.check_sides(facts.size)?;
    // The container's own transforms decide; a viewer ignores an orientation in the EXIF.
    let anticlockwise = Orientation::from_exif([1, 8, 3, 6][usize::from(facts.quarter_turns & 3)]);
    let mirror = Orientation::mirror(facts.mirror_axis == Some(1), facts.mirror_axis == Some(0));
    let per_pixel = if facts.depth > 8 { 40 } else { 22 } * if facts.frames > 1 { 2 } else { 1 };
    Ok(Header {
        orientation: anticlockwise.then(mirror),
        coded_size: facts.size,
        alpha: facts.alpha,
        frames: facts.frames,
        plays: facts.plays,
        fit_to_serve: profile(&facts).is_srgb(),
        decoder_bytes: facts.size.area() * per_pixel + (8 << 20),
        ..Header::new(Kind::Avif, facts.aperture.size())
    })
}

fn decode(bytes: &[u8], header: &Header, count: u32, sink: Sink<'_>) -> Result<()> {
    // Bounds a bitstream that is larger than its container says, with room for a grid's overhang.
    let mut decoder = Decoder::open(bytes, header.decoder_bytes / 8, header.frames)?;
    for _ in 0..count {
        let delay_ms = decoder.advance()?;
        // Only now are the facts that come from the bitstream known.
        let facts = decoder.facts();
        let (profile, channels) = (profile(&facts), if facts.alpha { 4 } else { 3 });
        let (raster, profile) = if facts.depth > 8 && !profile.is_srgb() {
            profile.narrow(facts.size, channels, &decoder.to_rgb::<u16>(channels)?)
        } else {
            (to_raster(&decoder, facts.size, channels)?, profile.into())
        };
        let raster = if facts.aperture.size() == facts.size {
            raster
        } else {
            raster.cropped(facts.aperture)
        };
        sink(Frame { delay_ms, ..Frame::new(raster, profile) })?;
    }
    Ok(())
}

/// libavif's own conversion has no SIMD, so the usual photograph goes around it.
fn to_raster(decoder: &Decoder<'_>, size: Size, channels: usize) -> Result<Raster> {
    let Some(([y, cb, cr], range, matrix)) = decoder.usual_planes() else {
        return Ok(Raster::from_channels(size, channels, decoder.to_rgb(channels)?));
    };
    let (mut resizer, window) = (Resizer::default(), Area::from(size.whole()).scaled(0.5, 0.5));
    let [cb, cr] =
        [cb, cr].map(|plane| resizer.resize_with(FilterType::Bilinear, &plane, window, size));
    Ok(Ycbcr { planes: [y, cb, cr], chroma: Chroma::Full }.to_rgb_as(range, matrix))
}

/// Blanks the EXIF and XMP items where they lie, so that no offset in the file moves.
fn without_metadata(bytes: &[u8], limits: &Limits) -> Option<Vec<u8>> {
    let mut stripped = bytes.to_vec();
    let decoder = Decoder::open(bytes, u64::MAX, limits.most_listed_frames()).ok()?;
    let (mut blanked, mut retired) = (0, 0);
    for payload in decoder.facts().metadata.into_iter().filter(|payload| !payload.is_empty()) {
        // A shorter payload could also be found among the pixels.
        let start = memmem::find(bytes, payload).filter(|_| payload.len() >= 16)?;
        stripped[start..start + payload.len()].fill(0);
        blanked += 1;
    }
    for entry in memmem::find_iter(bytes, b"infe") {
        let item_type = entry + if bytes.get(entry + 4) == Some(&3) { 14 } else { 12 };
        if let Some(b"Exif" | b"mime" | b"uri ") = bytes.get(item_type..item_type + 4) {
            stripped[item_type..item_type + 4].copy_from_slice(b"skip");
            retired += 1;
        }
    }
    (blanked == retired).then_some(stripped)
}
