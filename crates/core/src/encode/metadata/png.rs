//! Metadata in a PNG's chunks.

use std::borrow::Cow;
use std::io::Read;

use flate2::bufread::{ZlibDecoder, ZlibEncoder};
use flate2::{Compression, Crc};

use super::credits::Found;
use super::{Blocks, LONGEST_BLOCK, take_number, take_string};

const SIGNATURE_LENGTH: usize = 8;
/// Where the first chunk, whose length is fixed, ends.
const HEADER_END: usize = 33;
const XMP_KEYWORD: &[u8] = b"XML:com.adobe.xmp";

pub(super) fn has_palette(file: &[u8]) -> bool {
    const COLOUR_TYPE: usize = 25;
    file.get(COLOUR_TYPE) == Some(&3)
}

fn chunks(file: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let mut rest = file.get(SIGNATURE_LENGTH..).unwrap_or_default();
    std::iter::from_fn(move || {
        let length = take_number(&mut rest, 4)? as usize;
        let chunk = (rest.split_off(..4)?, rest.split_off(..length)?);
        rest.split_off(..4).and(Some(chunk))
    })
    .take_while(|(name, _)| name != b"IEND")
}

pub(super) fn read(file: &[u8], found: &mut Found) {
    for (name, data) in chunks(file) {
        match name {
            b"eXIf" => found.read_exif(data),
            b"tEXt" | b"zTXt" | b"iTXt" => _ = read_text(name, data, found),
            _ => {}
        }
    }
}

fn read_text(name: &[u8], mut data: &[u8], found: &mut Found) -> Option<()> {
    let read: fn(&mut Found, &[u8]) = match take_string(&mut data)? {
        b"Author" => |found, text| found.other.add_creator(text),
        b"Copyright" => |found, text| found.other.add_copyright(text),
        XMP_KEYWORD => Found::read_xmp,
        b"Raw profile type xmp" => |found, text| found.read_xmp(&raw_profile(text)),
        b"Raw profile type exif" | b"Raw profile type APP1" => {
            |found, text| found.read_exif(&raw_profile(text))
        }
        b"Raw profile type iptc" | b"Raw profile type 8bim" => {
            |found, text| found.read_iptc(&raw_profile(text))
        }
        _ => return None,
    };
    let is_deflated = match name {
        b"tEXt" => false,
        b"zTXt" => data.split_off_first().is_some(),
        _ => {
            let flag = data.split_off(..2)?[0];
            // The language, and the keyword in it.
            take_string(&mut data).and(take_string(&mut data))?;
            flag != 0
        }
    };
    let mut text = Cow::Borrowed(data.get(..LONGEST_BLOCK).unwrap_or(data));
    if is_deflated {
        found.takes_another().then_some(())?;
        text = Vec::new().into();
        ZlibDecoder::new(data).take(LONGEST_BLOCK as u64).read_to_end(text.to_mut()).ok()?;
    }
    read(found, &text);
    Some(())
}

/// ImageMagick's form, which other programs took up: lines with nothing, a name and a length, and
/// then the bytes in hexadecimal.
fn raw_profile(text: &[u8]) -> Vec<u8> {
    let lines = text.splitn(4, |byte| *byte == b'\n').nth(3).unwrap_or_default();
    let mut digits = lines.iter().filter_map(|digit| char::from(*digit).to_digit(16));
    std::iter::from_fn(|| Some((digits.next()? * 16 + digits.next()?) as u8)).collect()
}

pub(super) fn attach(file: &[u8], Blocks { icc, exif, xmp }: Blocks<'_>) -> Option<Vec<u8>> {
    let mut added = Vec::new();
    let mut add = |name: &[u8; 4], parts: &[&[u8]]| {
        let (data, mut crc) = (parts.concat(), Crc::new());
        crc.update(name);
        crc.update(&data);
        let [length, crc] = [data.len() as u32, crc.sum()].map(u32::to_be_bytes);
        added.extend([&length[..], name, &data, &crc].concat());
    };
    if let Some(icc) = icc {
        let mut deflated = Vec::new();
        ZlibEncoder::new(icc, Compression::best()).read_to_end(&mut deflated).ok()?;
        add(b"iCCP", &[b"ICC\0\0", &deflated]);
    }
    exif.inspect(|exif| add(b"eXIf", &[exif]));
    xmp.inspect(|xmp| add(b"iTXt", &[XMP_KEYWORD, &[0; 5], xmp]));
    let (start, rest) = file.split_at_checked(HEADER_END)?;
    Some([start, &added, rest].concat())
}
