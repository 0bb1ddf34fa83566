//! HEIC: the primary picture of a HEIF file that is coded with HEVC.

mod bits;
mod container;
mod hevc;
mod parameters;
mod picture;
mod tiles;

use self::container::Container;
pub(super) use self::container::LONGEST_INDEX;
use self::picture::Picture;
use super::part::{DecodedPart, Demand, Pixels};
use super::planes::{GBR, rescale};
use super::{Decoding, Means, Reader};
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::raster::{Layout, Raster};
use crate::pixels::colour::Profile;
use crate::pixels::resize::Resizer;

pub(super) const READER: Reader = Reader {
    probe: |bytes, _| probe(bytes),
    decoding: Decoding::InTiles(decode),
    without_metadata: |_, _| None,
};

fn damaged(reason: impl std::fmt::Display) -> Error {
    Error::damaged("HEIC", reason)
}

fn probe(bytes: &[u8]) -> Result<Header> {
    let container = Container::read(bytes)?;
    let picture = Picture::primary(&container)?;
    let alpha = picture.alpha(&container)?.map(|(alpha, _)| alpha);
    let (size, coding) = (picture.aperture.size(), picture.coding());
    let has_planes = alpha.is_none()
        && picture.sequence().has_chroma()
        && coding.matrix != GBR
        && !matches!(picture.profile(), Profile::Hdr(_));
    let both = || alpha.iter().chain([&picture]);
    let longest = |it: &Picture<'_>| {
        let length = |item| container.extents(item).into_iter().flatten().map(<[u8]>::len).sum();
        it.tiles.iter().map(|tile| length(tile.item)).fold(0, usize::max) as u64
    };
    let working: u64 = both().map(|it| working_bytes(it, longest(it))).sum();
    Ok(Header {
        orientation: picture.orientation,
        coded_size: both().map(Picture::coded_size).max_by_key(|it| it.area()).unwrap_or(size),
        alpha: alpha.is_some(),
        chroma_step: if has_planes { coding.chroma_step.0 * coding.chroma_step.1 } else { 0 },
        decoder_bytes: working + size.area() * if alpha.is_some() { 4 } else { 2 },
        ..Header::new(Kind::Heic, size)
    })
}

/// The joined planes, and the tiles in hand. `longest` is the most data that a tile has.
fn working_bytes(picture: &Picture<'_>, longest: u64) -> u64 {
    let sequence = picture.sequence();
    let (across, down) = sequence.chroma_step();
    let samples = |size: Size| {
        size.area() + u64::from(sequence.has_chroma()) * 2 * size.area() / u64::from(across * down)
    };
    // The decoder has its samples twice in 16 bits, with maps of the blocks. It copies a tile's
    // data several times, and finds entry points with a word for each byte.
    let tile = 5 * samples(sequence.coded) + 4 * sequence.coded.area() + 16 * longest;
    samples(picture.aperture.size()) * u64::from(sequence.depth.div_ceil(8))
        + tile * picture.tiles.len().min(tiles::MOST_THREADS) as u64
}

fn decode(bytes: &[u8], demand: &Demand, means: Means<'_>) -> Result<DecodedPart> {
    let container = Container::read(bytes)?;
    let picture = Picture::primary(&container)?;
    let size = picture.aperture.size();
    let colour = |window, demand: &Demand| -> Result<DecodedPart> {
        let profile = picture.profile();
        Ok(match picture.sequence().depth {
            8 => tiles::join::<u8>(&container, &picture, window, means)?
                .into_part(window, demand, profile),
            _ => tiles::join::<u16>(&container, &picture, window, means)?
                .into_part(window, demand, profile),
        })
    };
    let Some((alpha, is_premultiplied)) = picture.alpha(&container)? else {
        return colour(with_border(demand.window, size), demand);
    };
    // Colour must be weighed by its alpha before it is shrunk.
    let part = colour(size.whole(), &Demand { scale: 1.0, planar: false, ..*demand })?;
    let Pixels::Packed(raster) = part.pixels else { return Err(Error::decoder_panicked()) };
    let mut raster = raster.into_rgba();
    let opacity = opacity(&container, &alpha, size, means)?;
    for (pixel, opacity) in raster.data.as_chunks_mut::<4>().0.iter_mut().zip(opacity.data) {
        pixel[3] = opacity;
    }
    if is_premultiplied {
        raster = Raster { layout: Layout::Premultiplied, ..raster }.straight();
    }
    Ok(DecodedPart::whole(raster, part.profile))
}

/// Alpha spans all its levels, whatever range its bitstream names.
fn opacity(
    container: &Container<'_>,
    alpha: &Picture<'_>,
    size: Size,
    means: Means<'_>,
) -> Result<Raster> {
    let (whole, depth) = (alpha.aperture.size().whole(), alpha.sequence().depth);
    let (gain, half) = ((255 << 16) / ((1 << depth) - 1), 1 << 15);
    let plane = match depth {
        8 => rescale(tiles::join::<u8>(container, alpha, whole, means)?.luma, gain, half),
        _ => rescale(tiles::join::<u16>(container, alpha, whole, means)?.luma, gain, half),
    };
    Ok(if plane.size == size {
        plane
    } else {
        Resizer::default().resize(&plane, whole.into(), size)
    })
}

/// Out to a grid that suits chroma and halving, so that the edge is as it is in the whole picture.
fn with_border(window: Rect, size: Size) -> Rect {
    const GRID: u32 = 32;
    let span = |start: u32, end: u32, side: u32| {
        let start = start.saturating_sub(2) / GRID * GRID;
        (start, (end + 2).next_multiple_of(GRID).min(side) - start)
    };
    let (x, width) = span(window.x, window.right(), size.width);
    let (y, height) = span(window.y, window.bottom(), size.height);
    Rect { x, y, width, height }
}
