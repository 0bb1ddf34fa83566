//! A decoder for the usual kinds of JPEG that works out only what a scale needs.
//!
//! It reads all the scans side by side, a row of MCUs at a time, so even a progressive file's
//! coefficients never leave the processor's cache. It mends nothing and explains nothing: whatever
//! is unusual or wrong gives `None`, and is for another decoder. It uses nothing else of this crate.

mod blocks;
mod codes;
pub(super) mod colour;
mod idct;
mod output;
mod progressive;
mod scan;
mod script;
mod sequential;
mod stream;
mod transform;
mod units;

use std::ops::Range;

use self::blocks::{Group, LANES, Plane};
use self::codes::Table;
use self::output::Output;
use self::scan::Scan;
use self::script::Script;
use self::sequential::Ac;
use self::stream::Stream;

pub(super) struct Request {
    /// For luma and for chroma, the samples that a block becomes across and down: 1 to 8.
    pub(super) blocks: [(usize, usize); 2],
    /// The part of the picture that is wanted, in its own pixels. It starts where an MCU does.
    pub(super) columns: Range<usize>,
    pub(super) rows: Range<usize>,
    /// The last scan is known to stop early.
    pub(super) is_cut: bool,
}

/// Some rows of one component.
#[derive(Clone, Copy)]
pub(super) struct Strip<'a> {
    /// From the first sample that is wanted, with a whole stride for each row.
    samples: &'a [u8],
    stride: usize,
    width: usize,
}

impl<'a> Strip<'a> {
    pub(super) fn rows(self) -> impl Iterator<Item = &'a [u8]> {
        (0..self.height()).map(move |y| self.row(y))
    }

    fn height(self) -> usize {
        self.samples.len() / self.stride
    }

    fn row(self, y: usize) -> &'a [u8] {
        &self.samples[y * self.stride..][..self.width]
    }
}

/// The most memory that decoding takes, for a picture of this width.
pub(super) const fn working_bytes(width: usize, scans: usize) -> usize {
    /// A scan's header, and the lists of its members and blocks.
    const BOOKKEEPING: usize = 4096;
    // The most is two rows of luma and one of each chroma, all as wide as the picture.
    let groups = 4 * (width.div_ceil(8 * LANES) + 2);
    // With its samples, and its share of the rows that colour conversion holds.
    let group = size_of::<Group>() + 96 * LANES;
    let tables = 3 * (2 * size_of::<Table>() + size_of::<Ac>());
    groups * group + scans * (Stream::BYTES + tables + BOOKKEEPING) + 3 * size_of::<Output>()
}

/// Gives `sink` a strip of each component for each row of MCUs that is wanted, from the top.
/// Returns the most bytes that were left over at the end of a scan.
pub(super) fn decode<'a>(
    segments: impl IntoIterator<Item = &'a [u8]>,
    request: &Request,
    sink: &mut dyn FnMut(&[Strip<'_>]),
) -> Option<usize> {
    let script = Script::read(segments)?;
    let mcu = script.components[0].factors;
    let mcu = (8 * mcu.0, 8 * mcu.1);
    let (mut planes, mut group_count) = (Vec::new(), 0);
    for (index, component) in script.components.iter().enumerate() {
        let (factors, block) = (component.factors, request.blocks[index.min(1)]);
        let groups_across = (script.size.0.div_ceil(mcu.0) * factors.0).div_ceil(LANES);
        planes.push(Plane { first_group: group_count, groups_across, factors, block });
        group_count += groups_across * factors.1;
    }
    let scans = script.scans.iter().map(|header| Scan::new(header, script.size, &planes));
    let mut scans: Vec<_> = scans.collect::<Option<_>>()?;
    scans.last_mut()?.may_run_out = request.is_cut;
    let mut outputs: Vec<_> = (script.components.iter().zip(&planes))
        .map(|(component, plane)| Output::new(&component.quantiser, *plane, mcu, request))
        .collect();
    let mut groups = vec![Group::EMPTY; group_count];

    for top in (0..script.size.1).step_by(mcu.1) {
        // As with libjpeg-turbo, a flaw below a crop is found only in a file of several scans.
        if top >= request.rows.end && scans.len() == 1 {
            return Some(0);
        }
        scans.iter_mut().try_for_each(|scan| scan.read_mcu_row(&mut groups))?;
        if request.rows.contains(&top) {
            let strips: Vec<_> =
                outputs.iter_mut().map(|output| output.next_strip(&groups)).collect();
            sink(&strips);
        }
        for plane in &planes {
            for group in &mut groups[plane.first_group..plane.row(plane.factors.1).start] {
                group.coefficients[..=plane.last_kept()].fill([0; LANES]);
                group.nonzero = [0; LANES];
            }
        }
    }
    scans.iter_mut().try_fold(0, |most, scan| Some(scan.finish()?.max(most)))
}
