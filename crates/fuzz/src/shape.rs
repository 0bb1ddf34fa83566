//! Just enough of each format to edit it by its parts, and to get an edit past its checksums.

use std::ops::Range;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Jpeg,
    Gif,
    Png,
    /// WebP.
    Riff,
    Tiff,
    Xml,
    /// URLs and JSON.
    Text,
}

type Part = Range<usize>;

impl Shape {
    pub(crate) fn is_text(self) -> bool {
        matches!(self, Self::Xml | Self::Text)
    }

    /// The segments, chunks, blocks, entries, tags or fields, as far as they can be told.
    pub(crate) fn parts(self, bytes: &[u8]) -> Vec<Part> {
        let number = |at, width, big_endian| number(bytes, at, width, big_endian);
        match self {
            Self::Jpeg => split(bytes, |rest| matches!(rest, [0xff, 0xc0..=0xfe, ..])),
            Self::Gif => {
                split(bytes, |rest| matches!(rest, [0x21, 0xf9..=0xff, ..] | [0x2c, _, 0, ..]))
            }
            Self::Xml => split(bytes, |rest| matches!(rest[0], b'<' | b' ' | b';' | b'}')),
            Self::Text => split(bytes, |rest| b"&/,?\n{}[]".contains(&rest[0])),
            Self::Png => walk(bytes, 8, |at| Some(12 + number(at, 4, true)?)),
            Self::Riff => walk(bytes, 12, |at| match bytes.get(at..at + 4)? {
                // A frame's own chunks follow its fields.
                b"ANMF" => Some(24),
                _ => Some(8 + number(at + 4, 4, false)?.next_multiple_of(2)),
            }),
            Self::Tiff => {
                let big_endian = bytes.starts_with(b"MM");
                let (width, count_width, entry) =
                    if number(2, 2, big_endian) == Some(43) { (8, 8, 20) } else { (4, 2, 12) };
                let start = number(width, width, big_endian).unwrap_or(0).min(bytes.len());
                let mut entries = walk(bytes, start + count_width, |_| Some(entry));
                entries.truncate(number(start, count_width, big_endian).unwrap_or(0));
                entries
            }
        }
    }

    pub(crate) fn repair(self, bytes: &mut [u8]) {
        match self {
            Self::Png => {
                for Range { start, end } in self.parts(bytes) {
                    let sum = crc32(&bytes[start + 4..end - 4]);
                    bytes[end - 4..end].copy_from_slice(&sum.to_be_bytes());
                }
            }
            Self::Riff if bytes.len() >= 8 => {
                let length = bytes.len() as u32 - 8;
                bytes[4..8].copy_from_slice(&length.to_le_bytes());
            }
            _ => {}
        }
    }
}

fn number(bytes: &[u8], at: usize, width: usize, big_endian: bool) -> Option<usize> {
    let digits = bytes.get(at..)?.get(..width)?.iter();
    let push = |number: usize, digit: &u8| number << 8 | usize::from(*digit);
    Some(if big_endian { digits.fold(0, push) } else { digits.rev().fold(0, push) })
}

fn split(bytes: &[u8], starts_part: impl Fn(&[u8]) -> bool) -> Vec<Part> {
    let starts = (0..bytes.len()).filter(|at| *at == 0 || starts_part(&bytes[*at..]));
    let edges: Vec<_> = starts.chain([bytes.len()]).collect();
    edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

fn walk(bytes: &[u8], first: usize, length_at: impl Fn(usize) -> Option<usize>) -> Vec<Part> {
    let part = |at: usize| Some(at..at + length_at(at)?).filter(|part| part.end <= bytes.len());
    std::iter::successors(part(first), |last| part(last.end)).collect()
}

fn crc32(bytes: &[u8]) -> u32 {
    let shift = |sum: u32, _| (sum >> 1) ^ (0xedb8_8320 * (sum & 1));
    !bytes.iter().fold(!0, |sum, byte| (0..8).fold(sum ^ u32::from(*byte), shift))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_png_gets_its_checksums_back() {
        let mut bytes = *b"\x89PNG\r\n\x1a\n\0\0\0\0IEND????";
        Shape::Png.repair(&mut bytes);
        assert!(bytes.ends_with(b"IEND\xae\x42\x60\x82"));
    }
}
