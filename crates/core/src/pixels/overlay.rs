//! Laying a small picture over the result, in whichever form that is.

use crate::model::geometry::{Rect, Size};
use crate::model::raster::{Layout, Raster};
use crate::model::rgba::over;
use crate::model::ycbcr::{Chroma, Ycbcr};
use crate::plan::overlays::Placing;

/// A mark or a text, ready for each frame.
pub(crate) struct Stamp {
    /// Straight RGBA, in the result's gamut.
    pub(crate) raster: Raster,
    pub(crate) frame: Rect,
    pub(crate) across: Placing,
    pub(crate) down: Placing,
}

impl Stamp {
    /// For each copy, the part of the stamp that shows, and where in the result it does.
    fn copies(&self) -> impl Iterator<Item = (Rect, Rect)> {
        let (Size { width, height }, frame) = (self.raster.size, self.frame);
        let shown = |start: i64, length: u32, side: u32| {
            let (first, end) = (start.max(0), (start + i64::from(length)).min(side.into()));
            (first < end).then(|| ((first - start) as u32, first as u32, (end - first) as u32))
        };
        let rows = self
            .down
            .starts(height, frame.height)
            .filter_map(move |y| shown(y, height, frame.height));
        rows.flat_map(move |(src_y, y, rows)| {
            let columns = self
                .across
                .starts(width, frame.width)
                .filter_map(move |x| shown(x, width, frame.width));
            columns.map(move |(src_x, x, columns)| {
                let size = Size::new(columns, rows);
                (size.at(src_x, src_y), size.at(frame.x + x, frame.y + y))
            })
        })
    }

    pub(crate) fn onto_raster(&self, raster: Raster) -> Raster {
        let mut raster = raster.straight().coloured();
        let has_alpha = raster.layout == Layout::Rgba;
        for (src, dst) in self.copies() {
            for (dst, src) in raster.rows_in_mut(dst).zip(self.raster.rows_in(src)) {
                let src = src.as_chunks::<4>().0;
                if has_alpha {
                    dst.as_chunks_mut()
                        .0
                        .iter_mut()
                        .zip(src)
                        .for_each(|(dst, src)| *dst = over(*src, *dst));
                } else {
                    for (dst, src) in dst.as_chunks_mut::<3>().0.iter_mut().zip(src) {
                        *dst = [0, 1, 2].map(|channel| mix(src[channel], dst[channel], src[3]));
                    }
                }
            }
        }
        raster
    }

    /// Mixing is the same in YCbCr as in RGB, so a photograph need not leave its planes for a mark.
    pub(crate) fn onto_planes(&self, picture: &mut Ycbcr) {
        let own = Ycbcr::from_raster(&self.raster, Chroma::Full).planes;
        let (alphas, width, size) =
            (self.raster.quads(), self.raster.size.width, picture.planes[0].size);
        let step = if picture.chroma == Chroma::Halved { 2 } else { 1 };
        let [luma, chroma @ ..] = &mut picture.planes;
        for (src, dst) in self.copies() {
            let index = |x: u32, y: u32| ((y - dst.y + src.y) * width + x - dst.x + src.x) as usize;
            for (y, row) in (dst.y..).zip(luma.rows_in_mut(dst)) {
                let start = index(dst.x, y);
                for ((level, own), pixel) in
                    row.iter_mut().zip(&own[0].data[start..]).zip(&alphas[start..])
                {
                    *level = mix(*own, *level, pixel[3]);
                }
            }
            // A chroma sample takes from each of its pixels as much as the stamp covers of that.
            for block_y in dst.y / step..dst.bottom().div_ceil(step) {
                let rows = (block_y * step).max(dst.y)..((block_y + 1) * step).min(dst.bottom());
                for block_x in dst.x / step..dst.right().div_ceil(step) {
                    let columns =
                        (block_x * step).max(dst.x)..((block_x + 1) * step).min(dst.right());
                    let (mut cover, mut sums) = (0, [0; 2]);
                    for at in rows.clone().flat_map(|y| columns.clone().map(move |x| index(x, y))) {
                        let alpha = u32::from(alphas[at][3]);
                        cover += alpha;
                        sums = [0, 1]
                            .map(|plane| sums[plane] + alpha * u32::from(own[plane + 1].data[at]));
                    }
                    let whole = 255
                        * step.min(size.width - block_x * step)
                        * step.min(size.height - block_y * step);
                    for (plane, sum) in chroma.iter_mut().zip(sums).filter(|_| cover > 0) {
                        let level =
                            &mut plane.data[(block_y * plane.size.width + block_x) as usize];
                        *level =
                            ((sum + (whole - cover) * u32::from(*level) + whole / 2) / whole) as u8;
                    }
                }
            }
        }
    }
}

fn mix(top: u8, bottom: u8, alpha: u8) -> u8 {
    let [top, bottom, alpha] = [top, bottom, alpha].map(u32::from);
    ((top * alpha + bottom * (255 - alpha) + 127) / 255) as u8
}
