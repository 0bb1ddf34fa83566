//! Credits in the first directory of a TIFF structure.

use std::io::Cursor;

use ::exif::experimental::Writer;
use ::exif::{Field, In, Tag, Value};

use super::credits::Credits;

const ARTIST: u64 = 315;
const COPYRIGHT: u64 = 33432;
pub(super) const XMP: u64 = 700;
pub(super) const IPTC: u64 = 33723;
pub(super) const PHOTOSHOP: u64 = 34377;
/// What stands before the structure in a JPEG, and by mistake in other formats.
pub(super) const PREFIX: &[u8] = b"Exif\0\0";

/// The `exif` crate would need a copy of a whole TIFF file, and does not read BigTIFF.
pub(super) struct Directory<'a> {
    tiff: &'a [u8],
    entries: &'a [u8],
    /// The width of counts and offsets.
    word: usize,
}

impl<'a> Directory<'a> {
    pub(super) fn first(block: &'a [u8]) -> Option<Self> {
        let tiff = block.strip_prefix(PREFIX).unwrap_or(block);
        let (word, count_width) = match tiff.get(..4)? {
            b"II*\0" | b"MM\0*" => (4, 2),
            b"II+\0" | b"MM\0+" => (8, 8),
            _ => return None,
        };
        let blank = Self { tiff, entries: &[], word };
        let mut rest = tiff.get(blank.number(tiff.get(word..2 * word)?) as usize..)?;
        let count = blank.number(rest.split_off(..count_width)?).min(u16::MAX.into()) as usize;
        Some(Self { entries: &rest[..rest.len().min(count * (4 + 2 * word))], ..blank })
    }

    fn number(&self, digits: &[u8]) -> u64 {
        let place = |i| if self.tiff[0] == b'I' { i } else { digits.len() - 1 - i };
        digits.iter().enumerate().map(|(i, digit)| u64::from(*digit) << (8 * place(i))).sum()
    }

    /// The bytes of a tag's values, or none.
    pub(super) fn get(&self, tag: u64) -> &'a [u8] {
        const LONG: u64 = 4;
        let values = |entry: &'a [u8]| {
            let (count, place) = entry[4..].split_at(self.word);
            let width = if self.number(&entry[2..4]) == LONG { 4 } else { 1 };
            let length = (self.number(count) as usize).checked_mul(width)?;
            place.get(..length).or(self
                .tiff
                .get(self.number(place) as usize..)
                .and_then(|rest| rest.get(..length)))
        };
        let mut entries = self.entries.chunks_exact(4 + 2 * self.word);
        entries.find(|entry| self.number(&entry[..2]) == tag).and_then(values).unwrap_or_default()
    }

    pub(super) fn credits(&self) -> Credits {
        // Cameras leave what was in the field before behind its NUL.
        let strings = |tag| self.get(tag).split(|byte| *byte == 0);
        let mut credits = Credits::default();
        strings(ARTIST).take(1).for_each(|name| credits.add_creator(name));
        // The photographer's notice, or a blank and then the editor's.
        let mut notices = strings(COPYRIGHT);
        if let Some(first) = notices.next().filter(|first| !first.is_empty()) {
            credits.add_copyright(first);
            credits.add_copyright(notices.next().unwrap_or_default());
        }
        credits
    }
}

/// EXIF has no place for a credit line.
pub(super) fn write(credits: &Credits) -> Option<Vec<u8>> {
    let artist = (!credits.creators.is_empty()).then(|| credits.creators.join("; "));
    let fields =
        [(Tag::Artist, artist), (Tag::Copyright, credits.copyright.clone())].map(|(tag, text)| {
            Some(Field { tag, ifd_num: In::PRIMARY, value: Value::Ascii(vec![text?.into()]) })
        });
    fields.iter().flatten().next()?;
    let (mut writer, mut block) = (Writer::new(), Cursor::new(Vec::new()));
    fields.iter().flatten().for_each(|field| writer.push_field(field));
    writer.write(&mut block, false).ok()?;
    Some(block.into_inner())
}
