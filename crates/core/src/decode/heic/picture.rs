//! What a HEIF file says of one picture: its tiles, the part that is shown, and its colour.

use std::collections::HashMap;
use std::sync::Arc;

use super::container::{Container, Fields};
use super::damaged;
use super::hevc::Configuration;
use super::parameters::{Sequence, Signal};
use crate::decode::planes::{BT601, Coding};
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::orientation::Orientation;
use crate::pixels::colour::Profile;

const MOST_TILES: usize = 1 << 14;
/// A picture may be a view of a view of a grid.
const MOST_DERIVATIONS: u32 = 4;
const ALPHA: [&[u8]; 2] =
    [b"urn:mpeg:hevc:2015:auxid:1\0", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha\0"];

pub(super) struct Tile<'a> {
    pub(super) item: u32,
    pub(super) configuration: Arc<Configuration<'a>>,
}

pub(super) struct Picture<'a> {
    /// Row by row. Never empty.
    pub(super) tiles: Vec<Tile<'a>>,
    pub(super) columns: u32,
    pub(super) tile_size: Size,
    /// The part of the joined tiles that is shown.
    pub(super) aperture: Rect,
    pub(super) orientation: Orientation,
    /// The item of this picture, and those that it is a view of.
    items: Vec<u32>,
    icc: Option<&'a [u8]>,
    signal: Option<Signal>,
}

impl<'a> Picture<'a> {
    pub(super) fn primary(container: &Container<'a>) -> Result<Self> {
        Self::read(container, container.primary, 0)
    }

    /// Its alpha, and whether the colour is multiplied by that. A photograph's other companions,
    /// such as its depth and its gain map, are left out.
    pub(super) fn alpha(&self, container: &Container<'a>) -> Result<Option<(Self, bool)>> {
        let is_alpha = |item| {
            let name = container.property(item, b"auxC").and_then(|fields| fields.0.get(4..));
            name.is_some_and(|name| ALPHA.iter().any(|urn| name.starts_with(urn)))
        };
        let is_ours = |item: &u32| self.items.contains(item);
        let mut companions = container.references(b"auxl");
        let Some((item, _)) = companions.find(|(it, of)| of.iter().any(is_ours) && is_alpha(*it))
        else {
            return Ok(None);
        };
        let mut alpha = Self::read(container, item, 0)?;
        let is_laid_out_alike = (alpha.tile_size, alpha.columns, alpha.tiles.len())
            == (self.tile_size, self.columns, self.tiles.len());
        if is_laid_out_alike && container.property(item, b"clap").is_none() {
            alpha.aperture = self.aperture;
        }
        Ok(Some((alpha, container.references(b"prem").any(|(from, _)| is_ours(&from)))))
    }

    fn read(container: &Container<'a>, item: u32, derivations: u32) -> Result<Self> {
        let inputs = container.references(b"dimg").find(|(from, _)| *from == item);
        let inputs = inputs.map_or(&[][..], |(_, to)| to);
        let mut picture = match (&container.kind(item)?, inputs) {
            (b"grid", _) => Self::grid(container, item, inputs)?,
            // A tone map's first input is the picture for a plain screen.
            (b"iden" | b"tmap", [base, ..]) if derivations < MOST_DERIVATIONS => {
                let base = Self::read(container, *base, derivations + 1)?;
                if container.kind(item)? == *b"tmap" {
                    return Ok(base);
                }
                base
            }
            _ => Self::of_tiles(container, &[item], 1)?,
        };
        picture.items.push(item);
        for (name, fields) in container.properties(item) {
            picture.apply(&name, fields).ok_or_else(|| damaged("a property is broken"))?;
        }
        Ok(picture)
    }

