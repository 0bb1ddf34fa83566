//! Scans whose units may have several blocks: sequential ones, and a progressive file's DC scans.

use std::rc::Rc;

use super::blocks::{Group, LANES, Plane};
use super::codes::{Alphabet, Table};
use super::script::{Pass, ScanHeader};
use super::sequential::Ac;
use super::stream::{BLOCKS_AT_ONCE, Bits, Stream};

/// One of the blocks of a unit.
struct Block {
    member: usize,
    /// Its row's first group, in the first row of units.
    first_group: usize,
    /// Its column is the unit's times this, plus `offset`.
    step: usize,
    offset: usize,
    dc: Option<Rc<Table>>,
    ac: Option<Rc<Ac>>,
}

pub(super) struct UnitScan {
    pass: Pass,
    shift: u32,
    blocks: Vec<Block>,
    /// Each member's last DC.
    predictions: [i16; 4],
}

impl UnitScan {
    pub(super) fn new(header: &ScanHeader<'_>, planes: &[Plane]) -> Option<Self> {
        let mut blocks: Vec<Block> = Vec::new();
        for (index, member) in header.members.iter().enumerate() {
            let plane = &planes[member.component];
            // Cb and Cr usually have the same tables, and two copies would crowd the cache.
            let is_twin = index > 0 && {
                let other = &header.members[index - 1];
                (other.dc, other.ac, planes[other.component].block)
                    == (member.dc, member.ac, plane.block)
            };
            let (dc, ac) = match (blocks.last().filter(|_| is_twin), header.pass) {
                (Some(twin), _) => (twin.dc.clone(), twin.ac.clone()),
                (None, Pass::RefiningDc) => (None, None),
                (None, pass) => {
                    let ac = match pass {
                        Pass::Sequential => Some(Ac::new(member.ac?, plane.last_kept())?),
                        _ => None,
                    };
                    (Some(Table::new(member.dc?, Alphabet::Dc)?.into()), ac.map(Rc::new))
                }
            };
            let (step, rows) = if header.members.len() == 1 { (1, 1) } else { plane.factors };
            blocks.extend((0..step * rows).map(|block| Block {
                member: index,
                first_group: plane.row(block / step).start,
                step,
                offset: block % step,
                dc: dc.clone(),
                ac: ac.clone(),
            }));
        }
        Some(Self { pass: header.pass, shift: header.shift, blocks, predictions: [0; 4] })
    }

    /// Reads a row of `units`, in runs of at most `longest_run`.
    pub(super) fn read_row(
        &mut self,
        stream: &mut Stream<'_>,
        groups: &mut [Group],
        units: usize,
        longest_run: usize,
    ) -> Option<()> {
        let shift = self.shift;
        // A DC coefficient is a 64th of a block.
        let blocks = if self.pass == Pass::Sequential { 1 } else { 64 } * BLOCKS_AT_ONCE;
        let row =
            Row { stream, groups, units, longest_run: longest_run.min(blocks / self.blocks.len()) };
        match self.pass {
            Pass::Sequential => self.each_block(row, |bits, block, group, lane, dc| {
                *dc = dc.wrapping_add(block.dc.as_ref()?.read(bits)?.1);
                block.ac.as_ref()?.read(bits, group, lane)?;
                group.coefficients[0][lane] = *dc;
                Some(())
            }),
            Pass::FirstDc => self.each_block(row, |bits, block, group, lane, dc| {
                *dc = dc.wrapping_add(block.dc.as_ref()?.read(bits)?.1);
                group.coefficients[0][lane] = *dc << shift;
                Some(())
            }),
            _ => self.each_block(row, |bits, _, group, lane, _| {
                group.coefficients[0][lane] |= ((bits.take(1) >> 63) as i16) << shift;
                Some(())
            }),
        }
    }

    #[inline(never)]
    fn each_block(
        &mut self,
        Row { stream, groups, units, longest_run }: Row<'_, '_>,
        read: impl Fn(&mut Bits<'_>, &Block, &mut Group, usize, &mut i16) -> Option<()>,
    ) -> Option<()> {
        let mut done = 0;
        while done < units {
            let run = stream.begin(longest_run.min(units - done))?;
            if run.follows_restart {
                self.predictions = [0; 4];
            }
            let mut bits = stream.bits();
            let mut outcome = Some(());
            'run: for unit in done..done + run.units {
                for block in &self.blocks {
                    let column = unit * block.step + block.offset;
                    let group = &mut groups[block.first_group + column / LANES];
                    let dc = &mut self.predictions[block.member % 4];
                    if read(&mut bits, block, group, column % LANES, dc).is_none() {
                        outcome = None;
                        break 'run;
                    }
                }
            }
            stream.cursor = bits.cursor;
            outcome?;
            done += run.units;
        }
        Some(())
    }
}

struct Row<'a, 'b> {
    stream: &'a mut Stream<'b>,
    groups: &'a mut [Group],
    units: usize,
    longest_run: usize,
}
