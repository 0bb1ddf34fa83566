//! Metadata as the items of an AVIF or a HEIC.

use super::boxes::{self, take_version};
use super::credits::Found;
use super::{Blocks, LONGEST_BLOCK, take_number, take_string};
use crate::model::gamut::Gamut;

/// An item's type, an empty name, and for `mime` the media type.
const EXIF_ITEM: &[u8] = b"Exif\0";
const XMP_ITEM: &[u8] = b"mime\0application/rdf+xml\0";
const MOST_EXTENTS: usize = 1 << 16;

struct Location {
    item: u64,
    /// The offsets count from the `idat` box, and not from the start of the file.
    is_inline: bool,
    /// Offsets and lengths.
    extents: Vec<(u64, u64)>,
}

/// The boxes in `meta`.
fn tables(file: &[u8]) -> Option<&[u8]> {
    boxes::find(file, b"meta")?.get(4..)
}

/// The width of an item's number or of a count, which grows in a box's later versions.
fn width(is_wide: bool) -> usize {
    if is_wide { 4 } else { 2 }
}

fn locations(tables: &[u8]) -> Option<Vec<Location>> {
    let rest = &mut boxes::find(tables, b"iloc")?;
    let (version, widths) = (take_version(rest)?, take_number(rest, 2)? as usize);
    let [offset, length, base, index] = [12, 8, 4, 0].map(|shift| widths >> shift & 15);
    let (method, index) = if version == 0 { (0, 0) } else { (2, index) };
    let (mut locations, mut allowed) = (Vec::new(), MOST_EXTENTS);
    for _ in 0..take_number(rest, width(version == 2))? {
        let item = take_number(rest, width(version == 2))?;
        let method = take_number(rest, method).filter(|method| *method < 2)?;
        take_number(rest, 2).filter(|other_file| *other_file == 0)?;
        let (base, count) = (take_number(rest, base)?, take_number(rest, 2)?);
        allowed = allowed.checked_sub(count.max(1) as usize)?;
        let extent = |_| {
            take_number(rest, index)?;
            Some((take_number(rest, offset)?.checked_add(base)?, take_number(rest, length)?))
        };
        let extents = (0..count).map(extent).collect::<Option<_>>()?;
        locations.push(Location { item, is_inline: method == 1, extents });
    }
    Some(locations)
}

/// The `infe` boxes.
fn entries(tables: &[u8]) -> Option<&[u8]> {
    let mut rest = boxes::find(tables, b"iinf")?;
    let version = take_version(&mut rest)?;
    rest.get(width(version > 0)..)
}

/// An item's number, its type and what follows its name.
fn describe(mut entry: &[u8]) -> Option<(u64, &[u8], &[u8])> {
    let version = take_version(&mut entry).filter(|version| *version >= 2)?;
    let item = take_number(&mut entry, width(version > 2))?;
    let kind = &entry.split_off(..6)?[2..];
    take_string(&mut entry);
    Some((item, kind, entry))
}

pub(super) fn read(file: &[u8], found: &mut Found) {
    let Some(tables) = tables(file) else { return };
    let Some((entries, locations)) = entries(tables).zip(locations(tables)) else { return };
    let content = |item| {
        let location = locations.iter().find(|location| location.item == item)?;
        let data = if location.is_inline { boxes::find(tables, b"idat")? } else { file };
        let mut joined = Vec::new();
        for &(offset, length) in &location.extents {
            let extent = data.get(offset as usize..)?.get(..length as usize)?;
            joined.extend_from_slice(&extent[..extent.len().min(LONGEST_BLOCK - joined.len())]);
        }
        Some(joined)
    };
    for (item, kind, media_type) in boxes::each(entries).filter_map(|entry| describe(entry.body)) {
        let is_xmp = kind == b"mime" && media_type.starts_with(b"application/rdf+xml");
        if (is_xmp || kind == b"Exif") && found.takes_another() {
            match content(item) {
                Some(packet) if is_xmp => found.read_xmp(&packet),
                Some(payload) => found.read_exif(boxes::exif_in(&payload)),
                None => {}
            }
        }
    }
}

/// For a still picture whose data follows its tables. The new items go at the start of that data.
pub(super) fn attach(file: &[u8], gamut: Gamut, blocks: Blocks<'_>) -> Option<Vec<u8>> {
    let parts: Vec<_> = boxes::each(file).take(16).filter(|part| &part.name != b"free").collect();
    let [kind, meta, data] = parts[..] else { return None };
    (&meta.name == b"meta" && &data.name == b"mdat").then_some(())?;
    let exif = blocks.exif.map(|exif| [&[0; 4], exif].concat());
    let items = [(EXIF_ITEM, exif.as_deref()), (XMP_ITEM, blocks.xmp)];
    let items: Vec<_> = items.into_iter().filter_map(|(kind, it)| Some((kind, it?))).collect();

    let old_start = (data.body.as_ptr().addr() - file.as_ptr().addr()) as u64;
    let meta_for = |start| with_items(tables(file)?, &items, gamut, old_start, start);
    // Its length does not depend on the offsets in it.
    let meta = meta_for((kind.whole.len() + meta_for(0)?.len() + 8) as u64)?;
    let contents: Vec<_> = items.iter().map(|(_, content)| *content).chain([data.body]).collect();
    Some([kind.whole, &meta, &boxes::make(b"mdat", &contents)].concat())
}

