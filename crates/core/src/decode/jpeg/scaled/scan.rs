//! One scan, read a row of MCUs at a time.

use super::blocks::{Group, Plane};
use super::progressive::BandScan;
use super::script::{Pass, ScanHeader};
use super::stream::Stream;
use super::units::UnitScan;

pub(super) struct Scan<'a> {
    stream: Stream<'a>,
    reader: Reader,
    /// The plane of a component that is alone in the scan, and so comes a block at a time.
    alone: Option<Plane>,
    units_across: usize,
    rows_left: usize,
    /// The file is known to be cut in this scan.
    pub(super) may_run_out: bool,
}

enum Reader {
    Units(UnitScan),
    Band(BandScan),
}

impl<'a> Scan<'a> {
    pub(super) fn new(
        header: &ScanHeader<'a>,
        size: (usize, usize),
        planes: &[Plane],
    ) -> Option<Self> {
        let reader = match header.pass {
            Pass::FirstAc | Pass::RefiningAc => Reader::Band(BandScan::new(header, planes)?),
            _ => Reader::Units(UnitScan::new(header, planes)?),
        };
        let alone = match &header.members[..] {
            [only] => Some(planes[only.component]),
            _ => None,
        };
        let (own, most) = (alone.map_or((1, 1), |plane| plane.factors), planes[0].factors);
        Some(Self {
            stream: Stream::new(header.data, header.restart_interval),
            reader,
            alone,
            units_across: (size.0 * own.0).div_ceil(8 * most.0),
            rows_left: (size.1 * own.1).div_ceil(8 * most.1),
            may_run_out: false,
        })
    }

    pub(super) fn read_mcu_row(&mut self, groups: &mut [Group]) -> Option<()> {
        // The end of the data is noticed between runs, and all that is read past it is wrong.
        let longest_run = if self.may_run_out { 1 } else { usize::MAX };
        let (stream, units) = (&mut self.stream, self.units_across);
        for row in 0..self.alone.map_or(1, |plane| plane.factors.1).min(self.rows_left) {
            self.rows_left -= 1;
            let outcome = match (&mut self.reader, self.alone) {
                (Reader::Band(scan), plane) => {
                    scan.read_row(stream, &mut groups[plane?.row(row)], units, longest_run)
                }
                (Reader::Units(scan), plane) => {
                    let above = plane.map_or(0, |plane| row * plane.groups_across);
                    scan.read_row(stream, &mut groups[above..], units, longest_run)
                }
            };
            if outcome.is_none() {
                self.rows_left = 0;
                return (self.may_run_out && stream.has_run_out()).then_some(());
            }
        }
        Some(())
    }

    pub(super) fn finish(&mut self) -> Option<usize> {
        if self.may_run_out { Some(0) } else { self.stream.finish() }
    }
}
