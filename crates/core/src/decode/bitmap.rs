//! BMP and ICO. An icon gives its largest picture.

use std::io::Cursor;

use image::codecs::bmp::BmpDecoder;
use image::codecs::ico::IcoDecoder;
use image::{DynamicImage, ImageDecoder, ImageError};

use super::{Frame, Header, Kind};
use crate::colour::Profile;
use crate::error::{Error, Result};
use crate::geometry::Size;
use crate::raster::Raster;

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
        Kind::Ico => Box::new(IcoDecoder::new(Cursor::new(bytes)).map_err(failed)?),
        _ => Box::new(BmpDecoder::new(Cursor::new(bytes)).map_err(failed)?),
    })
}

fn profile(decoder: &mut dyn ImageDecoder) -> Profile {
    Profile::from_icc(decoder.icc_profile().ok().flatten().as_deref())
}

pub(super) fn probe(bytes: &[u8], kind: Kind) -> Result<Header> {
    let mut decoder = open(bytes, kind)?;
    let (width, height) = decoder.dimensions();
    Ok(Header {
        alpha: decoder.color_type().has_alpha(),
        fit_to_serve: profile(&mut decoder).is_srgb(),
        ..Header::new(kind, Size::new(width, height))
    })
}

pub(super) fn decode(bytes: &[u8], kind: Kind) -> Result<Frame> {
    let mut decoder = open(bytes, kind)?;
    let profile = profile(&mut decoder);
    let image = DynamicImage::from_decoder(decoder).map_err(|error| failure(kind, error))?;
    let size = Size::new(image.width(), image.height());
    let raster = match image.color().has_alpha() {
        true => Raster::from_channels(size, 4, image.into_rgba8().into_raw()),
        false => Raster::from_channels(size, 3, image.into_rgb8().into_raw()),
    };
    Ok(Frame::new(raster, profile))
}
