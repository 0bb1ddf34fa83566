//! The items of a HEIF file (ISO/IEC 23008-12): their kinds, properties, references and data.

use std::collections::HashMap;

use super::damaged;
use crate::model::error::{Error, Result};

/// The index of a 200 MP photograph takes a fiftieth of this.
pub(in crate::decode) const LONGEST_INDEX: usize = 4 << 20;

pub(super) type Name = [u8; 4];

/// Big-endian fields, read in turn.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a>(pub(super) &'a [u8]);

impl<'a> Fields<'a> {
    pub(super) fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    pub(super) fn number(&mut self, width: usize) -> Option<u64> {
        Some(self.take(width)?.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)))
    }

    /// For up to four bytes.
    pub(super) fn small(&mut self, width: usize) -> Option<u32> {
        self.number(width).map(|number| number as u32)
    }

    pub(super) fn name(&mut self) -> Option<Name> {
        self.take(4)?.try_into().ok()
    }

    /// A full box's version and flags.
    fn version(&mut self) -> Option<(u32, u32)> {
        self.small(1).zip(self.small(3))
    }

    /// The whole boxes that follow.
    fn boxes(mut self) -> impl Iterator<Item = (Name, Self)> {
        std::iter::from_fn(move || {
            let (length, name) = (self.number(4)?, self.name()?);
            let length = match length {
                0 => self.0.len() as u64,
                1 => self.number(8)?.checked_sub(16)?,
                _ => length.checked_sub(8)?,
            };
            Some((name, Self(self.take(usize::try_from(length).ok()?)?)))
        })
    }
}

struct Location<'a> {
    /// What the offsets count from.
    base: Option<&'a [u8]>,
    /// Of each extent's index, offset and length.
    widths: [usize; 3],
    count: u32,
    extents: Fields<'a>,
}

#[derive(Default)]
pub(super) struct Container<'a> {
    pub(super) primary: u32,
    kinds: HashMap<u32, Name>,
    locations: HashMap<u32, Location<'a>>,
    properties: Vec<(Name, Fields<'a>)>,
    /// Each item's properties, counted from 1.
    associations: HashMap<u32, Vec<u16>>,
    references: Vec<(Name, u32, Vec<u32>)>,
}

impl<'a> Container<'a> {
    pub(super) fn read(file: &'a [u8]) -> Result<Self> {
        let find = |wanted: &Name| Fields(file).boxes().find(|(name, _)| name == wanted);
        match find(b"meta") {
            Some((_, meta)) if meta.0.len() > LONGEST_INDEX => {
                Err(damaged("its index is too long"))
            }
            Some((_, meta)) => {
                Self::index(file, meta).ok_or_else(|| damaged("its index is broken"))
            }
            None if find(b"moov").is_some() => Err(Error::unsupported("a HEIF sequence")),
            None => Err(Error::cut_short("HEIC")),
        }
    }

    fn index(file: &'a [u8], mut meta: Fields<'a>) -> Option<Self> {
        meta.version()?;
        let find = |wanted: &Name| meta.boxes().find(|(name, _)| name == wanted).map(|it| it.1);
        let mut this = Self::default();
        let mut primary = find(b"pitm")?;
        let (version, _) = primary.version()?;
        this.primary = primary.small(id_width(version > 0))?;
        this.read_kinds(find(b"iinf")?)?;
        this.read_locations(find(b"iloc")?, [Some(file), find(b"idat").map(|data| data.0)])?;
        for (name, fields) in find(b"iprp")?.boxes() {
            match &name {
                b"ipco" => this.properties.extend(fields.boxes()),
                b"ipma" => this.read_associations(fields)?,
                _ => {}
            }
        }
        find(b"iref").map_or(Some(()), |fields| this.read_references(fields))?;
        Some(this)
    }

    fn read_kinds(&mut self, mut fields: Fields<'a>) -> Option<()> {
        let (version, _) = fields.version()?;
        fields.take(id_width(version > 0))?;
        for (_, mut entry) in fields.boxes() {
            if let (version @ 2.., _) = entry.version()? {
                let (id, _protection) = (entry.small(id_width(version > 2))?, entry.take(2)?);
                self.kinds.insert(id, entry.name()?);
            }
        }
        Some(())
    }

