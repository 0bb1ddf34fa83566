//! PNG: lossless, with a palette where the picture has few colours, or quantised to one.

use png::{BitDepth, ColorType, DeflateCompression, Encoder, Filter};

use super::appearance::is_flat;
use super::auto::is_probed_whole;
use super::auto::score::Judge;
use super::palette::Indexed;
use super::quantise::Quantiser;
use super::{Effort, Settings};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};
use crate::plan::writing::LEAST_BLOATED;

/// Shrinking blends a palette's colours into thousands. A result of more than so many times its
/// source's bytes is given so many colours, if it then keeps this SSIMULACRA2 score.
const REDUCTIONS: [(usize, usize, f32); 3] = [(2, 256, 80.0), (4, 64, 78.0), (4, 32, 76.0)];

pub(super) fn encode(raster: Raster, settings: &Settings<'_>) -> Result<Vec<u8>> {
    let size = raster.size;
    let exact = match raster.layout {
        Layout::Grey if !settings.writing.palette => return direct(&raster, settings),
        _ => Indexed::of(&raster),
    };
    if let Some(indexed) = exact {
        return with_palette(indexed, size, settings);
    } else if settings.writing.palette {
        // Dither would speckle a graphic.
        let (dither, rgba) = (!is_flat(&raster), raster.into_rgba());
        let indexed = Quantiser::new(&rgba, 256).apply(&rgba, dither, settings.stop)?;
        return with_palette(indexed, size, settings);
    }
    let lossless = direct(&raster, settings)?;
    match settings.indexed_source_bytes {
        Some(source_bytes) => unbloated(lossless, raster, source_bytes, settings),
        None => Ok(lossless),
    }
}

fn unbloated(
    mut file: Vec<u8>,
    raster: Raster,
    source_bytes: usize,
    settings: &Settings<'_>,
) -> Result<Vec<u8>> {
    let rgba = raster.into_rgba();
    for (growth, colours, least_score) in REDUCTIONS {
        if file.len() <= (growth * source_bytes).max(LEAST_BLOATED) {
            break;
        }
        let quantiser = Quantiser::new(&rgba, colours);
        let is_sure = 100.0 - quantiser.lost_points() >= least_score;
        if !is_sure && !is_probed_whole(rgba.size) {
            break;
        }
        let reduced =
            with_palette(quantiser.apply(&rgba, false, settings.stop)?, rgba.size, settings)?;
        if !is_sure && Judge::new(&rgba, Effort::Fast).score(&reduced)? < least_score {
            break;
        }
        file = std::cmp::min_by_key(file, reduced, Vec::len);
    }
    Ok(file)
}

fn direct(raster: &Raster, settings: &Settings<'_>) -> Result<Vec<u8>> {
    write(&raster.data, raster.size, settings, |encoder| {
        encoder.set_filter(Filter::Adaptive);
        encoder.set_color(match raster.layout {
            Layout::Grey => ColorType::Grayscale,
            Layout::Rgb => ColorType::Rgb,
            _ => ColorType::Rgba,
        });
    })
}

fn with_palette(indexed: Indexed<4>, size: Size, settings: &Settings<'_>) -> Result<Vec<u8>> {
    let Indexed { palette, mut indices } = indexed;
    let depth = match palette.len() {
        ..=2 => BitDepth::One,
        3..=4 => BitDepth::Two,
        5..=16 => BitDepth::Four,
        _ => BitDepth::Eight,
    };
    let bits = depth as usize;
    if bits < 8 {
        let pack = |group: &[u8]| {
            group.iter().zip(1..).fold(0, |byte, (index, nth)| byte | index << (8 - bits * nth))
        };
        let rows = indices.chunks_exact(size.width as usize);
        indices = rows.flat_map(|row| row.chunks(8 / bits).map(pack)).collect();
    }
    write(&indices, size, settings, |encoder| {
        encoder.set_filter(Filter::NoFilter);
        encoder.set_color(ColorType::Indexed);
        encoder.set_depth(depth);
        encoder.set_palette(palette.iter().flat_map(|it| &it[..3]).copied().collect::<Vec<_>>());
        if let Some(last) = palette.iter().rposition(|colour| colour[3] < 255) {
            encoder.set_trns(palette[..=last].iter().map(|colour| colour[3]).collect::<Vec<_>>());
        }
    })
}

fn write(
    rows: &[u8],
    size: Size,
    settings: &Settings<'_>,
    set_up: impl FnOnce(&mut Encoder<'_, &mut Vec<u8>>),
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, size.width, size.height);
    let level = if settings.effort == Effort::Fast { 4 } else { 9 };
    encoder.set_deflate_compression(DeflateCompression::Level(level));
    set_up(&mut encoder);
    let write = |mut writer: png::Writer<_>| {
        writer.write_image_data(rows)?;
        writer.finish()
    };
    encoder.write_header().and_then(write).map_err(|error| Error::codec("PNG", error))?;
    Ok(bytes)
}
