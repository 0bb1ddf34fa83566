//! Whose picture it is, as each of a source's blocks of metadata says.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

use super::{exif, iptc, xmp};

/// In bytes of UTF-8. With every character escaped, all of them still fit in a JPEG segment.
const LONGEST_NOTICE: usize = 2000;
const LONGEST_NAME: usize = 256;
const MOST_CREATORS: usize = 16;
/// A file has one or two of each kind. One that repeats them must not take long.
const MOST_BLOCKS: u32 = 16;

#[derive(Clone, Default)]
pub(super) struct Credits {
    pub(super) creators: Vec<String>,
    pub(super) copyright: Option<String>,
    pub(super) credit: Option<String>,
}

impl Credits {
    pub(super) fn add_creator(&mut self, name: &[u8]) {
        if self.creators.len() < MOST_CREATORS {
            self.creators.extend(plain_text(name, LONGEST_NAME));
        }
    }

    pub(super) fn add_copyright(&mut self, notice: &[u8]) {
        self.copyright = self.copyright.take().or_else(|| plain_text(notice, LONGEST_NOTICE));
    }

    pub(super) fn add_credit(&mut self, line: &[u8]) {
        self.credit = self.credit.take().or_else(|| plain_text(line, LONGEST_NOTICE));
    }

    /// Takes from `other` what is missing here.
    fn fill_from(&mut self, other: &Self) {
        if self.creators.is_empty() {
            self.creators.clone_from(&other.creators);
        }
        self.copyright = self.copyright.take().or_else(|| other.copyright.clone());
        self.credit = self.credit.take().or_else(|| other.credit.clone());
    }
}

/// One line that XML can hold, or `None` for a blank. What is not UTF-8 is taken as Windows-1252,
/// which older programs wrote whatever the standards said.
fn plain_text(bytes: &[u8], longest: usize) -> Option<String> {
    let bytes = bytes.trim_ascii_start();
    let start = &bytes[..bytes.len().min(2 * longest)];
    let text: Cow<'_, str> = match std::str::from_utf8(start) {
        Err(error) if error.error_len().is_some() || start.len() == bytes.len() => {
            WINDOWS_1252.decode_without_bom_handling(start).0
        }
        _ => String::from_utf8_lossy(start),
    };
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    let text = text.trim();
    Some(text[..text.floor_char_boundary(longest)].to_owned()).filter(|text| !text.is_empty())
}

#[derive(Default)]
pub(super) struct Found {
    exif: Credits,
    xmp: Credits,
    /// From IPTC, or from a PNG's own keywords.
    pub(super) other: Credits,
    blocks: u32,
}

impl Found {
    /// Counts a block that is about to be read, and says whether it may be.
    pub(super) fn takes_another(&mut self) -> bool {
        self.blocks = self.blocks.saturating_add(1);
        self.blocks <= MOST_BLOCKS
    }

    /// An EXIF block or a TIFF file, either of which may hold the other two kinds.
    pub(super) fn read_exif(&mut self, block: &[u8]) {
        let Some(directory) = exif::Directory::first(block).filter(|_| self.takes_another()) else {
            return;
        };
        self.exif.fill_from(&directory.credits());
        self.read_xmp(directory.get(exif::XMP));
        self.read_iptc(directory.get(exif::IPTC));
        self.read_iptc(directory.get(exif::PHOTOSHOP));
    }

    pub(super) fn read_xmp(&mut self, packet: &[u8]) {
        if !packet.is_empty() && self.takes_another() {
            self.xmp.fill_from(&xmp::read(packet).unwrap_or_default());
        }
    }

    pub(super) fn read_iptc(&mut self, block: &[u8]) {
        if !block.is_empty() && self.takes_another() {
            self.other.fill_from(&iptc::read(block));
        }
    }

    /// Where EXIF and XMP disagree, each keeps its own words.
    pub(super) fn into_notices(self) -> Notices {
        let Self { mut exif, mut xmp, other, .. } = self;
        xmp.fill_from(&other);
        xmp.fill_from(&exif);
        exif.fill_from(&xmp);
        Notices { exif: exif::write(&exif), xmp: xmp::write(&xmp) }
    }
}

/// A source's creator, copyright and credit, as blocks that hold nothing else.
#[derive(Default)]
pub(crate) struct Notices {
    pub(super) exif: Option<Vec<u8>>,
    pub(super) xmp: Option<Vec<u8>>,
}
