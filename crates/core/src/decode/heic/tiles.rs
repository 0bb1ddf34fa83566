//! Decoding the tiles that a window touches, and joining them.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use hpvcd::{PlanarImage, PlaneBuffer, YuvBuffer};

use super::container::Container;
use super::picture::Picture;
use super::{damaged, hevc};
use crate::decode::Means;
use crate::decode::planes::{Plane, Planes, Sample};
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};

/// Each thread holds a tile, and the memory is set aside before their number is known.
pub(super) const MOST_THREADS: usize = 4;

pub(super) trait Decoded: Sample {
    fn planes(buffer: &YuvBuffer) -> Option<&PlanarImage<Self>>;
}

impl Decoded for u8 {
    fn planes(buffer: &YuvBuffer) -> Option<&PlanarImage<Self>> {
        buffer.as_u8()
    }
}

impl Decoded for u16 {
    fn planes(buffer: &YuvBuffer) -> Option<&PlanarImage<Self>> {
        buffer.as_u16()
    }
}

/// `window` is in the part of the picture that is shown.
pub(super) fn join<T: Decoded>(
    container: &Container<'_>,
    picture: &Picture<'_>,
    window: Rect,
    Means { threads, stop, .. }: Means<'_>,
) -> Result<Planes<T>> {
    let (coding, size) = (picture.coding(), picture.tile_size);
    let window = window.size().at(picture.aperture.x + window.x, picture.aperture.y + window.y);
    let (across, down) = coding.chroma_step;
    let in_chroma = |rect: Rect| {
        let size = Size::new(rect.width.div_ceil(across), rect.height.div_ceil(down));
        size.at(rect.x / across, rect.y / down)
    };
    let blank = |rect: Rect| Plane {
        size: rect.size(),
        samples: vec![T::default(); rect.size().area() as usize],
    };
    let chroma = picture.sequence().has_chroma().then(|| [in_chroma(window); 2].map(blank));
    let joined = Mutex::new(Planes { luma: blank(window), chroma, coding });

    let place =
        |i: u32| size.at(i % picture.columns * size.width, i / picture.columns * size.height);
    let placed = picture.tiles.iter().zip((0..).map(place));
    let wanted: Vec<_> = placed.filter(|(_, place)| overlap(*place, window).is_some()).collect();
    let next = AtomicUsize::new(0);
    let decode_tiles = || {
        let decoder = hevc::new_decoder();
        while let Some((tile, place)) = wanted.get(next.fetch_add(1, Ordering::Relaxed)) {
            stop.check()?;
            let data = container.extents(tile.item)?.concat();
            let buffer = tile.configuration.decode(&decoder, &data, size)?;
            let tile = T::planes(&buffer).ok_or_else(|| damaged("its tiles differ in depth"))?;
            let mut joined = joined.lock().unwrap_or_else(PoisonError::into_inner);
            paste(&mut joined.luma, window, &tile.y, *place);
            let tile_chroma = tile.cb.iter().chain(&tile.cr);
            for (dst, src) in joined.chroma.iter_mut().flatten().zip(tile_chroma) {
                paste(dst, in_chroma(window), src, in_chroma(*place));
            }
        }
        Ok(())
    };
    let work = || -> Result<()> {
        decode_tiles().inspect_err(|_| next.store(wanted.len(), Ordering::Relaxed))
    };
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().name("heic".into()).spawn_scoped(scope, work);
        let helpers = 1..threads.min(MOST_THREADS).min(wanted.len());
        let helpers: Vec<_> = helpers.map(spawn).filter_map(Result::ok).collect();
        helpers.into_iter().fold(work(), |outcome, helper| {
            outcome.and(helper.join().unwrap_or_else(|_| Err(Error::decoder_panicked())))
        })
    })?;
    Ok(joined.into_inner().unwrap_or_else(PoisonError::into_inner))
}

fn overlap(a: Rect, b: Rect) -> Option<Rect> {
    let (x, y) = (a.x.max(b.x), a.y.max(b.y));
    let (right, bottom) = (a.right().min(b.right()), a.bottom().min(b.bottom()));
    (x < right && y < bottom).then(|| Size::new(right - x, bottom - y).at(x, y))
}

/// Each plane comes with where it lies in the whole picture.
fn paste<T: Copy>(dst: &mut Plane<T>, dst_place: Rect, src: &PlaneBuffer<T>, src_place: Rect) {
    let Some(shared) = overlap(dst_place, src_place) else { return };
    let dst_rows = dst.samples.chunks_exact_mut(dst_place.width as usize);
    let dst_rows = dst_rows.skip((shared.y - dst_place.y) as usize);
    let src_rows = src.rows().skip((shared.y - src_place.y) as usize);
    let columns = |place: Rect| (shared.x - place.x) as usize..(shared.right() - place.x) as usize;
    for (dst, src) in dst_rows.zip(src_rows).take(shared.height as usize) {
        dst[columns(dst_place)].copy_from_slice(&src[columns(src_place)]);
    }
}
