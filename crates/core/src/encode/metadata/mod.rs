//! What a result says beside its pixels: its colour space, and whose picture it is.
//!
//! Nothing of a source's metadata is copied. Three texts are read out of it and written anew, into
//! a finished file. Metadata that is broken or too long counts as absent.

mod boxes;
mod credits;
mod exif;
mod gif;
mod heif;
mod iptc;
mod jpeg;
mod png;
mod webp;
mod xmp;

use self::credits::Found;
pub(crate) use self::credits::Notices;
use crate::model::gamut::Gamut;
use crate::model::kind::Kind;
use crate::plan::writing::Writing;

/// The most of one block of EXIF, XMP or IPTC that is parsed, inflated or joined.
const LONGEST_BLOCK: usize = 1 << 20;

impl Notices {
    pub(crate) fn of(source: &[u8]) -> Self {
        let mut found = Found::default();
        match source {
            [0xff, 0xd8, ..] => jpeg::read(source, &mut found),
            [0x89, b'P', b'N', b'G', ..] => png::read(source, &mut found),
            [b'R', b'I', b'F', b'F', ..] => webp::read(source, &mut found),
            [b'G', b'I', b'F', ..] => gif::read(source, &mut found),
            [b'I', b'I', ..] | [b'M', b'M', ..] => found.read_exif(source),
            [_, _, _, _, b'f', b't', b'y', b'p', ..] => heif::read(source, &mut found),
            [_, _, _, _, b'J', b'X', b'L', b' ', ..] => read_jpeg_xl(source, &mut found),
            _ => {}
        }
        found.into_notices()
    }
}

fn read_jpeg_xl(file: &[u8], found: &mut Found) {
    for part in boxes::each(file) {
        match &part.name {
            b"Exif" => found.read_exif(boxes::exif_in(part.body)),
            b"xml " => found.read_xmp(part.body),
            _ => {}
        }
    }
}

/// Adds to a file that has no metadata. `None` if its structure has no place for it.
pub(crate) fn attach(
    file: Vec<u8>,
    kind: Kind,
    gamut: Gamut,
    notices: &Notices,
) -> Option<Vec<u8>> {
    let Notices { exif, xmp } = notices;
    let (icc, exif, xmp) = (gamut.icc_profile(), exif.as_deref(), xmp.as_deref());
    if icc.or(exif).or(xmp).is_none() {
        return Some(file);
    }
    let blocks = Blocks { icc, exif, xmp };
    match kind {
        Kind::Jpeg => jpeg::attach(&file, blocks),
        Kind::Png => png::attach(&file, blocks),
        Kind::WebP => webp::attach(&file, blocks),
        Kind::Gif => gif::attach(&file, blocks),
        Kind::Avif => heif::attach(&file, gamut, blocks),
        _ => None,
    }
}

#[derive(Clone, Copy)]
struct Blocks<'a> {
    icc: Option<&'a [u8]>,
    /// A TIFF structure.
    exif: Option<&'a [u8]>,
    xmp: Option<&'a [u8]>,
}

/// Whether a file is coded in the way that was asked of its format.
pub(crate) fn is_written_as(file: &[u8], kind: Kind, writing: Writing) -> bool {
    match kind {
        Kind::Jpeg => !writing.progressive || jpeg::is_progressive(file),
        Kind::Png => !writing.palette || png::has_palette(file),
        Kind::WebP => !writing.lossless || webp::is_lossless(file),
        _ => true,
    }
}

/// Whether the file's pixels are indices into a palette.
pub(crate) fn is_indexed(file: &[u8], kind: Kind) -> bool {
    kind == Kind::Gif || (kind == Kind::Png && png::has_palette(file))
}

/// Takes a big-endian number of `width` bytes off the front.
fn take_number(rest: &mut &[u8], width: usize) -> Option<u64> {
    Some(rest.split_off(..width)?.iter().fold(0, |number, digit| number << 8 | u64::from(*digit)))
}

/// Takes the bytes before the next NUL off the front, and the NUL.
fn take_string<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    rest.split_off(..=memchr::memchr(0, rest)?)?.split_last().map(|(_, string)| string)
}
