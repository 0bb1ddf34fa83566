//! Metadata in a WebP's chunks.

use libwebp_sys::WebPFeatureFlags::{ALPHA_FLAG, EXIF_FLAG, ICCP_FLAG, XMP_FLAG};

use super::Blocks;
use super::credits::Found;

const RIFF_HEADER_LENGTH: usize = 12;
const FRAME_HEADER_LENGTH: usize = 16;

/// The name and payload of each chunk that follows a header of this length.
fn chunks(bytes: &[u8], header_length: usize) -> impl Iterator<Item = (&[u8], &[u8])> {
    let mut rest = bytes.get(header_length..).unwrap_or_default();
    std::iter::from_fn(move || {
        let (name, length) = rest.split_off(..8)?.split_last_chunk()?;
        let payload = rest.split_off(..u32::from_le_bytes(*length) as usize)?;
        rest = rest.get(payload.len() % 2..).unwrap_or_default();
        Some((name, payload))
    })
}

pub(super) fn is_lossless(file: &[u8]) -> bool {
    chunks(file, RIFF_HEADER_LENGTH).all(|(name, payload)| match name {
        b"ANMF" => chunks(payload, FRAME_HEADER_LENGTH).all(|(name, _)| name != b"VP8 "),
        _ => name != b"VP8 ",
    })
}

pub(super) fn read(file: &[u8], found: &mut Found) {
    for (name, payload) in chunks(file, RIFF_HEADER_LENGTH) {
        match name {
            b"EXIF" => found.read_exif(payload),
            b"XMP " => found.read_xmp(payload),
            _ => {}
        }
    }
}

/// The flags and the canvas, which a file of a single chunk has only in its bitstream.
fn extended_header(name: &[u8], payload: &[u8]) -> Option<[u8; 10]> {
    let bits = |at: usize| payload.get(at..)?.first_chunk().copied().map(u32::from_le_bytes);
    let side = |bits: u32| bits & 0x3fff;
    let (alpha, last_column, last_row) = match name {
        b"VP8X" => return payload.first_chunk().copied(),
        b"VP8L" => bits(1).map(|bits| (bits >> 28 & 1 == 1, side(bits), side(bits >> 14)))?,
        b"VP8 " => (false, side(bits(6)?).checked_sub(1)?, side(bits(6)? >> 16).checked_sub(1)?),
        _ => return None,
    };
    let [[x0, x1, ..], [y0, y1, ..]] = [last_column, last_row].map(u32::to_le_bytes);
    Some([if alpha { ALPHA_FLAG as u8 } else { 0 }, 0, 0, 0, x0, x1, 0, y0, y1, 0])
}

pub(super) fn attach(file: &[u8], Blocks { icc, exif, xmp }: Blocks<'_>) -> Option<Vec<u8>> {
    let (name, payload) = chunks(file, RIFF_HEADER_LENGTH).next()?;
    let mut header = extended_header(name, payload)?;
    for (block, flag) in [(icc, ICCP_FLAG as u8), (exif, EXIF_FLAG as u8), (xmp, XMP_FLAG as u8)] {
        header[0] |= block.map_or(0, |_| flag);
    }
    let [first, icc, exif, xmp] =
        [(b"VP8X", Some(&header[..])), (b"ICCP", icc), (b"EXIF", exif), (b"XMP ", xmp)]
            .map(|(name, block)| block.map(|block| (&name[..], block)));
    let picture = chunks(file, RIFF_HEADER_LENGTH).filter(|(name, _)| name != b"VP8X");
    let mut joined = file[..RIFF_HEADER_LENGTH].to_vec();
    for (name, payload) in first.into_iter().chain(icc).chain(picture).chain(exif).chain(xmp) {
        let length = (payload.len() as u32).to_le_bytes();
        for part in [name, &length, payload, &[0][..payload.len() % 2]] {
            joined.extend_from_slice(part);
        }
    }
    let length = u32::try_from(joined.len() - 8).ok()?;
    joined[4..8].copy_from_slice(&length.to_le_bytes());
    Some(joined)
}
