//! WebP, still and animated. An opaque lossy still goes through libwebp, which is quicker and gives
//! its planes, and all else through the memory-safe `image-webp`.

use std::io::Cursor;
use std::sync::Arc;

use image_webp::{DecodingError, LoopCount, WebPDecoder};

use super::canvas::{Canvas, Disposal, Patch};
use super::ifd::exif_orientation;
use super::part::{DecodedPart, Demand};
use super::planes::{BT601, Coding, Plane, Planes};
use super::{Decoding, Frame, Reader, Sink, array_at};
use crate::ffi::webp_decoder::LossyChunk;
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::raster::{Layout, Raster};
use crate::pixels::colour::Profile;

pub(super) const READER: Reader = Reader {
    probe: |bytes, _| probe(bytes),
    decoding: Decoding::FramesOrStill(decode, decode_lossy),
    without_metadata: |bytes, _| without_metadata(bytes),
};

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

fn probe(bytes: &[u8]) -> Result<Header> {
    let body = body(bytes).ok_or_else(|| Error::cut_short("WebP"))?;
    if chunks(body).map(|(.., whole)| whole.len()).sum::<usize>() + CHUNK_HEADER_LENGTH
        <= body.len()
    {
        return Err(Error::cut_short("WebP"));
    }
    let decoder = open(bytes)?;
    let (width, height) = decoder.dimensions();
    let size = Size::new(width, height);
    let parts: Vec<_> = parts(body).collect();
    let inner = parts.iter().flat_map(|part| chunks(part.chunks));
    // The decoder allocates for the size in a lossy bitstream before it compares it with any other.
    let lossy_fits =
        chunks(body).chain(inner).filter(|(name, ..)| name == b"VP8 ").all(|(_, stream, _)| {
            let side =
                |at| array_at(stream, at).map_or(0, |b| u32::from(u16::from_le_bytes(b) & 0x3fff));
            side(6) <= width && side(8) <= height
        });
    if !lossy_fits || !parts.iter().all(|part| size.whole().contains(part.rect)) {
        return Err(Error::damaged("WebP", "a frame is larger than the picture"));
    }
    // The file's flag speaks only of the frames, not of the canvas around them.
    let bare_canvas = parts.first().is_some_and(|first| first.rect != size.whole())
        || parts.windows(2).any(|pair| pair[0].clears && !pair[1].rect.contains(pair[0].rect));
    Ok(Header {
        orientation: payload(bytes, b"EXIF").map(exif_orientation).unwrap_or_default(),
        alpha: decoder.has_alpha() || bare_canvas,
        frames: if decoder.is_animated() { parts.len() as u32 } else { 1 },
        plays: match decoder.loop_count() {
            LoopCount::Forever => 0,
            LoopCount::Times(plays) => plays.get().into(),
        },
        fit_to_serve: Profile::from_icc(payload(bytes, b"ICCP")).is_srgb(),
        decoder_bytes: size.area() * if decoder.is_animated() { 14 } else { 4 },
        ..Header::new(Kind::WebP, size)
    })
}

/// One frame of an animation, as it is stored.
struct Part<'a> {
    rect: Rect,
    delay_ms: u32,
    blends: bool,
    clears: bool,
    chunks: &'a [u8],
}

fn parts(body: &[u8]) -> impl Iterator<Item = Part<'_>> {
    chunks(body).filter(|(name, ..)| name == b"ANMF").filter_map(|(_, frame, _)| {
        let (fields, chunks) = frame.split_first_chunk::<16>()?;
        let [x, y, width, height, delay_ms] = [0, 3, 6, 9, 12]
            .map(|at| u32::from_le_bytes([fields[at], fields[at + 1], fields[at + 2], 0]));
        let rect = Size::new(width + 1, height + 1).at(2 * x, 2 * y);
        Some(Part {
            rect,
            delay_ms,
            blends: fields[15] & 2 == 0,
            clears: fields[15] & 1 != 0,
            chunks,
        })
    })
}

impl Part<'_> {
    /// The frame as a file of its own.
    fn to_still(&self) -> Vec<u8> {
        const ALPHA_FLAG: u8 = 0x10;
        let alpha = chunks(self.chunks).any(|(name, ..)| matches!(&name, b"ALPH" | b"VP8L"));
        let mut file = b"RIFF\0\0\0\0WEBPVP8X\x0a\0\0\0".to_vec();
        file.extend([if alpha { ALPHA_FLAG } else { 0 }, 0, 0, 0]);
        for side in [self.rect.width, self.rect.height] {
            file.extend(&(side - 1).to_le_bytes()[..3]);
        }
        file.extend(self.chunks);
        with_length(file)
    }
}

