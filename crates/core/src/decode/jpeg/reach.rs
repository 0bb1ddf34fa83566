//! How far a JPEG's data goes, found by decoding its codes and no pixels.
//!
//! The pixel decoders make up what is missing and do not say from where. Nor do they say where the
//! picture ends in a file that goes on without an end marker.

use super::bits::{Bits, Table};
use super::segments::{
    self, HUFFMAN_TABLES, RESTART_INTERVAL, START_OF_SCAN, Structure, USUAL_TABLES,
};
use crate::decode::array_at;
use crate::decode::mend::check_missing;
use crate::model::error::{Error, Result};

/// So many zero bytes may end a scan whose last blocks are flat.
pub(super) const TRUSTED_ZEROS: usize = 8;

/// A picture that is whole, or nearly.
pub(super) struct Reach<'a> {
    /// The picture's segments, with the last scan ending where its data does.
    pub(super) segments: Vec<&'a [u8]>,
    /// The rows at the bottom that the last scan does not give.
    pub(super) missing_rows: u32,
    /// The bytes that followed the last scan's data, before any marker.
    pub(super) surplus: usize,
}

impl<'a> Reach<'a> {
    /// Not for arithmetic coding, whose data may stop anywhere.
    pub(super) fn of(jpeg: &Structure<'a>) -> Result<Self> {
        let reach = Self::walk(jpeg).ok_or_else(|| Error::cut_short("JPEG"))?;
        check_missing("JPEG", reach.missing_rows, jpeg.size.height).map(|()| reach)
    }

    fn walk(jpeg: &Structure<'a>) -> Option<Self> {
        let mut segments = jpeg.through_last_scan().to_vec();
        let mut walker = Walker::new(jpeg)?;
        let last = segments.pop()?;
        for segment in &segments {
            let (payload, data) = segments::split(segment);
            match segment[1] {
                HUFFMAN_TABLES => walker.define_tables(payload)?,
                RESTART_INTERVAL => {
                    walker.interval = u16::from_be_bytes(array_at(payload, 0)?).into();
                }
                START_OF_SCAN if walker.scan(payload, data)?.0 > 0 => return None,
                _ => {}
            }
        }
        let (payload, data) = segments::split(last);
        // A download that stopped may leave zeros up to the file's full length, and zeros are valid
        // codes. They are the picture's own if they are few, or if it ends exactly where they do.
        let zeros = data.iter().rev().take_while(|byte| **byte == 0).count();
        let before = (zeros > TRUSTED_ZEROS).then(|| walker.nonzero.clone());
        let (mut missing_rows, mut end) = walker.scan(payload, data)?;
        let written = data.len() - zeros;
        if let Some(nonzero) = before
            && end > written + TRUSTED_ZEROS
            && (missing_rows > 0 || end < data.len())
        {
            walker.nonzero = nonzero;
            (missing_rows, end) = walker.scan(payload, &data[..written])?;
        }
        let surplus = data.len() - end;
        segments.push(&last[..last.len() - surplus]);
        (missing_rows == 0 || jpeg.has_every_scan()).then_some(Self {
            segments,
            missing_rows,
            surplus,
        })
    }
}

struct Walker<'a, 'b> {
    jpeg: &'b Structure<'a>,
    /// Each component's blocks in a unit of an interleaved scan, across and down.
    factors: Vec<(u32, u32)>,
    /// Four for DC, then four for AC.
    tables: [Option<Table>; 8],
    /// The units between restart markers, or 0.
    interval: usize,
    /// For each block of each component, a bit for each coefficient that is not zero so far.
    nonzero: [Vec<u64>; 4],
}

impl<'a, 'b> Walker<'a, 'b> {
    fn new(jpeg: &'b Structure<'a>) -> Option<Self> {
        let factors: Vec<(u32, u32)> =
            jpeg.components.iter().map(|(_, f)| ((f >> 4).into(), (f & 15).into())).collect();
        let is_valid = factors.iter().all(|factors| matches!(factors, (1..=4, 1..=4)));
        let (tables, nonzero) = Default::default();
        let mut walker = Self { jpeg, factors, tables, interval: 0, nonzero };
        walker.define_tables(segments::split(&USUAL_TABLES).0)?;
        is_valid.then_some(walker)
    }

    fn define_tables(&mut self, mut payload: &[u8]) -> Option<()> {
        while let Some(([name, counts @ ..], rest)) = payload.split_first_chunk::<17>() {
            let (symbols, rest) =
                rest.split_at_checked(counts.iter().copied().map(usize::from).sum())?;
            *self.tables.get_mut(usize::from((name >> 4) * 4 + (name & 15)))? =
                Table::new(counts, symbols);
            payload = rest;
        }
        Some(())
    }

