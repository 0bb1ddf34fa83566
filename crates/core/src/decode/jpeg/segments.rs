//! The structure of a JPEG file, read without decoding it.

use std::sync::LazyLock;

use mozjpeg_rs::consts as usual;

use crate::model::error::{Error, Result};
use crate::model::geometry::Size;

const START_OF_IMAGE: [u8; 2] = [0xff, 0xd8];
const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];
pub(super) const START_OF_SCAN: u8 = 0xda;
pub(super) const HUFFMAN_TABLES: u8 = 0xc4;
pub(super) const RESTART_INTERVAL: u8 = 0xdd;
/// Huffman, arithmetic and quantisation tables, and the restart interval.
const TABLES: [u8; 4] = [HUFFMAN_TABLES, 0xcc, 0xdb, RESTART_INTERVAL];
/// How the header of a sequential scan ends. Some cameras write zeros, which mean the same.
const WHOLE_BAND: [u8; 3] = [0, 63, 0];
/// Each scan is a pass over the whole picture, however few bytes it has. Chromium stops here too.
pub(super) const MOST_SCANS: usize = 100;
const MOST_SEGMENTS: usize = 4096;

/// A segment with the standard's Huffman tables, which the frames of Motion JPEG leave out.
pub(super) static USUAL_TABLES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let tables: [[&[u8]; 3]; 4] = [
        [&[0x00], &usual::DC_LUMINANCE_BITS[1..], &usual::DC_LUMINANCE_VALUES],
        [&[0x01], &usual::DC_CHROMINANCE_BITS[1..], &usual::DC_CHROMINANCE_VALUES],
        [&[0x10], &usual::AC_LUMINANCE_BITS[1..], &usual::AC_LUMINANCE_VALUES],
        [&[0x11], &usual::AC_CHROMINANCE_BITS[1..], &usual::AC_CHROMINANCE_VALUES],
    ];
    segment(HUFFMAN_TABLES, &tables.as_flattened().concat())
});

pub(super) struct Structure<'a> {
    /// The segments that decoding needs, each scan with its data.
    essential: Vec<&'a [u8]>,
    /// The start-of-frame marker, which names the coding process.
    pub(super) process: u8,
    pub(super) precision: u8,
    pub(super) size: Size,
    /// Each component's id and sampling factors, one to a nibble.
    pub(super) components: Vec<(u8, u8)>,
    pub(super) exif: Option<&'a [u8]>,
    icc_parts: Vec<&'a [u8]>,
    /// For each component, a bit for each coefficient whose last bit has been sent.
    sent: [u64; 4],
    /// The same for the last bit but one.
    nearly_sent: [u64; 4],
    pub(super) scans: usize,
    /// The number of essential segments up to the last scan that the picture needs.
    needed: usize,
    pub(super) has_end: bool,
    /// Bytes follow the end marker.
    pub(super) has_trailer: bool,
    /// Stray bytes lie between segments, or a scan's header is not as it should be.
    pub(super) untidy: bool,
    /// An Adobe segment says that the channels are not YCbCr.
    untransformed: bool,
}