fn with_length(mut file: Vec<u8>) -> Vec<u8> {
    let length = (file.len() - CHUNK_HEADER_LENGTH) as u32;
    file[4..8].copy_from_slice(&length.to_le_bytes());
    file
}

fn decode_still(mut decoder: WebPDecoder<Cursor<&[u8]>>) -> Result<Raster> {
    let (width, height) = decoder.dimensions();
    let layout = if decoder.has_alpha() { Layout::Rgba } else { Layout::Rgb };
    let mut raster = Raster::blank(Size::new(width, height), layout);
    decoder.read_image(&mut raster.data).map_err(damaged)?;
    Ok(raster)
}

fn open(bytes: &[u8]) -> Result<WebPDecoder<Cursor<&[u8]>>> {
    WebPDecoder::new(Cursor::new(bytes)).map_err(damaged)
}

/// `None` for any other kind of file, and for a damaged one, which `image-webp` is left to judge.
fn decode_lossy(bytes: &[u8], header: &Header, demand: &Demand) -> Option<DecodedPart> {
    let is_picture = |name: &[u8; 4]| matches!(name, b"VP8 " | b"VP8L" | b"ANMF");
    let (.., chunk) = chunks(body(bytes)?).find(|(name, ..)| is_picture(name))?;
    let chunk = LossyChunk::new(chunk, header.size).filter(|_| !header.alpha)?;
    let profile = Profile::from_icc(payload(bytes, b"ICCP"));
    let stays_whole = demand.scale > 0.5;
    if !demand.planar && stays_whole {
        return Some(DecodedPart::whole(chunk.rgb()?, profile.into()));
    }
    // At a quarter of the size or less, the edges of blocks are lost without the filter too.
    let [luma, cb, cr] =
        chunk.planes(stays_whole)?.map(|plane| Plane { size: plane.size, samples: plane.data });
    let coding = Coding { depth: 8, matrix: BT601, full_range: false, chroma_step: (2, 2) };
    let planes = Planes { luma, chroma: Some([cb, cr]), coding };
    Some(planes.into_part(header.size.whole(), demand, profile))
}

/// Frames are composited here: `image-webp` drops the canvas's transparency when the file lacks
/// the alpha flag, and can clear more than a frame's own rectangle.
fn decode(bytes: &[u8], header: &Header, count: u32, sink: Sink<'_>) -> Result<()> {
    let (decoder, profile) = (open(bytes)?, Arc::new(Profile::from_icc(payload(bytes, b"ICCP"))));
    if !decoder.is_animated() {
        return sink(Frame::new(decode_still(decoder)?, profile));
    }
    let mut canvas = Canvas::new(header.size);
    for part in parts(body(bytes).unwrap_or_default()).take(count as usize) {
        let rgba = decode_still(open(&part.to_still())?)?.into_rgba();
        let disposal = if part.clears { Disposal::Clear } else { Disposal::Keep };
        let raster = canvas.show(&Patch {
            rect: part.rect,
            pixels: &rgba.data,
            blend: part.blends,
            disposal,
        });
        sink(Frame { delay_ms: part.delay_ms, ..Frame::new(raster, profile.clone()) })?;
    }
    Ok(())
}

fn without_metadata(bytes: &[u8]) -> Option<Vec<u8>> {
    const KEPT: [&[u8; 4]; 6] = [b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF"];
    const ICC_EXIF_AND_XMP_FLAGS: u8 = 0x2c;
    let mut stripped = bytes[..RIFF_HEADER_LENGTH].to_vec();
    for (name, _, whole) in chunks(body(bytes)?).filter(|(name, ..)| KEPT.contains(&name)) {
        let start = stripped.len();
        stripped.extend_from_slice(whole);
        // Chromium shows nothing of a file that lacks its last byte of padding.
        stripped.resize(stripped.len().next_multiple_of(2), 0);
        if &name == b"VP8X" {
            *stripped.get_mut(start + CHUNK_HEADER_LENGTH)? &= !ICC_EXIF_AND_XMP_FLAGS;
        }
    }
    Some(with_length(stripped))
}
