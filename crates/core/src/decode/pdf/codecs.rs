//! Whether a coded picture has at most so many pixels, by its own headers. The renderer's decoders
//! allocate whatever those state.

use memchr::memmem;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::decode::array_at;

fn long(bytes: &[u8], offset: usize) -> Option<u64> {
    array_at(bytes, offset).map(|field| u32::from_be_bytes(field).into())
}

/// Asks the decoder that the renderer uses.
pub(super) fn jpeg_fits(data: &[u8], most: u64) -> bool {
    let side = u16::MAX.into();
    let options = DecoderOptions::default().set_max_width(side).set_max_height(side);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(data), options);
    decoder.decode_headers().is_ok()
        && decoder.dimensions().is_some_and(|(width, height)| width as u64 * height as u64 <= most)
}

pub(super) fn jpeg2000_fits(data: &[u8], most: u64) -> bool {
    const START: &[u8] = b"\xff\x4f\xff\x51";
    // The boxes around a codestream are not read, so whatever could be one must fit.
    let boxed = memmem::find_iter(data, b"jp2c").flat_map(|name| [name + 4, name + 12]);
    let starts = std::iter::once(0).chain(boxed).filter_map(|at| data.get(at..));
    let streams: Vec<_> = starts.filter(|stream| stream.starts_with(START)).take(3).collect();
    (1..=2).contains(&streams.len())
        && streams.iter().all(|stream| check_codestream(&stream[2..], most).is_some())
}

/// ITU-T T.800, annex A. Small tiles, precincts and blocks each take far more than their pixels.
fn check_codestream(stream: &[u8], most: u64) -> Option<()> {
    const LEAST_PRECINCT_BITS: u8 = 8;
    let [width, height, _, _, tile_width, tile_height] =
        [6, 10, 14, 18, 22, 26].map(|offset| long(stream, offset).unwrap_or(0).max(1));
    let tiles = width.div_ceil(tile_width) * height.div_ceil(tile_height);
    let components = u16::from_be_bytes(array_at(stream, 38)?);
    (width * height <= most && components <= 5 && tiles <= 16 + most / 4096).then_some(())?;
    let (mut at, mut part_end) = (0, 0);
    while let Some([0xff, marker, high, low]) = array_at(stream, at) {
        let length = usize::from(u16::from_be_bytes([high, low]));
        let segment = stream.get(at + 4..at + 2 + length).unwrap_or_default();
        let style = match marker {
            0x52 => Some((segment.first()?, segment.get(5..)?)),
            0x53 => Some((segment.get(1)?, segment.get(2..)?)),
            _ => None,
        };
        if let Some((flags, [levels, block_width, block_height, _, _, precincts @ ..])) = style {
            // From the finest resolution, each of which has a quarter of the last one's pixels.
            let precincts = precincts.iter().take(usize::from(*levels) + 1).rev().zip(0..);
            let is_large = |(sides, level): (&u8, u8)| {
                (sides & 15) + (sides >> 4) + 2 * level.min(8) >= LEAST_PRECINCT_BITS
            };
            let has_large_precincts = flags & 1 == 0 || precincts.into_iter().all(is_large);
            (has_large_precincts && (block_width & 15) + (block_height & 15) >= 4).then_some(())?;
        }
        match marker {
            0x90 => part_end = at + long(segment, 2)? as usize,
            0x93 if part_end > at => {
                at = part_end;
                continue;
            }
            0x93 | 0xd9 => break,
            _ => {}
        }
        at += 2 + if (0x30..=0x3f).contains(&marker) { 0 } else { length };
    }
    Some(())
}

/// ITU-T T.88, 7.2: the page and the regions. The sizes of symbols are in no header.
pub(super) fn jbig2_fits(data: &[u8], most: u64) -> bool {
    const UNKNOWN: u64 = u32::MAX as u64;
    let (mut rest, mut regions) = (data, 0u64);
    while let Some((kind, length, body)) = jbig2_segment(rest) {
        let (width, height) = (long(body, 0).unwrap_or(0), long(body, 4).unwrap_or(0));
        match kind {
            48 if height != UNKNOWN && width * height > most => return false,
            48 if width > u16::MAX.into() => return false,
            4..=7 | 20..=23 | 36..=43 => regions = regions.saturating_add(width * height),
            _ => {}
        }
        rest = body.get(length as usize..).unwrap_or_default();
    }
    regions <= 8 * most
}

/// The type, the length of the data, and all from there on.
fn jbig2_segment(bytes: &[u8]) -> Option<(u8, u64, &[u8])> {
    let (number, flags) = (long(bytes, 0)?, *bytes.get(4)?);
    let (referred, counted) = match bytes.get(5)? >> 5 {
        7 => long(bytes, 5).map(|count| count & 0x1fff_ffff).map(|n| (n, 4 + (n + 8) / 8))?,
        count => (count.into(), 1),
    };
    let width = 1 << (u32::from(number > 256) + u32::from(number > 65536));
    let at = (5 + counted + referred * width + if flags & 64 == 0 { 1 } else { 4 }) as usize;
    Some((flags & 63, long(bytes, at)?, bytes.get(at + 4..)?))
}