    /// The rows that the scan lacks, and the bytes of `data` that it takes.
    fn scan(&mut self, header: &[u8], data: &[u8]) -> Option<(u32, usize)> {
        let [_, selectors @ .., first, last, approximation] = header else { return None };
        let mut members: Vec<(usize, u8)> = Vec::new();
        for [id, tables] in selectors.as_chunks::<2>().0 {
            // Some encoders give every component the same id.
            let is_free = |index: &usize| members.iter().all(|(taken, _)| taken != index);
            let index = (0..self.factors.len())
                .filter(is_free)
                .find(|index| self.jpeg.components[*index].0 == *id)?;
            members.push((index, *tables));
        }
        let (first, last) = (u32::from(*first), u32::from(*last));
        let pass = match (self.jpeg.is_progressive(), first, approximation >> 4) {
            (false, ..) => Pass::Sequential,
            (true, 0, 0) => Pass::FirstDc,
            (true, 0, _) => Pass::RefiningDc,
            _ if members.len() != 1 || first > last || last > 63 => return None,
            (true, _, 0) => Pass::FirstAc,
            (true, ..) => Pass::RefiningAc,
        };
        let most = self.factors.iter().fold((1, 1), |a, b| (b.0.max(a.0), b.1.max(a.1)));
        // A component that is alone in its scan comes a block at a time.
        let (alone, lead) = (members.len() == 1, members.first()?.0);
        let own = if alone { self.factors[lead] } else { (1, 1) };
        let size = self.jpeg.size;
        let across = (size.width * own.0).div_ceil(8 * most.0) as usize;
        let units = across * (size.height * own.1).div_ceil(8 * most.1) as usize;
        if matches!(pass, Pass::FirstAc | Pass::RefiningAc) {
            self.nonzero[lead].resize(units, 0);
        }
        let table = |index: u8| self.tables.get(usize::from(index)).and_then(Option::as_ref);
        let mut blocks = Vec::new();
        for (index, tables) in members {
            let count = if alone { 1 } else { self.factors[index].0 * self.factors[index].1 };
            blocks.extend((0..count).map(|_| (table(tables >> 4), table(4 + (tables & 15)))));
        }

        let mut scan = Scan { bits: Bits::new(data), first, last, empty_blocks: 0 };
        let (nonzero, interval) = (&mut self.nonzero[lead], self.interval);
        let mut read_unit = |unit: usize| {
            if interval > 0 && unit > 0 && unit.is_multiple_of(interval) {
                scan.bits.restart(unit / interval - 1)?;
                scan.empty_blocks = 0;
            }
            blocks.iter().try_for_each(|(dc, ac)| match pass {
                Pass::Sequential => scan.dc((*dc)?).and_then(|()| scan.sequential_ac((*ac)?)),
                Pass::FirstDc => scan.dc((*dc)?),
                Pass::RefiningDc => scan.bits.skip(1),
                Pass::FirstAc => scan.first_ac((*ac)?, &mut nonzero[unit]),
                Pass::RefiningAc => scan.refining_ac((*ac)?, &mut nonzero[unit]),
            })
        };
        let missing = (0..units).find(|unit| read_unit(*unit).is_none()).map_or(0, |unit| {
            let rows = (unit / across) as u32 * 8 * most.1 / own.1;
            // Halved chroma is blended into the row above.
            size.height - rows.saturating_sub(most.1 - 1)
        });
        Some((missing, scan.bits.consumed()))
    }
}

#[derive(Clone, Copy)]
enum Pass {
    Sequential,
    FirstDc,
    RefiningDc,
    FirstAc,
    RefiningAc,
}

/// Each method reads one block's part, and gives `None` where the data ends or makes no sense.
struct Scan<'a> {
    bits: Bits<'a>,
    /// The band of coefficients, in a progressive scan.
    first: u32,
    last: u32,
    /// The blocks still to come that have no new coefficient in the band.
    empty_blocks: u32,
}

impl Scan<'_> {
    fn dc(&mut self, table: &Table) -> Option<()> {
        let (_, length) = self.bits.symbol(table)?;
        self.bits.take(length).map(drop)
    }

    fn sequential_ac(&mut self, table: &Table) -> Option<()> {
        let mut index = 1;
        while index < 64 {
            index += match self.bits.symbol(table)? {
                (15, 0) => 16,
                (_, 0) => break,
                (zeros, _) if index + zeros > 63 => return None,
                (zeros, length) => self.bits.take(length).map(|_| zeros + 1)?,
            };
        }
        Some(())
    }

    fn first_ac(&mut self, table: &Table, nonzero: &mut u64) -> Option<()> {
        let mut index = self.first;
        while self.empty_blocks == 0 && index <= self.last {
            match self.bits.symbol(table)? {
                (15, 0) => index += 16,
                (power, 0) => self.empty_blocks = (1 << power) + self.bits.take(power)?,
                (zeros, length) => {
                    self.bits.take(length)?;
                    *nonzero |= 1u64.checked_shl(index + zeros)?;
                    index += zeros + 1;
                }
            }
        }
        self.empty_blocks = self.empty_blocks.saturating_sub(1);
        Some(())
    }

    /// Each coefficient that is passed and is not zero has one bit of correction.
    fn refining_ac(&mut self, table: &Table, nonzero: &mut u64) -> Option<()> {
        let mut ahead = (u64::MAX << self.first) & (u64::MAX >> (63 - self.last));
        while self.empty_blocks == 0 && ahead != 0 {
            let (zeros, length) = self.bits.symbol(table)?;
            if length == 0 && zeros < 15 {
                self.empty_blocks = (1 << zeros) + self.bits.take(zeros)?;
                break;
            }
            let free = (0..zeros).fold(ahead & !*nonzero, |free, _| free & free.wrapping_sub(1));
            let target = free & free.wrapping_neg();
            let passed = ahead & target.wrapping_sub(1);
            self.bits.skip(length.min(1) + (passed & *nonzero).count_ones())?;
            ahead &= !(passed | target);
            if length > 0 {
                *nonzero |= Some(target).filter(|target| *target != 0)?;
            }
        }
        self.empty_blocks = self.empty_blocks.saturating_sub(1);
        self.bits.skip((ahead & *nonzero).count_ones())
    }
}