    /// `origins` are what each method of construction counts from.
    fn read_locations(
        &mut self,
        mut fields: Fields<'a>,
        origins: [Option<&'a [u8]>; 2],
    ) -> Option<()> {
        let ((version, _), widths) = (fields.version()?, fields.number(2)? as usize);
        let [offset, length, base, index] = [12, 8, 4, 0].map(|shift| widths >> shift & 15);
        let widths = [if version > 0 { index } else { 0 }, offset, length];
        for _ in 0..fields.number(id_width(version > 1))? {
            let id = fields.small(id_width(version > 1))?;
            let method = if version > 0 { fields.number(2)? & 15 } else { 0 };
            let is_in_this_file = fields.number(2)? == 0;
            let (base, count) = (usize::try_from(fields.number(base)?).ok()?, fields.small(2)?);
            let origin = origins.get(method as usize).filter(|_| is_in_this_file);
            let base = origin.and_then(|origin| (*origin)?.get(base..));
            let extents = Fields(fields.take(count as usize * widths.iter().sum::<usize>())?);
            self.locations.insert(id, Location { base, widths, count, extents });
        }
        Some(())
    }

    fn read_associations(&mut self, mut fields: Fields<'a>) -> Option<()> {
        let (version, flags) = fields.version()?;
        let (width, mask) = if flags & 1 == 0 { (1, 0x7f) } else { (2, 0x7fff) };
        for _ in 0..fields.number(4)? {
            let id = fields.small(id_width(version > 0))?;
            let indices = (0..fields.number(1)?).map(|_| Some(fields.small(width)? as u16 & mask));
            self.associations.insert(id, indices.collect::<Option<_>>()?);
        }
        Some(())
    }

    fn read_references(&mut self, mut fields: Fields<'a>) -> Option<()> {
        let width = id_width(fields.version()?.0 > 0);
        for (name, mut reference) in fields.boxes() {
            let from = reference.small(width)?;
            let to = (0..reference.number(2)?).map(|_| reference.small(width));
            self.references.push((name, from, to.collect::<Option<_>>()?));
        }
        Some(())
    }

    pub(super) fn kind(&self, item: u32) -> Result<Name> {
        self.kinds.get(&item).copied().ok_or_else(|| damaged("a picture is missing"))
    }

    /// In the order in which they apply.
    pub(super) fn properties(&self, item: u32) -> impl Iterator<Item = (Name, Fields<'a>)> {
        let indices = self.associations.get(&item).into_iter().flatten();
        indices
            .filter_map(|index| self.properties.get(usize::from(*index).checked_sub(1)?))
            .copied()
    }

    pub(super) fn property(&self, item: u32, wanted: &Name) -> Option<Fields<'a>> {
        self.properties(item).find(|(name, _)| name == wanted).map(|(_, fields)| fields)
    }

    /// Each item that has references of this kind, with their targets.
    pub(super) fn references(&self, kind: &Name) -> impl Iterator<Item = (u32, &[u32])> {
        let of_kind = self.references.iter().filter(move |(name, ..)| name == kind);
        of_kind.map(|(_, from, to)| (*from, &to[..]))
    }

    /// The pieces of an item's data.
    pub(super) fn extents(&self, item: u32) -> Result<Vec<&'a [u8]>> {
        let location = self.locations.get(&item).ok_or_else(|| damaged("a picture has no data"))?;
        let Location { base, widths: [index, offset, length], count, mut extents } = *location;
        let mut room = base.map_or(0, <[u8]>::len);
        let extent = |_| {
            extents.take(index)?;
            let rest = base?.get(usize::try_from(extents.number(offset)?).ok()?..)?;
            let piece = match usize::try_from(extents.number(length)?).ok()? {
                0 => rest,
                length => rest.get(..length)?,
            };
            // Pieces that overlap could add up to far more than the file.
            room = room.checked_sub(piece.len()).filter(|_| !piece.is_empty())?;
            Some(piece)
        };
        (0..count).map(extent).collect::<Option<_>>().ok_or_else(|| Error::cut_short("HEIC"))
    }
}

fn id_width(is_wide: bool) -> usize {
    if is_wide { 4 } else { 2 }
}