impl<'a> Structure<'a> {
    /// Reads up to the first end marker. Gain maps and further MPO pictures come after it.
    /// Once the picture has all its scans, anything but well-formed segments ends it too.
    pub(super) fn read(bytes: &'a [u8]) -> Result<Self> {
        let mut jpeg = Self {
            essential: Vec::new(),
            process: 0,
            precision: 0,
            size: Size::new(0, 0),
            components: Vec::new(),
            exif: None,
            icc_parts: Vec::new(),
            sent: [0; 4],
            nearly_sent: [0; 4],
            scans: 0,
            needed: 0,
            has_end: false,
            has_trailer: false,
            untidy: false,
            untransformed: false,
        };
        let mut position = START_OF_IMAGE.len();
        while let Some(start) = next_marker(bytes, position) {
            let is_complete = jpeg.scans > 0 && jpeg.has_every_scan();
            if is_complete && bytes[position..start].iter().any(|byte| *byte != 0xff) {
                break;
            }
            jpeg.untidy |= start != position;
            let marker = bytes[start + 1];
            if marker == END_OF_IMAGE[1] {
                (jpeg.has_end, jpeg.has_trailer) = (true, start + 2 < bytes.len());
                break;
            }
            let length = crate::decode::array_at(bytes, start + 2).map(u16::from_be_bytes);
            position = start + 2 + usize::from(length.unwrap_or(u16::MAX).max(2));
            let Some(payload) = bytes.get(start + 4..position) else { break };
            if marker == START_OF_SCAN {
                position = next_marker(bytes, position).unwrap_or(bytes.len());
            }
            match jpeg.note(marker, payload, &bytes[start..position]) {
                Err(Error::Damaged(_)) if is_complete => break,
                noted => noted?,
            }
            if marker == START_OF_SCAN && !is_complete {
                jpeg.needed = jpeg.essential.len();
            }
        }
        if jpeg.scans == 0 {
            return Err(Error::cut_short("JPEG"));
        }
        if !jpeg.has_end {
            jpeg.essential.truncate(jpeg.needed);
            jpeg.scans = jpeg.essential.iter().filter(|part| part[1] == START_OF_SCAN).count();
        }
        Ok(jpeg)
    }

    fn note(&mut self, marker: u8, payload: &'a [u8], whole: &'a [u8]) -> Result<()> {
        match (marker, payload) {
            (START_OF_SCAN, _) => self.note_scan(payload)?,
            _ if TABLES.contains(&marker) => {}
            (0xc0..=0xcf | 0xf7, [precision, h1, h0, w1, w0, count, components @ ..])
                if self.process == 0 && components.len() == 3 * usize::from(*count) =>
            {
                (self.process, self.precision) = (marker, *precision);
                let [width, height] = [[*w1, *w0], [*h1, *h0]].map(u16::from_be_bytes);
                self.size = Size::new(width.into(), height.into());
                self.components = components.chunks_exact(3).map(|c| (c[0], c[1])).collect();
            }
            (0xc0..=0xcf | 0xd8, _) => {
                return Err(Error::damaged("JPEG", "its frame header is broken"));
            }
            // Without a thumbnail, JFIF and Adobe segments only say how colour is coded.
            (0xe0, [b'J', b'F', b'I', b'F', 0, 1, _, _, _, _, _, _, 0, 0]) => {}
            (0xee, [b'A', b'd', b'o', b'b', b'e', _, _, _, _, _, _, transform]) => {
                self.untransformed = *transform == 0;
            }
            _ => {
                if marker == 0xee && payload.starts_with(b"Adobe") {
                    self.untransformed |= payload.get(11) == Some(&0);
                } else if marker == 0xe1 && payload.starts_with(b"Exif\0") {
                    self.exif = self.exif.or(payload.get(6..));
                } else if marker == 0xe2 && self.icc_parts.len() < 255 {
                    self.icc_parts
                        .extend(payload.strip_prefix(b"ICC_PROFILE\0").filter(|p| p.len() > 2));
                }
                return Ok(());
            }
        }
        self.essential.push(whole);
        if self.essential.len() > MOST_SEGMENTS {
            return Err(Error::damaged("JPEG", "it has too many tables"));
        }
        Ok(())
    }

    fn note_scan(&mut self, payload: &[u8]) -> Result<()> {
        let ([_, selectors @ .., first, last, approximation], 1..) = (payload, self.process) else {
            return Err(Error::damaged("JPEG", "a scan header is broken"));
        };
        self.scans += 1;
        if self.scans > MOST_SCANS {
            return Err(Error::OverLimit(format!(
                "the JPEG passes the limit of {MOST_SCANS} scans"
            )));
        }
        let (band, bits_to_come) = if self.is_progressive() {
            ((u64::MAX << first.min(&63)) & (u64::MAX >> (63 - last.min(&63))), approximation & 0xf)
        } else {
            self.untidy |= !payload.ends_with(&WHOLE_BAND);
            (u64::MAX, 0)
        };
        for (index, (id, _)) in self.components.iter().enumerate().take(self.sent.len()) {
            if selectors.iter().step_by(2).any(|selector| selector == id) {
                self.sent[index] |= if bits_to_come == 0 { band } else { 0 };
                self.nearly_sent[index] |= if bits_to_come <= 1 { band } else { 0 };
            }
        }
        Ok(())
    }

