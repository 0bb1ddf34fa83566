//! The pages of a TIFF.

use std::cell::Cell;
use std::collections::HashSet;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::iter::successors;

use super::{LONGEST_LIST, probe};
use crate::decode::ifd::Ifd;
use crate::model::error::{Error, Result, contain};
use crate::model::header::Header;
use crate::model::limits::Limits;
use crate::model::source::Source;

const SUBFILE_TYPE: u16 = 254;
/// The bits of a smaller copy of a page, and of a mask for one.
const NO_PAGE: u64 = 0b101;

/// See [`Header::page_locator`].
pub(super) fn directory(bytes: &[u8], locator: u64) -> Result<Ifd<'_>> {
    let first = Ifd::first(bytes);
    let ifd = if locator == 0 { first } else { first.and_then(|first| first.at(locator)) };
    ifd.ok_or_else(|| Error::cut_short("TIFF"))
}

/// The number of values in each tag that lays the picture out.
pub(super) fn list_lengths(ifd: &Ifd<'_>) -> impl Iterator<Item = u64> {
    let is_read = |tag| matches!(tag, 256..=269 | 273..=347 | 530);
    ifd.counts().filter(move |(tag, _)| is_read(*tag)).map(|(_, count)| count)
}

/// The pages after the first. One that cannot be read does not spoil the others.
pub(in crate::decode) fn later_pages(bytes: &[u8], limits: &Limits) -> Vec<Result<Header>> {
    // Directories may form a ring, or share their lists and strips so that reading them would never end.
    let (mut seen, mut room) = (HashSet::new(), bytes.len() as u64 + LONGEST_LIST);
    let scanned = Cell::new(0);
    let is_affordable = |ifd: &Ifd<'_>| {
        let values: u64 = list_lengths(ifd).map(|length| length.min(LONGEST_LIST)).sum();
        room = room.saturating_sub(values + ifd.counts().count() as u64 + 1);
        seen.insert(ifd.offset()) && room > 0 && scanned.get() / 4 <= bytes.len() as u64
    };
    let header = |ifd: Ifd<'_>| {
        let header = contain(Error::decoder_panicked, || probe(bytes, &ifd, limits, &scanned))?;
        Ok(Header { page_locator: ifd.offset(), ..header })
    };
    successors(Ifd::first(bytes), Ifd::next)
        .take(4 * Source::MOST_PAGES)
        .take_while(is_affordable)
        .skip(1)
        .filter(|ifd| ifd.get(SUBFILE_TYPE).is_none_or(|kind| kind & NO_PAGE == 0))
        .take(Source::MOST_PAGES - 1)
        .map(header)
        .collect()
}

/// A file that reads as if one directory were its first, which spares the `tiff` crate the rest.
pub(super) struct AtPage<'a> {
    file: Cursor<&'a [u8]>,
    header: Vec<u8>,
}

impl<'a> AtPage<'a> {
    pub(super) fn new(bytes: &'a [u8], ifd: &Ifd<'_>) -> Self {
        Self { file: Cursor::new(bytes), header: ifd.file_header() }
    }
}

impl Read for AtPage<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = usize::try_from(self.file.position()).unwrap_or(usize::MAX);
        let length = self.file.read(buffer)?;
        let header = self.header.get(start..).unwrap_or_default();
        buffer[..length].iter_mut().zip(header).for_each(|(byte, changed)| *byte = *changed);
        Ok(length)
    }
}

impl Seek for AtPage<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}