/// The `meta` box for data that began at `old_start`, and is now to begin with `items` at `start`.
fn with_items(
    tables: &[u8],
    items: &[(&[u8], &[u8])],
    gamut: Gamut,
    old_start: u64,
    mut start: u64,
) -> Option<Vec<u8>> {
    let short = |number: u64| u16::try_from(number).ok().map(u16::to_be_bytes);
    let primary = boxes::find(tables, b"pitm")?.strip_prefix(&[0; 4])?;
    let (mut locations, mut entries) = (locations(tables)?, entries(tables)?.to_vec());
    let mut references = boxes::find(tables, b"iref").unwrap_or(&[0; 4]).to_vec();
    // Groups of items share their numbers, and a later version has wider ones.
    (boxes::find(tables, b"grpl").is_none() && references.first() == Some(&0)).then_some(())?;

    let added: u64 = items.iter().map(|(_, content)| content.len() as u64).sum();
    for location in locations.iter_mut().filter(|location| !location.is_inline) {
        for (offset, _) in &mut location.extents {
            *offset = offset.checked_sub(old_start)?.checked_add(start + added)?;
        }
    }
    let described = boxes::each(&entries).filter_map(|entry| describe(entry.body));
    let last = described.map(|(item, ..)| item).max()?;
    for (item, (kind, content)) in (last + 1..).zip(items) {
        entries.extend(boxes::make(b"infe", &[&[2, 0, 0, 0], &short(item)?, &[0; 2], kind]));
        references.extend(boxes::make(b"cdsc", &[&short(item)?, &[0, 1], primary]));
        let length = content.len() as u64;
        locations.push(Location { item, is_inline: false, extents: vec![(start, length)] });
        start += length;
    }

    // Version 1, with offsets and lengths of four bytes.
    let mut table = [&[1, 0, 0, 0, 0x44, 0][..], &short(locations.len() as u64)?].concat();
    for Location { item, is_inline, extents } in locations {
        for number in [item, is_inline.into(), 0, extents.len() as u64] {
            table.extend(short(number)?);
        }
        for number in extents.into_iter().flat_map(<[u64; 2]>::from) {
            table.extend(u32::try_from(number).ok()?.to_be_bytes());
        }
    }
    let mut body = vec![0; 4];
    for part in boxes::each(tables) {
        match &part.name {
            b"iloc" => body.extend(boxes::make(b"iloc", &[&table])),
            b"iinf" => {
                let count = short(boxes::each(&entries).count() as u64)?;
                body.extend(boxes::make(b"iinf", &[&[0; 4], &count, &entries]));
                if references.len() > 4 {
                    body.extend(boxes::make(b"iref", &[&references]));
                }
            }
            b"iref" => {}
            b"iprp" if gamut != Gamut::Srgb => body.extend(with_colour(part, primary, gamut)?),
            _ => body.extend(part.whole),
        }
    }
    Some(boxes::make(b"meta", &[&body]))
}

/// libavif has stated the colour space already. ravif knows only sRGB and states it in the
/// bitstream alone, which this property overrides.
fn with_colour(iprp: boxes::Part<'_>, primary: &[u8], gamut: Gamut) -> Option<Vec<u8>> {
    const SRGB_CURVE_BT601_FULL_RANGE: &[u8] = &[0, 13, 0, 6, 0x80];
    let properties = boxes::find(iprp.body, b"ipco")?;
    if boxes::find(properties, b"colr").is_some() {
        return Some(iprp.whole.to_vec());
    }
    let colour =
        boxes::make(b"colr", &[b"nclx", &[0, gamut.primaries()], SRGB_CURVE_BT601_FULL_RANGE]);
    // The primary item's list comes first: its number, a count, and a byte for each property.
    let (head, lists) = boxes::find(iprp.body, b"ipma")?.split_at_checked(8)?;
    let (count, rest) = lists.strip_prefix(primary)?.split_first()?;
    let (own, others) = rest.split_at_checked(usize::from(*count))?;
    let index = boxes::each(properties).count() as u8 + 1;
    let lists = boxes::make(b"ipma", &[head, primary, &[count + 1], own, &[index], others]);
    Some(boxes::make(b"iprp", &[&boxes::make(b"ipco", &[properties, &colour]), &lists]))
}
