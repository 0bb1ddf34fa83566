//! The eight ways to turn and mirror a picture.

use crate::geometry::{Rect, Size};
use crate::raster::Raster;
use crate::transform::Rotation;

/// Swaps the axes first, then mirrors the result.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Orientation {
    pub(crate) transpose: bool,
    pub(crate) mirror_x: bool,
    pub(crate) mirror_y: bool,
}

impl Orientation {
    pub(crate) const UPRIGHT: Self = Self::mirror(false, false);

    pub(crate) const fn mirror(mirror_x: bool, mirror_y: bool) -> Self {
        Self { transpose: false, mirror_x, mirror_y }
    }

    pub(crate) fn from_exif(value: u64) -> Self {
        Self {
            transpose: matches!(value, 5..=8),
            mirror_x: matches!(value, 2 | 3 | 6 | 7),
            mirror_y: matches!(value, 3 | 4 | 7 | 8),
        }
    }

    pub(crate) fn from_rotation(rotation: Rotation) -> Self {
        Self::from_exif(match rotation {
            Rotation::None => 1,
            Rotation::Quarter => 6,
            Rotation::Half => 3,
            Rotation::ThreeQuarters => 8,
        })
    }

    pub(crate) fn then(self, next: Self) -> Self {
        let (x, y) = match next.transpose {
            true => (self.mirror_y, self.mirror_x),
            false => (self.mirror_x, self.mirror_y),
        };
        Self {
            transpose: self.transpose ^ next.transpose,
            mirror_x: x ^ next.mirror_x,
            mirror_y: y ^ next.mirror_y,
        }
    }

    /// The size after turning, which is also the size before it.
    pub(crate) fn size(self, size: Size) -> Size {
        if self.transpose { Size::new(size.height, size.width) } else { size }
    }

    /// Where `rect`, in a turned picture of size `turned`, was before the turn.
    pub(crate) fn undo(self, rect: Rect, turned: Size) -> Rect {
        let x = if self.mirror_x { turned.width - rect.right() } else { rect.x };
        let y = if self.mirror_y { turned.height - rect.bottom() } else { rect.y };
        let (x, y) = if self.transpose { (y, x) } else { (x, y) };
        self.size(rect.size()).at(x, y)
    }

    pub(crate) fn apply(self, raster: Raster) -> Raster {
        match raster.layout.channels() {
            _ if self == Self::UPRIGHT => raster,
            1 => self.turn::<1>(raster),
            3 => self.turn::<3>(raster),
            _ => self.turn::<4>(raster),
        }
    }

    fn turn<const N: usize>(self, raster: Raster) -> Raster {
        let mut raster = if self.transpose { transposed::<N>(&raster) } else { raster };
        let width = raster.size.width as usize;
        let pixels = raster.data.as_chunks_mut::<N>().0;
        if self.mirror_y {
            pixels.reverse();
        }
        if self.mirror_x != self.mirror_y {
            pixels.chunks_exact_mut(width).for_each(<[_]>::reverse);
        }
        raster
    }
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
    use crate::raster::Layout;

    fn numbered() -> Raster {
        Raster::new(Size::new(5, 3), Layout::Grey, (0..15).collect())
    }

    #[test]
    fn two_turns_compose_into_one() {
        for (first, second) in (1..=8).flat_map(|a| (1..=8).map(move |b| (a, b))) {
            let (first, second) = (Orientation::from_exif(first), Orientation::from_exif(second));
            let stepwise = second.apply(first.apply(numbered()));
            assert_eq!(first.then(second).apply(numbered()).data, stepwise.data);
        }
    }

    #[test]
    fn cropping_commutes_with_turning() {
        for orientation in (1..=8).map(Orientation::from_exif) {
            let turned = orientation.apply(numbered());
            let rect = Size::new(2, 1).at(1, 0);
            let cropped_first = numbered().cropped(orientation.undo(rect, turned.size));
            assert_eq!(orientation.apply(cropped_first).data, turned.cropped(rect).data);
        }
    }
}
