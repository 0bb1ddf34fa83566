//! BMP and ICO. An icon gives its largest picture.

use std::io::Cursor;

use image::codecs::bmp::BmpDecoder;
use image::codecs::ico::IcoDecoder;
use image::{DynamicImage, ImageDecoder, ImageError};

use super::{Decoding, Frame, Reader, array_at, png};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::raster::Raster;
use crate::pixels::colour::Profile;

pub(super) const BMP_READER: Reader = Reader {
    probe: |bytes, _| probe(bytes, Kind::Bmp),
    decoding: Decoding::Frames(|bytes, header, _, sink| sink(decode(bytes, header.kind)?)),
    without_metadata: |bytes, _| Some(bytes.to_vec()),
};
pub(super) const ICO_READER: Reader =
    Reader { probe: |bytes, _| probe(bytes, Kind::Ico), ..BMP_READER };

fn failure(kind: Kind, error: ImageError) -> Error {
    match error {
        ImageError::IoError(_) => Error::cut_short(kind.title()),
        ImageError::Unsupported(_) => {
            Error::unsupported(format_args!("this kind of {}", kind.title()))
        }
        other => Error::damaged(kind.title(), other),
    }
}

fn open(bytes: &[u8], kind: Kind) -> Result<Box<dyn ImageDecoder + '_>> {
    let failed = |error| failure(kind, error);
    Ok(match kind {
        Kind::Ico => Box::new(IcoDecoder::new(Cursor::new(largest_icon(bytes)?)).map_err(failed)?),
        _ => Box::new(BmpDecoder::new(Cursor::new(bytes)).map_err(failed)?),
    })
}

/// A copy that lists only its largest picture. The decoder would take the deepest, however small.
fn largest_icon(bytes: &[u8]) -> Result<Vec<u8>> {
    let entries = bytes[6..].as_chunks::<16>().0.iter().take(bytes[4].into());
    // A side of 0 stands for 256.
    let rank = |entry: &&[u8; 16]| (entry[0].wrapping_sub(1), entry[1].wrapping_sub(1), entry[6]);
    let largest = entries.rev().max_by_key(rank).ok_or_else(|| Error::cut_short("ICO"))?;
    let start = array_at(largest, 12).map_or(0, u32::from_le_bytes) as usize;
    let picture = bytes.get(start..).ok_or_else(|| Error::cut_short("ICO"))?;
    // The decoder would inflate a PNG's profile to any size.
    let is_png = picture.starts_with(b"\x89PNG\r\n\x1a\n");
    let stripped = is_png.then(|| png::essentials(picture));
    let picture = stripped.as_deref().unwrap_or(picture);
    Ok([&[0, 0, 1, 0, 1, 0], &largest[..12], &22u32.to_le_bytes(), picture].concat())
}

/// The profile that a version 5 BMP header may point to.
fn profile(bytes: &[u8]) -> Profile {
    const HEADER: usize = 14;
    let field =
        |offset| array_at(bytes, HEADER + offset).map(|field| u32::from_le_bytes(field) as usize);
    let embedded = bytes.starts_with(b"BM")
        && field(0) == Some(124)
        && array_at(bytes, HEADER + 56) == Some(*b"DEBM");
    let icc = || bytes.get(HEADER + field(112)?..)?.get(..field(116)?);
    Profile::from_icc(icc().filter(|_| embedded))
}

fn probe(bytes: &[u8], kind: Kind) -> Result<Header> {
    let decoder = open(bytes, kind)?;
    let (width, height) = decoder.dimensions();
    Ok(Header {
        alpha: decoder.color_type().has_alpha(),
        fit_to_serve: profile(bytes).is_srgb(),
        decoder_bytes: if kind == Kind::Ico { 2 * bytes.len() as u64 } else { 0 },
        ..Header::new(kind, Size::new(width, height))
    })
}

fn decode(bytes: &[u8], kind: Kind) -> Result<Frame> {
    let image =
        DynamicImage::from_decoder(open(bytes, kind)?).map_err(|error| failure(kind, error))?;
    let size = Size::new(image.width(), image.height());
    let raster = match image.color().has_alpha() {
        true => Raster::from_channels(size, 4, image.into_rgba8().into_raw()),
        false => Raster::from_channels(size, 3, image.into_rgb8().into_raw()),
    };
    Ok(Frame::new(raster, profile(bytes)))
}
