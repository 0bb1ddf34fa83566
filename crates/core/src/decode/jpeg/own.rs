//! Decoding with the decoder in `scaled`, at the scale and in the form that a render needs.

use std::ops::Range;

use super::extent::Extent;
use super::reach::TRUSTED_ZEROS;
use super::scaled::{self, Request, Strip, colour};
use super::segments::{Structure, USUAL_TABLES};
use super::{Attempt, Input, MOST_PADDING};
use crate::decode::part::{DecodedPart, Demand, Pixels};
use crate::model::geometry::{Rect, Size};
use crate::model::raster::{Layout, Raster};
use crate::plan::scale::jpeg_eighths_for;

/// At full size nothing can be skipped, and with one scan libjpeg-turbo's assembly then wins.
pub(super) fn is_quicker(jpeg: &Structure<'_>, demand: &Demand) -> bool {
    !cfg!(feature = "tuned") || jpeg.is_multi_scan() || jpeg_eighths_for(demand.scale) < 8
}

/// `None` for a file that is unusual or damaged.
pub(super) fn decode(input: &Input<'_>, demand: &Demand) -> Option<Attempt> {
    let jpeg = input.jpeg;
    let is_grey = jpeg.components.len() == 1;
    let step = if is_grey { (1, 1) } else { jpeg.chroma_step().filter(|_| !jpeg.may_be_rgb())? };
    let Extent { part, planes } = Extent::of(jpeg, demand);
    let covers = if planes.is_some() { jpeg.size.whole() } else { part };
    let eighths = jpeg_eighths_for(demand.scale);
    let scaled = |side: u32| (side * eighths).div_ceil(8);
    let size = Size::new(scaled(covers.width), scaled(covers.height));
    let side = eighths as usize;
    let run = |chroma_block, sink: &mut dyn FnMut(&[Strip<'_>])| {
        let (columns, rows) = ranges(covers);
        let request =
            Request { blocks: [(side, side), chroma_block], columns, rows, is_cut: input.is_cut };
        let usual_tables = (!jpeg.is_progressive()).then(|| USUAL_TABLES.as_slice());
        let segments = usual_tables.into_iter().chain(input.segments.iter().copied());
        scaled::decode(segments, &request, sink)
    };

    let (pixels, surplus) = if is_grey {
        let mut grey = [Filling::new(size, Layout::Grey)];
        let surplus = run((side, side), &mut |strips| copy(strips, &mut grey))?;
        let [grey] = grey.map(Filling::finish);
        (Pixels::Packed(grey), surplus)
    } else if planes.is_some() {
        let chroma =
            Size::new(size.width.div_ceil(step.0.into()), size.height.div_ceil(step.1.into()));
        let mut planes = [size, chroma, chroma].map(|size| Filling::new(size, Layout::Grey));
        let surplus = run((side, side), &mut |strips| copy(strips, &mut planes))?;
        let chroma_step = (step.0.into(), step.1.into());
        (Pixels::Planar { planes: planes.map(Filling::finish), chroma_step }, surplus)
    } else {
        // Up to half size, chroma has the frequencies to be decoded at the size of luma.
        let (across, down) = (side * usize::from(step.0), side * usize::from(step.1));
        let mut rgb = Filling::new(size, Layout::Rgb);
        let mut converter = colour::Converter::new((across > 8, down > 8), size.height as usize);
        let chroma_block = [across, down].map(|full| if full > 8 { side } else { full }).into();
        let surplus = run(chroma_block, &mut |strips| converter.push(strips, &mut rgb.data))?;
        (Pixels::Packed(rgb.finish()), surplus)
    };
    // Zeros in place of the rest of a download are valid codes, which seldom end with the picture.
    let ends_in_zeros = input.segments.last()?.ends_with(&[0; TRUSTED_ZEROS + 1]);
    let is_sure = surplus == 0 || (surplus <= MOST_PADDING && !ends_in_zeros);
    let (profile, scale) = (input.profile.clone(), f64::from(eighths) / 8.0);
    Some(Attempt { part: DecodedPart { pixels, profile, covers, scale, mended: false }, is_sure })
}

fn ranges(rect: Rect) -> (Range<usize>, Range<usize>) {
    (rect.x as usize..rect.right() as usize, rect.y as usize..rect.bottom() as usize)
}

/// A raster whose rows are added from the top, so that its memory is written only once.
struct Filling {
    size: Size,
    layout: Layout,
    data: Vec<u8>,
}

impl Filling {
    fn new(size: Size, layout: Layout) -> Self {
        Self { size, layout, data: Vec::with_capacity(size.area() as usize * layout.channels()) }
    }

    fn finish(self) -> Raster {
        Raster::new(self.size, self.layout, self.data)
    }
}

fn copy(strips: &[Strip<'_>], planes: &mut [Filling]) {
    for (strip, plane) in strips.iter().zip(planes) {
        strip.rows().for_each(|row| plane.data.extend_from_slice(row));
    }
}
