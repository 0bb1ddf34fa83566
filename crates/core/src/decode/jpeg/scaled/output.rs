//! The samples of one component, for the part of the picture that is wanted.

use std::ops::Range;

use super::blocks::{Group, LANES, Plane};
use super::idct::{Idct, OVERRUN};
use super::{Request, Strip};

pub(super) struct Output {
    idct: Idct,
    plane: Plane,
    /// The groups of a row that are wanted, and their samples before the first that is.
    groups: Range<usize>,
    skipped: usize,
    width: usize,
    rows_left: usize,
    stride: usize,
    samples: Vec<u8>,
}

impl Output {
    pub(super) fn new(
        quantiser: &[u16; 64],
        plane: Plane,
        mcu: (usize, usize),
        request: &Request,
    ) -> Self {
        let Plane { factors, block, .. } = plane;
        let Request { columns, rows, .. } = request;
        let blocks = columns.start / mcu.0 * factors.0..(columns.end * factors.0).div_ceil(mcu.0);
        let groups = blocks.start / LANES..blocks.end.div_ceil(LANES);
        let stride = groups.len() * LANES * block.0 + OVERRUN.next_multiple_of(LANES);
        let skipped = blocks.start % LANES * block.0;
        Self {
            idct: Idct::new(quantiser, block),
            plane,
            groups,
            skipped,
            width: (columns.len() * factors.0 * block.0).div_ceil(mcu.0),
            rows_left: (rows.len() * factors.1 * block.1).div_ceil(mcu.1),
            stride,
            samples: vec![0; skipped + stride * factors.1 * block.1],
        }
    }

    pub(super) fn next_strip(&mut self, groups: &[Group]) -> Strip<'_> {
        let Plane { factors, block, .. } = self.plane;
        for row in 0..factors.1 {
            let samples = &mut self.samples[row * block.1 * self.stride..];
            for (index, group) in
                groups[self.plane.row(row)][self.groups.clone()].iter().enumerate()
            {
                self.idct.transform(group, &mut samples[index * LANES * block.0..], self.stride);
            }
        }
        let rows = self.rows_left.min(factors.1 * block.1);
        self.rows_left -= rows;
        let samples = &self.samples[self.skipped..][..rows * self.stride];
        Strip { samples, stride: self.stride, width: self.width }
    }
}
