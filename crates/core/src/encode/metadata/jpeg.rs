//! Metadata in a JPEG's segments.

use super::credits::Found;
use super::{Blocks, LONGEST_BLOCK, exif, iptc, take_number};

const XMP_PREFIX: &[u8] = b"http://ns.adobe.com/xap/1.0/\0";
/// Part one of one.
const ICC_PREFIX: &[u8] = b"ICC_PROFILE\0\x01\x01";
const JFIF: u8 = 0xe0;
const EXIF_OR_XMP: u8 = 0xe1;
const ICC: u8 = 0xe2;
const PHOTOSHOP: u8 = 0xed;
const PROGRESSIVE_FRAME: u8 = 0xc2;
const START_OF_SCAN: u8 = 0xda;

/// The marker and payload of each segment before the first scan.
fn segments(file: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let mut rest = file.get(2..).unwrap_or_default();
    std::iter::from_fn(move || {
        let start = rest.windows(2).position(|pair| matches!(pair, [0xff, 0xc0..=0xfe]))?;
        let marker = rest.split_off(..start + 2)?[start + 1];
        let length = take_number(&mut rest, 2)? as usize;
        Some((marker, rest.split_off(..length.saturating_sub(2))?))
    })
    .take_while(|(marker, _)| *marker != START_OF_SCAN)
}

pub(super) fn is_progressive(file: &[u8]) -> bool {
    segments(file).any(|(marker, _)| marker == PROGRESSIVE_FRAME)
}

pub(super) fn read(file: &[u8], found: &mut Found) {
    // These may run on from one segment to the next.
    let mut resources = Vec::new();
    for (marker, payload) in segments(file) {
        match marker {
            EXIF_OR_XMP => match payload.strip_prefix(XMP_PREFIX) {
                Some(packet) => found.read_xmp(packet),
                None => found.read_exif(payload),
            },
            PHOTOSHOP if resources.len() < LONGEST_BLOCK => {
                resources.extend(payload.strip_prefix(iptc::PHOTOSHOP_PREFIX).unwrap_or_default());
            }
            _ => {}
        }
    }
    found.read_iptc(&resources);
}

pub(super) fn attach(file: &[u8], Blocks { icc, exif, xmp }: Blocks<'_>) -> Option<Vec<u8>> {
    let (start, rest) = file.split_at_checked(match segments(file).next()? {
        (JFIF, payload) => payload.len() + 6,
        _ => 2,
    })?;
    let mut added = Vec::new();
    for (marker, prefix, block) in
        [(EXIF_OR_XMP, exif::PREFIX, exif), (EXIF_OR_XMP, XMP_PREFIX, xmp), (ICC, ICC_PREFIX, icc)]
    {
        let Some(block) = block else { continue };
        let length = u16::try_from(2 + prefix.len() + block.len()).ok()?;
        added.extend([&[0xff, marker], &length.to_be_bytes(), prefix, block].concat());
    }
    Some([start, &added, rest].concat())
}
