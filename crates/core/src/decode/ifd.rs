//! A directory of a TIFF structure: a TIFF file, or the EXIF block of another format.

use crate::model::orientation::Orientation;

const ORIENTATION: u16 = 274;

#[derive(Clone, Copy)]
pub(super) struct Ifd<'a> {
    bytes: &'a [u8],
    big_endian: bool,
    /// The width of counts and values: 4, or 8 in BigTIFF.
    word: usize,
    first_entry: usize,
    entries: usize,
}

impl<'a> Ifd<'a> {
    pub(super) fn first(bytes: &'a [u8]) -> Option<Self> {
        let big_endian = match bytes.get(..2)? {
            b"MM" => true,
            b"II" => false,
            _ => return None,
        };
        let ifd = Self { bytes, big_endian, word: 4, first_entry: 0, entries: 0 };
        let word = if ifd.number(2, 2)? == 43 { 8 } else { 4 };
        Self { word, ..ifd }.at(ifd.number(word, word)?)
    }

    /// Another directory of the same file.
    pub(super) fn at(&self, offset: u64) -> Option<Self> {
        let (start, count_width) = (usize::try_from(offset).ok()?, self.count_width());
        let entries = self.number(start, count_width)?.min(u16::MAX.into()) as usize;
        Some(Self { first_entry: start + count_width, entries, ..*self })
    }

    fn count_width(&self) -> usize {
        if self.word == 8 { 8 } else { 2 }
    }

    pub(super) fn offset(&self) -> u64 {
        (self.first_entry - self.count_width()) as u64
    }

    pub(super) fn next(&self) -> Option<Self> {
        let link = self.first_entry + self.entries * (4 + 2 * self.word);
        self.at(self.number(link, self.word).filter(|offset| *offset != 0)?)
    }

    /// The header that the file would have if this were its first directory.
    pub(super) fn file_header(&self) -> Vec<u8> {
        let mut offset = self.offset().to_le_bytes()[..self.word].to_vec();
        if self.big_endian {
            offset.reverse();
        }
        [&self.bytes[..self.word], &offset].concat()
    }

    fn number(&self, offset: usize, width: usize) -> Option<u64> {
        let digits = self.bytes.get(offset..)?.get(..width)?.iter();
        let push = |number: u64, digit: &u8| number << 8 | u64::from(*digit);
        Some(if self.big_endian { digits.fold(0, push) } else { digits.rev().fold(0, push) })
    }

    /// Where each entry starts.
    fn entries(&self) -> impl Iterator<Item = usize> {
        (0..self.entries).map(|index| self.first_entry + index * (4 + 2 * self.word))
    }

    /// Each tag, with the number of values that it claims.
    pub(super) fn counts(&self) -> impl Iterator<Item = (u64, u64)> {
        self.entries()
            .map_while(|entry| self.number(entry, 2).zip(self.number(entry + 4, self.word)))
    }

    /// Where a tag's first value is, and its width. For tags whose values fit in their entry.
    fn locate(&self, tag: u16) -> Option<(usize, usize)> {
        let entry = self.entries().find(|entry| self.number(*entry, 2) == Some(tag.into()))?;
        let width = match self.number(entry + 2, 2)? {
            3 | 8 => 2,
            4 | 9 | 13 => 4,
            16..=18 => self.word,
            _ => 1,
        };
        Some((entry + 4 + self.word, width))
    }

    pub(super) fn get(&self, tag: u16) -> Option<u64> {
        self.locate(tag).and_then(|(offset, width)| self.number(offset, width))
    }

    /// Changes a tag's value in `copy`, a copy of the file.
    pub(super) fn set(&self, copy: &mut [u8], tag: u16, value: u32) {
        let field =
            self.locate(tag).and_then(|(offset, width)| copy.get_mut(offset..offset + width));
        if let Some(field) = field {
            field.copy_from_slice(&u64::from(value).to_le_bytes()[..field.len()]);
            if self.big_endian {
                field.reverse();
            }
        }
    }

    pub(super) fn orientation(&self) -> Orientation {
        self.get(ORIENTATION).map(Orientation::from_exif).unwrap_or_default()
    }
}

/// A broken block leaves the picture as it is stored.
pub(super) fn exif_orientation(exif: &[u8]) -> Orientation {
    let tiff = exif.strip_prefix(b"Exif\0\0").unwrap_or(exif);
    Ifd::first(tiff).map(|ifd| ifd.orientation()).unwrap_or_default()
}
