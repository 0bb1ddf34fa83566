//! The CCITT compressions of scanners and fax machines.

use hayro_ccitt::{DecodeSettings, EncodingMode};

use super::Page;
use crate::decode::ifd::Ifd;
use crate::model::error::{Error, Result};

const MODIFIED_HUFFMAN: u16 = 2;
const GROUP_3: u16 = 3;
const GROUP_4: u16 = 4;
pub(super) const COMPRESSIONS: [u16; 3] = [MODIFIED_HUFFMAN, GROUP_3, GROUP_4];
const FILL_ORDER: u16 = 266;
const GROUP_3_OPTIONS: u16 = 292;

pub(super) fn has_reversed_bits(ifd: &Ifd<'_>) -> bool {
    ifd.get(FILL_ORDER) == Some(2)
}

/// Rows of one bit a pixel, as an uncompressed file has them.
struct Bitmap {
    width: u32,
    data: Vec<u8>,
}

impl hayro_ccitt::Decoder for Bitmap {
    fn push_row(&mut self, changes: &[u32]) {
        let row = self.data.len();
        self.data.resize(row + self.width.div_ceil(8) as usize, 0);
        for run in changes.chunks(2) {
            for x in run[0]..run.get(1).map_or(self.width, |end| self.width.min(*end)) {
                self.data[row + x as usize / 8] |= 0x80 >> (x % 8);
            }
        }
    }
}

pub(super) fn decode(bytes: &[u8], ifd: &Ifd<'_>, page: &Page) -> Result<Vec<u8>> {
    if page.bits * page.channels != 1 || page.chunk.width != page.size.width {
        return Err(Error::unsupported("a tiled or multi-bit fax TIFF"));
    }
    let two_dimensional = ifd.get(GROUP_3_OPTIONS).is_some_and(|options| options & 1 != 0);
    let mut bitmap = Bitmap { width: page.size.width, data: Vec::new() };
    let mut rows_left = page.size.height;
    for data in page.chunk_data(bytes) {
        let mut data = data?.to_vec();
        if has_reversed_bits(ifd) {
            data.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        let settings = DecodeSettings {
            columns: page.size.width,
            rows: page.chunk.height.min(rows_left),
            end_of_block: false,
            end_of_line: page.compression == GROUP_3,
            rows_are_byte_aligned: page.compression == MODIFIED_HUFFMAN,
            encoding: match page.compression {
                GROUP_4 => EncodingMode::Group4,
                GROUP_3 if two_dimensional => EncodingMode::Group3_2D,
                _ => EncodingMode::Group3_1D,
            },
            strict: false,
            cancel: None,
        };
        hayro_ccitt::decode(&data, &mut bitmap, &settings)
            .map_err(|error| Error::damaged("TIFF", error))?;
        rows_left -= settings.rows;
        if bitmap.data.len() as u64
            != u64::from(page.size.height - rows_left) * u64::from(page.size.width.div_ceil(8))
        {
            return Err(Error::cut_short("TIFF"));
        }
    }
    Ok(bitmap.data)
}
