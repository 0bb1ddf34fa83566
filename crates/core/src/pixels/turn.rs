//! Turning and mirroring.

use crate::model::geometry::Size;
use crate::model::orientation::Orientation;
use crate::model::raster::Raster;

pub(crate) fn apply(raster: Raster, turn: Orientation) -> Raster {
    match raster.layout.channels() {
        _ if turn == Orientation::UPRIGHT => raster,
        1 => turned::<1>(raster, turn),
        3 => turned::<3>(raster, turn),
        _ => turned::<4>(raster, turn),
    }
}

fn turned<const N: usize>(raster: Raster, turn: Orientation) -> Raster {
    let mut raster = if turn.transpose { transposed::<N>(&raster) } else { raster };
    let width = raster.size.width as usize;
    let pixels = raster.data.as_chunks_mut::<N>().0;
    if turn.mirror_y {
        pixels.reverse();
    }
    if turn.mirror_x != turn.mirror_y {
        pixels.chunks_exact_mut(width).for_each(<[_]>::reverse);
    }
    raster
}

fn transposed<const N: usize>(src: &Raster) -> Raster {
    /// Rows read together, few enough to stay in the first-level cache.
    const BAND: usize = 32;
    let (width, height) = (src.size.width as usize, src.size.height as usize);
    let mut dst = Raster::blank(Size::new(src.size.height, src.size.width), src.layout);
    for (band, src_rows) in src.data.as_chunks::<N>().0.chunks(width * BAND).enumerate() {
        for (x, dst_row) in dst.data.as_chunks_mut::<N>().0.chunks_exact_mut(height).enumerate() {
            for (pixel, row) in dst_row[band * BAND..].iter_mut().zip(src_rows.chunks_exact(width))
            {
                *pixel = row[x];
            }
        }
    }
    dst
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::raster::Layout;

    fn numbered() -> Raster {
        Raster::new(Size::new(5, 3), Layout::Grey, (0..15).collect())
    }

    #[test]
    fn two_turns_compose_into_one() {
        for (first, second) in (1..=8).flat_map(|a| (1..=8).map(move |b| (a, b))) {
            let (first, second) = (Orientation::from_exif(first), Orientation::from_exif(second));
            let stepwise = apply(apply(numbered(), first), second);
            assert_eq!(apply(numbered(), first.then(second)).data, stepwise.data);
        }
    }

    #[test]
    fn cropping_commutes_with_turning() {
        for orientation in (1..=8).map(Orientation::from_exif) {
            let turned = apply(numbered(), orientation);
            let rect = Size::new(2, 1).at(1, 0);
            let cropped_first = numbered().cropped(orientation.undo(rect, turned.size));
            assert_eq!(apply(cropped_first, orientation).data, turned.cropped(rect).data);
        }
    }
}
