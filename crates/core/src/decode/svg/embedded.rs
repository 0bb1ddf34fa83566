//! The pictures in a drawing's `data:` URLs, as the renderer is given them.

use std::io::Write;
use std::sync::{Arc, OnceLock};

use png::{ColorType, Compression, Encoder};
use resvg::usvg::ImageKind;

use super::text::BYTES_PER_LETTER;
use crate::decode::part::{Demand, Pixels};
use crate::decode::{first_frame, without_metadata};
use crate::model::geometry::Size;
use crate::model::kind::Kind;
use crate::model::raster::{Layout, Raster};
use crate::model::source::Source;
use crate::pixels::turn;

pub(super) enum Embedded {
    /// All uses share what is `prepared` for the first.
    Raster {
        source: Box<Source>,
        prepared: OnceLock<Option<Prepared>>,
    },
    Drawing {
        length: u64,
    },
}

pub(super) type Prepared = (fn(Arc<Vec<u8>>) -> ImageKind, Arc<Vec<u8>>);

impl Embedded {
    pub(super) fn raster(source: Source) -> Self {
        Self::Raster { source: Box::new(source), prepared: OnceLock::new() }
    }

    /// The memory that it takes for as long as the drawing does.
    pub(super) fn held_bytes(&self) -> u64 {
        match self {
            Self::Raster { source, .. } if is_plain(source) => source.byte_len() as u64,
            Self::Raster { source, .. } => png_length(source.size(), 4),
            Self::Drawing { .. } => 0,
        }
    }

    /// The memory that it takes while it is prepared or drawn: its pixels in two layouts.
    pub(super) fn decoding_bytes(&self) -> u64 {
        match self {
            Self::Raster { source, .. } => source.header.decoder_bytes + source.size().area() * 8,
            Self::Drawing { length } => length * BYTES_PER_LETTER,
        }
    }
}

/// The renderer knows no profiles, CMYK or orientation, and few formats.
fn is_plain(source: &Source) -> bool {
    matches!(source.header.kind, Kind::Jpeg | Kind::Png) && source.header.fit_to_serve
}

/// The file itself if it is plain, and else a PNG of it, upright and in sRGB.
pub(super) fn prepare(data: Arc<Vec<u8>>, source: &Source) -> Option<Prepared> {
    let png = match source.header.kind {
        Kind::Jpeg if is_plain(source) => return Some((ImageKind::JPEG, data)),
        // The renderer would inflate text and profiles.
        Kind::Png if is_plain(source) => without_metadata(&data, source).map_or(data, Arc::new),
        _ => {
            let window = source.header.size.whole();
            let whole = Demand { window, scale: 1.0, exact: true, planar: false };
            let part = first_frame(&data, source, &whole).ok()?;
            let Pixels::Packed(raster) = part.pixels else { return None };
            let upright = turn::apply(part.profile.to_srgb(raster), source.header.orientation);
            Arc::new(uncompressed_png(&upright.straight())?)
        }
    };
    Some((ImageKind::PNG, png))
}

/// The start of a PNG, which is enough for laying a drawing out.
pub(super) fn stand_in(size: Size) -> ImageKind {
    let sides = [size.width, size.height].map(u32::to_be_bytes);
    ImageKind::PNG(Arc::new([b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR", sides.as_flattened()].concat()))
}

fn png_length(size: Size, channels: usize) -> u64 {
    let rows = size.area() * channels as u64 + u64::from(size.height);
    rows + rows / 100 + 1024
}

fn uncompressed_png(raster: &Raster) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(png_length(raster.size, raster.layout.channels()) as usize);
    let mut encoder = Encoder::new(&mut bytes, raster.size.width, raster.size.height);
    encoder.set_compression(Compression::NoCompression);
    encoder.set_color(match raster.layout {
        Layout::Grey => ColorType::Grayscale,
        Layout::Rgb => ColorType::Rgb,
        _ => ColorType::Rgba,
    });
    let mut writer = encoder.write_header().ok()?;
    let mut rows = writer.stream_writer().ok()?;
    rows.write_all(&raster.data).ok()?;
    rows.finish().ok()?;
    writer.finish().ok()?;
    Some(bytes)
}
