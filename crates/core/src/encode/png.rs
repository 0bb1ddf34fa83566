//! PNG, always lossless, with a palette where the picture has few colours.

use png::{BitDepth, ColorType, DeflateCompression, Encoder, Filter};

use super::Effort;
use super::palette::Indexed;
use crate::model::error::{Error, Result};
use crate::model::raster::{Layout, Raster};

pub(super) fn encode(raster: &Raster, effort: Effort) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, raster.size.width, raster.size.height);
    encoder.set_deflate_compression(DeflateCompression::Level(if effort == Effort::Fast {
        4
    } else {
        9
    }));
    let width = raster.size.width as usize;
    let (colour, indices) = match raster.layout {
        Layout::Grey => (ColorType::Grayscale, None),
        Layout::Rgb => (ColorType::Rgb, index::<3>(&raster.data, width, &mut encoder)),
        _ => (ColorType::Rgba, index::<4>(&raster.data, width, &mut encoder)),
    };
    encoder.set_color(if indices.is_some() { ColorType::Indexed } else { colour });
    encoder.set_filter(if indices.is_some() { Filter::NoFilter } else { Filter::Adaptive });
    let write = |mut writer: png::Writer<_>| {
        writer.write_image_data(indices.as_ref().unwrap_or(&raster.data))?;
        writer.finish()
    };
    encoder.write_header().and_then(write).map_err(|error| Error::codec("PNG", error))?;
    Ok(bytes)
}

/// Gives `encoder` a palette and returns the packed rows of indices, if 256 colours are enough.
fn index<const N: usize>(
    data: &[u8],
    width: usize,
    encoder: &mut Encoder<'_, &mut Vec<u8>>,
) -> Option<Vec<u8>> {
    let Indexed { palette, indices } = Indexed::<N>::exact(data.as_chunks().0, 256)?;
    encoder
        .set_palette(palette.iter().flat_map(|colour| &colour[..3]).copied().collect::<Vec<_>>());
    if N == 4 {
        encoder.set_trns(palette.iter().map(|colour| colour[N - 1]).collect::<Vec<_>>());
    }
    let depth = match palette.len() {
        ..=2 => BitDepth::One,
        3..=4 => BitDepth::Two,
        5..=16 => BitDepth::Four,
        _ => BitDepth::Eight,
    };
    encoder.set_depth(depth);
    let bits = depth as usize;
    let pack = |group: &[u8]| {
        group.iter().zip(1..).fold(0, |byte, (index, nth)| byte | index << (8 - bits * nth))
    };
    Some(indices.chunks_exact(width).flat_map(|row| row.chunks(8 / bits).map(pack)).collect())
}
