//! Telling formats apart by their first bytes.

use super::array_at;
use crate::model::error::{Error, Result};
use crate::model::kind::Kind;

const READ: &[(&[u8], Kind)] = &[
    (b"\xff\xd8\xff", Kind::Jpeg),
    (b"\x89PNG\r\n\x1a\n", Kind::Png),
    (b"GIF87a", Kind::Gif),
    (b"GIF89a", Kind::Gif),
    (b"II*\0", Kind::Tiff),
    (b"MM\0*", Kind::Tiff),
    (b"II+\0", Kind::Tiff),
    (b"MM\0+", Kind::Tiff),
    (b"\xff\x0a", Kind::JpegXl),
    (b"\0\0\0\x0cJXL \r\n\x87\n", Kind::JpegXl),
    (b"%PDF-", Kind::Pdf),
];

const REFUSED: &[(&[u8], &str)] = &[
    (b"%!PS", "PostScript"),
    (b"\xc5\xd0\xd3\xc6", "EPS"),
    (b"8BPS", "PSD"),
    (b"gimp xcf", "XCF"),
    (b"\0\0\0\x0cjP  \r\n\x87\n", "JPEG 2000"),
    (b"\xff\x4f\xff\x51", "JPEG 2000"),
    (b"II\xbc", "JPEG XR"),
    (b"IIRO", CAMERA_RAW),
    (b"IIRS", CAMERA_RAW),
    (b"MMOR", CAMERA_RAW),
    (b"IIU\0", CAMERA_RAW),
    (b"II\x1a\0\0\0HEAPCCDR", CAMERA_RAW),
    (b"FUJIFILMCCD-RAW", CAMERA_RAW),
    (b"FOVb", CAMERA_RAW),
    (b"\x76\x2f\x31\x01", "OpenEXR"),
    (b"#?RADIANCE", "Radiance HDR"),
    (b"qoif", "QOI"),
    (b"DDS ", "DDS"),
    (b"icns", "ICNS"),
    (b"\x8aMNG", "MNG"),
    (b"\xd7\xcd\xc6\x9a", "WMF"),
    (b"\x1a\x45\xdf\xa3", "WebM video"),
    (b"PK\x03\x04", "ZIP"),
];

pub(super) const CAMERA_RAW: &str = "camera RAW";

/// Anything unknown is given to the SVG reader, since XML has no signature.
pub(super) fn recognise(bytes: &[u8]) -> Result<Kind> {
    if let Some((_, kind)) = READ.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Ok(*kind);
    }
    if let Some((_, name)) = REFUSED.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Error::unsupported(name));
    }
    let bmp_header_size = array_at(bytes, 14).map(u32::from_le_bytes);
    match bytes {
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Ok(Kind::WebP),
        [_, _, _, _, b'f', b't', b'y', b'p', ..] => from_brands(bytes),
        [b'B', b'M', ..] if matches!(bmp_header_size, Some(12..=124)) => Ok(Kind::Bmp),
        [0, 0, 1, 0, 1..=255, 0, ..] => Ok(Kind::Ico),
        [b'P', b'1'..=b'7', b'\n' | b'\r' | b' ', ..] => Err(Error::unsupported("Netpbm")),
        _ => Ok(Kind::Svg),
    }
}

fn from_brands(bytes: &[u8]) -> Result<Kind> {
    let length = array_at(bytes, 0).map_or(0, u32::from_be_bytes) as usize;
    let brands =
        bytes.get(8..length.min(bytes.len()).min(256)).unwrap_or_default().as_chunks::<4>().0;
    let lists = |wanted: &[&[u8; 4]]| brands.iter().any(|brand| wanted.contains(&brand));
    if lists(&[b"avif", b"avis"]) {
        Ok(Kind::Avif)
    } else if lists(&[b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1"]) {
        Ok(Kind::Heic)
    } else if lists(&[b"crx "]) {
        Err(Error::unsupported(CAMERA_RAW))
    } else {
        Err(Error::unsupported("MP4 or QuickTime video"))
    }
}
