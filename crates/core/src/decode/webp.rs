//! WebP, still and animated, through the memory-safe `image-webp`.

use std::io::Cursor;
use std::sync::Arc;

use image_webp::{DecodingError, LoopCount, WebPDecoder};

use super::ifd::exif_orientation;
use super::{Frame, Header, Kind, Sink, array_at};
use crate::colour::Profile;
use crate::error::{Error, Result};
use crate::geometry::Size;
use crate::raster::Raster;

const RIFF_HEADER_LENGTH: usize = 12;
const CHUNK_HEADER_LENGTH: usize = 8;

/// Each chunk's name, its payload, and all of it with header and padding.
fn chunks(mut rest: &[u8]) -> impl Iterator<Item = ([u8; 4], &[u8], &[u8])> {
    std::iter::from_fn(move || {
        let end = CHUNK_HEADER_LENGTH + u32::from_le_bytes(array_at(rest, 4)?) as usize;
        let payload = rest.get(CHUNK_HEADER_LENGTH..end)?;
        let whole = rest.split_off(..end.next_multiple_of(2).min(rest.len()))?;
        Some((array_at(whole, 0)?, payload, whole))
    })
}

/// The chunks of the file, without any bytes that follow it.
fn body(bytes: &[u8]) -> Option<&[u8]> {
    let end = CHUNK_HEADER_LENGTH + u32::from_le_bytes(array_at(bytes, 4)?) as usize;
    // Some writers count a last byte of padding that they leave out.
    bytes.get(RIFF_HEADER_LENGTH..end).or_else(|| bytes.get(RIFF_HEADER_LENGTH..end - 1))
}

fn payload<'a>(bytes: &'a [u8], wanted: &[u8; 4]) -> Option<&'a [u8]> {
    chunks(body(bytes)?).find(|(name, ..)| name == wanted).map(|(_, payload, _)| payload)
}

fn damaged(error: DecodingError) -> Error {
    Error::damaged("WebP", error)
}

pub(super) fn probe(bytes: &[u8]) -> Result<Header> {
    let body = body(bytes).ok_or_else(|| Error::cut_short("WebP"))?;
    if chunks(body).map(|(.., whole)| whole.len()).sum::<usize>() + CHUNK_HEADER_LENGTH
        <= body.len()
    {
        return Err(Error::cut_short("WebP"));
    }
    let decoder = WebPDecoder::new(Cursor::new(bytes)).map_err(damaged)?;
    let (width, height) = decoder.dimensions();
    let size = Size::new(width, height);
    if !lossy_frames_fit(body, size) {
        return Err(Error::damaged("WebP", "a frame is larger than the picture"));
    }
    Ok(Header {
        orientation: payload(bytes, b"EXIF").map(exif_orientation).unwrap_or_default(),
        alpha: decoder.has_alpha(),
        frames: if decoder.is_animated() { decoder.num_frames() } else { 1 },
        plays: match decoder.loop_count() {
            LoopCount::Forever => 0,
            LoopCount::Times(plays) => plays.get().into(),
        },
        fit_to_serve: Profile::from_icc(payload(bytes, b"ICCP")).is_srgb(),
        decoder_bytes: size.area() * if decoder.is_animated() { 10 } else { 4 },
        ..Header::new(Kind::WebP, size)
    })
}

/// The decoder allocates for the size in a lossy bitstream before it compares it with the canvas.
fn lossy_frames_fit(body: &[u8], canvas: Size) -> bool {
    const FRAME_HEADER_LENGTH: usize = 16;
    let frames = chunks(body).filter(|(name, ..)| name == b"ANMF");
    let inner = frames
        .flat_map(|(_, frame, _)| chunks(frame.get(FRAME_HEADER_LENGTH..).unwrap_or_default()));
    chunks(body).chain(inner).filter(|(name, ..)| name == b"VP8 ").all(|(_, stream, _)| {
        let side = |offset| {
            array_at(stream, offset).map_or(0, |b| u32::from(u16::from_le_bytes(b) & 0x3fff))
        };
        side(6) <= canvas.width && side(8) <= canvas.height
    })
}

pub(super) fn decode(bytes: &[u8], header: &Header, count: u32, sink: Sink<'_>) -> Result<()> {
    let mut decoder = WebPDecoder::new(Cursor::new(bytes)).map_err(damaged)?;
    let profile = Arc::new(Profile::from_icc(payload(bytes, b"ICCP")));
    let channels = if header.alpha { 4 } else { 3 };
    for _ in 0..count {
        let mut data = vec![0; header.size.area() as usize * channels];
        let delay_ms = match decoder.is_animated() {
            true => decoder.read_frame(&mut data),
            false => decoder.read_image(&mut data).map(|()| 0),
        };
        let (raster, delay_ms) =
            (Raster::from_channels(header.size, channels, data), delay_ms.map_err(damaged)?);
        sink(Frame { raster, profile: profile.clone(), delay_ms })?;
    }
    Ok(())
}

pub(super) fn without_metadata(bytes: &[u8]) -> Option<Vec<u8>> {
    const KEPT: [&[u8; 4]; 6] = [b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF"];
    const ICC_EXIF_AND_XMP_FLAGS: u8 = 0x2c;
    let mut stripped = bytes[..RIFF_HEADER_LENGTH].to_vec();
    for (name, _, whole) in chunks(body(bytes)?).filter(|(name, ..)| KEPT.contains(&name)) {
        let start = stripped.len();
        stripped.extend_from_slice(whole);
        if &name == b"VP8X" {
            *stripped.get_mut(start + CHUNK_HEADER_LENGTH)? &= !ICC_EXIF_AND_XMP_FLAGS;
        }
    }
    let length = u32::try_from(stripped.len() - CHUNK_HEADER_LENGTH).ok()?;
    stripped[4..8].copy_from_slice(&length.to_le_bytes());
    Some(stripped)
}
