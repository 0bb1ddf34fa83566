//! Credits in IPTC's records, bare or among Photoshop's resources.

use super::credits::Credits;
use super::{LONGEST_BLOCK, take_number};

pub(super) const PHOTOSHOP_PREFIX: &[u8] = b"Photoshop 3.0\0";
const IPTC_RESOURCE: u64 = 0x0404;
/// A tag marker, the record and the data set.
const BY_LINE: u64 = 0x1c_02_50;
const CREDIT: u64 = 0x1c_02_6e;
const COPYRIGHT_NOTICE: u64 = 0x1c_02_74;

pub(super) fn read(block: &[u8]) -> Credits {
    let block = block.strip_prefix(PHOTOSHOP_PREFIX).unwrap_or(block);
    let records = among_resources(block).unwrap_or(block);
    let (mut rest, mut credits) =
        (&records[..records.len().min(LONGEST_BLOCK)], Credits::default());
    while let Some((tag, value)) = take_data_set(&mut rest) {
        match tag {
            BY_LINE => credits.add_creator(value),
            CREDIT => credits.add_credit(value),
            COPYRIGHT_NOTICE => credits.add_copyright(value),
            _ => {}
        }
    }
    credits
}

fn among_resources(mut rest: &[u8]) -> Option<&[u8]> {
    loop {
        rest = rest.strip_prefix(b"8BIM")?;
        let id = take_number(&mut rest, 2)?;
        // The name with its length, and the data, are each padded to an even length.
        let name_length = take_number(&mut rest, 1)? as usize;
        rest.split_off(..name_length | 1)?;
        let length = take_number(&mut rest, 4)? as usize;
        if id == IPTC_RESOURCE {
            return rest.get(..length);
        }
        rest.split_off(..length.next_multiple_of(2))?;
    }
}

fn take_data_set<'a>(rest: &mut &'a [u8]) -> Option<(u64, &'a [u8])> {
    let tag = take_number(rest, 3).filter(|tag| tag >> 16 == 0x1c)?;
    let length = match take_number(rest, 2)? {
        length @ ..0x8000 => length,
        extended => take_number(rest, extended as usize - 0x8000)?,
    };
    Some((tag, rest.split_off(..length as usize)?))
}