    pub(super) fn is_progressive(&self) -> bool {
        self.process & 3 == 2
    }

    pub(super) fn is_arithmetic(&self) -> bool {
        self.process & 8 != 0
    }

    /// The luma samples to a chroma sample, across and down, if the sampling is a usual one.
    pub(super) fn chroma_step(&self) -> Option<(u8, u8)> {
        match self.components[..] {
            [(_, luma @ (0x11 | 0x12 | 0x21 | 0x22)), (_, 0x11), (_, 0x11)] => {
                Some((luma >> 4, luma & 15))
            }
            _ => None,
        }
    }

    pub(super) fn may_be_rgb(&self) -> bool {
        self.untransformed || matches!(self.components[..], [(b'R', _), ..])
    }

    /// Whether the decoder holds the coefficients of the whole picture.
    pub(super) fn is_multi_scan(&self) -> bool {
        self.is_progressive() || self.scans > 1
    }

    /// Whether the scans that began would, if whole, give all of the picture.
    pub(super) fn has_every_scan(&self) -> bool {
        self.is_all(self.sent)
    }

    /// The same but for each coefficient's last bit, which an encoder may choose not to send.
    pub(super) fn has_nearly_every_scan(&self) -> bool {
        self.is_all(self.nearly_sent)
    }

    fn is_all(&self, sent: [u64; 4]) -> bool {
        sent.iter().take(self.components.len()).all(|sent| *sent == u64::MAX)
    }

    pub(super) fn essential(&self) -> &[&'a [u8]] {
        &self.essential
    }

    pub(super) fn through_last_scan(&self) -> &[&'a [u8]] {
        &self.essential[..self.needed]
    }

    pub(super) fn icc_profile(&self) -> Option<Vec<u8>> {
        let mut parts = self.icc_parts.clone();
        parts.sort_by_key(|part| part[0]);
        (!parts.is_empty())
            .then(|| parts.iter().map(|part| &part[2..]).collect::<Vec<_>>().concat())
    }

    /// As [`join`], with nothing in the scans' headers for a decoder to warn of.
    pub(super) fn tidied(&self, segments: &[&[u8]]) -> Vec<u8> {
        let (mut file, mut end) = (join(segments), START_OF_IMAGE.len());
        for segment in segments {
            end += segment.len();
            if segment[1] == START_OF_SCAN && !self.is_progressive() {
                let data = end - split(segment).1.len();
                file[data - WHOLE_BAND.len()..data].copy_from_slice(&WHOLE_BAND);
            }
        }
        file
    }
}

/// A well-formed file of these segments.
pub(super) fn join(segments: &[&[u8]]) -> Vec<u8> {
    [&[&START_OF_IMAGE[..]], segments, &[&END_OF_IMAGE[..]]].concat().concat()
}

pub(super) fn segment(marker: u8, payload: &[u8]) -> Vec<u8> {
    [&[0xff, marker], &(payload.len() as u16 + 2).to_be_bytes(), payload].concat()
}

/// An essential segment's payload, and the data that follows it if it is a scan.
pub(super) fn split(segment: &[u8]) -> (&[u8], &[u8]) {
    let length = usize::from(u16::from_be_bytes([segment[2], segment[3]]));
    segment[4..].split_at(length.saturating_sub(2))
}

/// The next marker that starts a segment: not a stuffed byte, padding or a restart.
fn next_marker(bytes: &[u8], from: usize) -> Option<usize> {
    let starts_segment = |at: &usize| matches!(bytes.get(at + 1), Some(0xc0..=0xcf | 0xd8..=0xfe));
    memchr::memchr_iter(0xff, bytes.get(from..)?).map(|offset| from + offset).find(starts_segment)
}