    fn grid(container: &Container<'a>, item: u32, inputs: &[u32]) -> Result<Self> {
        let layout = |mut fields: Fields<'_>| {
            let width = if fields.number(2)? & 1 == 0 { 2 } else { 4 };
            let (rows, columns) = (fields.small(1)? + 1, fields.small(1)? + 1);
            Some((Size::new(columns, rows), Size::new(fields.small(width)?, fields.small(width)?)))
        };
        let (count, size) = layout(Fields(&container.extents(item)?.concat()))
            .filter(|(count, _)| count.area() == inputs.len() as u64 && inputs.len() <= MOST_TILES)
            .ok_or_else(|| damaged("its grid lacks tiles or has too many"))?;
        let mut picture = Self::of_tiles(container, inputs, count.width)?;
        let (tile, (across, down)) = (picture.tile_size, picture.sequence().chroma_step());
        let splits_chroma = (count.width > 1 && tile.width % across != 0)
            || (count.height > 1 && tile.height % down != 0);
        if size.area() == 0 || !picture.aperture.contains(size.whole()) || splits_chroma {
            return Err(damaged("its tiles do not fit its grid"));
        }
        picture.aperture = size.whole();
        for (name, fields) in container.properties(inputs[0]).filter(|(name, _)| name == b"colr") {
            picture.apply(&name, fields);
        }
        Ok(picture)
    }

    fn of_tiles(container: &Container<'a>, items: &[u32], columns: u32) -> Result<Self> {
        let (mut tiles, mut known) = (Vec::<Tile<'_>>::new(), HashMap::new());
        let (mut tile_size, mut pieces) = (None, 0);
        for &item in items {
            let kind = container.kind(item)?;
            if kind != *b"hvc1" {
                let kind = kind.escape_ascii();
                return Err(Error::unsupported(format_args!("HEIF with a picture of type {kind}")));
            }
            pieces += container.extents(item)?.len();
            let record = container.property(item, b"hvcC");
            let record = record.ok_or_else(|| damaged("a picture lacks its parameters"))?.0;
            let configuration = match known.get(&record.as_ptr()) {
                Some(known) => Arc::clone(known),
                None => Arc::new(Configuration::read(record)?),
            };
            known.insert(record.as_ptr(), configuration.clone());
            // An encoder may pad a picture by more than its bitstream says.
            let visible = configuration.sequence.visible;
            let stated = container.property(item, b"ispe").and_then(stated_size);
            let size = stated.filter(|size| size.min(visible) == *size).unwrap_or(visible);
            let first = tiles.first().map_or(&configuration, |first| &first.configuration);
            if *tile_size.get_or_insert(size) != size
                || !first.sequence.is_laid_out_like(&configuration.sequence)
                || pieces > 16 * MOST_TILES
            {
                return Err(damaged("its tiles do not fit together"));
            }
            tiles.push(Tile { item, configuration });
        }
        let tile_size = tile_size.ok_or_else(|| damaged("it has no pixels"))?;
        let rows = tiles.len() as u32 / columns;
        Ok(Self {
            tiles,
            columns,
            tile_size,
            aperture: Size::new(tile_size.width * columns, tile_size.height * rows).whole(),
            orientation: Orientation::UPRIGHT,
            items: Vec::new(),
            icc: None,
            signal: None,
        })
    }

    /// The container's own transforms decide; a viewer ignores an orientation in the EXIF.
    fn apply(&mut self, property: &[u8; 4], mut fields: Fields<'a>) -> Option<()> {
        match property {
            b"irot" => {
                let anticlockwise = [1, 8, 3, 6][fields.number(1)? as usize & 3];
                self.orientation = self.orientation.then(Orientation::from_exif(anticlockwise));
            }
            b"imir" => {
                let sideways = fields.number(1)? & 1 == 1;
                self.orientation = self.orientation.then(Orientation::mirror(sideways, !sideways));
            }
            b"clap" => {
                let turned = self.orientation.size(self.aperture.size());
                let part = self.orientation.undo(clean_aperture(fields, turned)?, turned);
                self.aperture = part.size().at(self.aperture.x + part.x, self.aperture.y + part.y);
            }
            b"colr" => match &fields.name()? {
                b"prof" | b"rICC" => self.icc = Some(fields.0),
                b"nclx" => {
                    let mut code = || fields.number(2).map(|code| u8::try_from(code).unwrap_or(2));
                    let (primaries, transfer, matrix) = (code()?, code()?, code()?);
                    let full_range = fields.number(1)? >= 128;
                    self.signal = Some(Signal { primaries, transfer, matrix, full_range });
                }
                _ => {}
            },
            _ => {}
        }
        Some(())
    }

    pub(super) fn sequence(&self) -> &Sequence {
        &self.tiles[0].configuration.sequence
    }

    /// All the tiles as they are coded, with their padding.
    pub(super) fn coded_size(&self) -> Size {
        let (tile, rows) = (self.sequence().coded, self.tiles.len() as u32 / self.columns);
        Size::new(tile.width * self.columns, tile.height * rows)
    }

    /// The container's word counts before the bitstream's. Where both are silent the picture is
    /// in video range, which is HEVC's default and libheif's. `hpvcd` would take it for full.
    fn signal(&self) -> Signal {
        let unsaid = Signal { primaries: 2, transfer: 2, matrix: BT601, full_range: false };
        self.signal.or(self.sequence().signal).unwrap_or(unsaid)
    }

    pub(super) fn coding(&self) -> Coding {
        let (Signal { matrix, full_range, .. }, sequence) = (self.signal(), self.sequence());
        Coding { depth: sequence.depth, matrix, full_range, chroma_step: sequence.chroma_step() }
    }

    pub(super) fn profile(&self) -> Profile {
        let Signal { primaries, transfer, .. } = self.signal();
        match self.icc {
            Some(icc) => Profile::from_icc(Some(icc)),
            None => Profile::from_cicp(primaries, transfer),
        }
    }
}

fn stated_size(mut fields: Fields<'_>) -> Option<Size> {
    fields.take(4)?;
    Some(Size::new(fields.small(4)?, fields.small(4)?)).filter(|size| size.area() > 0)
}

/// The box gives a size, and how far its middle is from the picture's, as fractions.
fn clean_aperture(mut fields: Fields<'_>, whole: Size) -> Option<Rect> {
    let mut fraction = || {
        let (numerator, denominator) = (fields.small(4)? as i32, fields.small(4)?);
        (denominator > 0).then(|| f64::from(numerator) / f64::from(denominator))
    };
    let (width, height, right, down) = (fraction()?, fraction()?, fraction()?, fraction()?);
    let span = |length: f64, shift: f64, side: u32| {
        let length = (length.round() as u32).min(side);
        let start = (f64::from(side - length) / 2.0 + shift) as u32;
        (length > 0).then_some((start.min(side - length), length))
    };
    let ((x, width), (y, height)) =
        span(width, right, whole.width).zip(span(height, down, whole.height))?;
    Some(Rect { x, y, width, height })
}
