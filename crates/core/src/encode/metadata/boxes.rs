//! The boxes of the ISO base media format, which HEIC, AVIF and JPEG XL are made of.

use super::take_number;

#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub(super) name: [u8; 4],
    pub(super) body: &'a [u8],
    pub(super) whole: &'a [u8],
}

pub(super) fn each(mut bytes: &[u8]) -> impl Iterator<Item = Part<'_>> {
    std::iter::from_fn(move || {
        let mut rest = bytes;
        let (length, name) = (take_number(&mut rest, 4)?, rest.split_off(..4)?.try_into().ok()?);
        let length = match length {
            0 => bytes.len(),
            1 => take_number(&mut rest, 8)? as usize,
            _ => length as usize,
        };
        let header_length = bytes.len() - rest.len();
        let whole = bytes.split_off(..length)?;
        Some(Part { name, body: whole.get(header_length..)?, whole })
    })
}

/// The body of the first box of this name.
pub(super) fn find<'a>(bytes: &'a [u8], name: &[u8; 4]) -> Option<&'a [u8]> {
    each(bytes).find(|part| &part.name == name).map(|part| part.body)
}

pub(super) fn make(name: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let length = 8 + parts.iter().map(|part| part.len() as u32).sum::<u32>();
    [&[&length.to_be_bytes()[..], name], parts].concat().concat()
}

/// Takes the version and flags off the front of a body, and gives the version.
pub(super) fn take_version(body: &mut &[u8]) -> Option<u64> {
    take_number(body, 4).map(|word| word >> 24)
}

/// The TIFF structure in a payload that begins with the offset to it.
pub(super) fn exif_in(mut payload: &[u8]) -> &[u8] {
    take_number(&mut payload, 4).and_then(|skip| payload.get(skip as usize..)).unwrap_or_default()
}
