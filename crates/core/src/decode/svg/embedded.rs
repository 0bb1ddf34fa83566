//! The pictures in a drawing's `data:` URLs, as the renderer is given them.

use std::io::Write;
use std::sync::{Arc, OnceLock};

use png::{ColorType, Compression, Encoder};
use resvg::usvg::ImageKind;

use super::text::BYTES_PER_LETTER;
use crate::decode::part::{Demand, Pixels};
use crate::decode::{array_at, first_frame, without_metadata};
use crate::model::geometry::Size;
use crate::model::kind::Kind;
use crate::model::raster::{Layout, Raster};
use crate::model::source::Source;
use crate::pixels::resize::Resizer;
use crate::pixels::turn;
use crate::plan::scale::scale_for;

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

/// The renderer knows no profiles, CMYK or orientation, few formats, and no missing ending.
fn is_plain(source: &Source) -> bool {
    matches!(source.header.kind, Kind::Jpeg | Kind::Png)
        && source.header.fit_to_serve
        && !source.is_open_ended()
}

/// The file itself if it is plain, and else a PNG of it, upright and in sRGB.
pub(super) fn prepare(data: Arc<Vec<u8>>, source: &Source) -> Option<Prepared> {
    let png = match source.header.kind {
        Kind::Jpeg if is_plain(source) => return Some((ImageKind::JPEG, data)),
        // The renderer would inflate text and profiles.
        Kind::Png if is_plain(source) => without_metadata(&data, source).map_or(data, Arc::new),
        _ => Arc::new(uncompressed_png(&upright(&data, source, source.size())?.straight())?),
    };
    Some((ImageKind::PNG, png))
}

/// The picture at `size`, upright and in sRGB.
pub(super) fn upright(data: &[u8], source: &Source, size: Size) -> Option<Raster> {
    let (stored, orientation) = (source.header.size, source.header.orientation);
    let (window, size) = (stored.whole(), orientation.size(size));
    let exact = size == stored;
    let demand = Demand { scale: scale_for(stored, size), exact, ..Demand::exactly(window) };
    let part = first_frame(data, source, &demand).ok()?.ready_for(&demand);
    let area = part.locate(window);
    let Pixels::Packed(raster) = part.pixels else { return None };
    let raster = if exact { raster } else { Resizer::default().resize(&raster, area, size) };
    Some(turn::apply(part.profile.to_srgb(raster), orientation))
}

const PNG_START: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR";

/// The start of a PNG, which is enough for laying a drawing out and paints nothing. It carries the
/// `number` of its use.
pub(super) fn stand_in(size: Size, number: u32) -> ImageKind {
    let fields = [size.width, size.height, number].map(u32::to_be_bytes);
    ImageKind::PNG(Arc::new([PNG_START, fields.as_flattened()].concat()))
}

pub(super) fn number_of(stand_in: &ImageKind) -> Option<u32> {
    let ImageKind::PNG(start) = stand_in else { return None };
    array_at(start, PNG_START.len() + 8).map(u32::from_be_bytes)
}

fn png_length(size: Size, channels: usize) -> u64 {
    let rows = size.area() * channels as u64 + u64::from(size.height);
    rows + rows / 100 + 1024
}

pub(super) fn uncompressed_png(raster: &Raster) -> Option<Vec<u8>> {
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
