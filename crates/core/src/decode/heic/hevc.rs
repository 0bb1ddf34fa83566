//! Decoding one coded picture with `hpvcd`.
//!
//! Its own reading of a file leaves a damaged tile black, drops a grid's crop and a tiled alpha, and
//! cannot be stopped. So it is given each tile as a file of its own, with only what was checked here.

use hpvcd::{DecodeError, Decoder, HeicSettings, ParseLimits, YuvBuffer};

use super::bits::Bits;
use super::container::Fields;
use super::damaged;
use super::parameters::{PictureSet, Sequence, check_slice, slice_start, unit_type};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;

const SEQUENCE_SET: u8 = 33;
const PICTURE_SET: u8 = 34;
/// A slice may run on to the end of its picture, and nothing stops the decoder within one.
const MOST_SLICED_PIXELS: u64 = 1 << 30;
const MOST_SLICES: usize = 600;

/// An `hvcC` property.
pub(super) struct Configuration<'a> {
    pub(super) sequence: Sequence,
    sequence_unit: &'a [u8],
    picture_units: Vec<&'a [u8]>,
    /// The bytes of the length before each NAL unit.
    length_width: usize,
}

impl<'a> Configuration<'a> {
    pub(super) fn read(record: &'a [u8]) -> Result<Self> {
        let this =
            Self::parse(Fields(record)).ok_or_else(|| damaged("its parameters are broken"))?;
        let coded = this.sequence.coded;
        if !this.sequence.is_supported {
            return Err(Error::unsupported("HEIC of this depth or layout"));
        }
        if coded.longest() > ParseLimits::DEFAULT_MAX_DIMENSION
            || coded.area() > ParseLimits::DEFAULT_MAX_PIXELS
        {
            return Err(Error::OverLimit(format!(
                "the HEIC has a tile of {coded}, over the decoder's limit of 16384 pixels a side \
                 and 67 million in all"
            )));
        }
        Ok(this)
    }

    fn parse(mut fields: Fields<'a>) -> Option<Self> {
        let length_width = usize::from(fields.take(22)?[21] & 3) + 1;
        let mut units = Vec::new();
        for _ in 0..fields.number(1)? {
            fields.take(1)?;
            for _ in 0..fields.number(2).filter(|count| *count <= 64)? {
                units.push(next_unit(&mut fields, 2)?);
            }
        }
        units.retain(|unit| is_base_layer(unit));
        let sequence_unit = *units.iter().find(|unit| unit_type(unit) == SEQUENCE_SET)?;
        units.retain(|unit| unit_type(unit) == PICTURE_SET);
        let sequence = Sequence::read(sequence_unit)?;
        Some(Self { sequence, sequence_unit, picture_units: units, length_width })
    }

    /// The picture parameter set and the slices of the one picture in `data`.
    fn units<'b>(&'b self, data: &'b [u8]) -> Option<(&'b [u8], Vec<&'b [u8]>)> {
        let (mut fields, mut sets, mut slices) = (Fields(data), self.picture_units.clone(), vec![]);
        while !fields.0.is_empty() {
            let unit = next_unit(&mut fields, self.length_width)?;
            match unit_type(unit) {
                _ if !is_base_layer(unit) => {}
                0..=9 | 16..=21 => slices.push(unit),
                PICTURE_SET if unit.len() <= u16::MAX.into() => sets.push(unit),
                _ => {}
            }
            let pixels = slices.len() as u64 * self.sequence.coded.area();
            (slices.len().max(sets.len()) <= MOST_SLICES && pixels <= MOST_SLICED_PIXELS)
                .then_some(())?;
        }
        let first = slices.first()?;
        let (_, id) = slice_start(first, &mut Bits::of(first))?;
        let (set_unit, set) = (sets.into_iter().rev())
            .find_map(|unit| Some((unit, PictureSet::read(unit).filter(|set| set.id == id)?)))?;
        slices.iter().try_for_each(|slice| check_slice(slice, &self.sequence, &set))?;
        Some((set_unit, slices))
    }

    /// The top left `size` of the picture in `data`.
    pub(super) fn decode(&self, decoder: &Decoder, data: &[u8], size: Size) -> Result<YuvBuffer> {
        let (picture_unit, slices) =
            self.units(data).ok_or_else(|| damaged("a tile is not one whole intra picture"))?;
        let mut record = [&[0; 21][..], &[3, 2]].concat();
        for unit in [self.sequence_unit, picture_unit] {
            let length = (unit.len() as u16).to_be_bytes();
            record.extend([&[unit_type(unit), 0, 1][..], &length, unit].concat());
        }
        match decoder.decode_yuv(&lone_file(&record, size, &slices)) {
            Ok(decoded) => Ok(decoded.planes),
            Err(DecodeError::Unsupported(_)) => Err(Error::unsupported("this kind of HEIC")),
            Err(error) => Err(damaged(error)),
        }
    }
}

/// It works on the caller's thread.
pub(super) fn new_decoder() -> Decoder {
    Decoder::from_settings(HeicSettings::new().with_threads(1).primary_only())
}

fn next_unit<'a>(fields: &mut Fields<'a>, length_width: usize) -> Option<&'a [u8]> {
    let length = fields.small(length_width).filter(|length| *length >= 2)?;
    fields.take(length as usize)
}

fn is_base_layer(unit: &[u8]) -> bool {
    unit[0] & 1 == 0 && unit[1] >> 3 == 0
}

/// A HEIF file whose one item is these slices.
fn lone_file(record: &[u8], size: Size, slices: &[&[u8]]) -> Vec<u8> {
    let words =
        |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>();
    let boxed = |name: &[u8; 4], parts: &[&[u8]]| {
        let payload = parts.concat();
        [&words(&[payload.len() as u32 + 8])[..], name, &payload].concat()
    };
    let mut file = boxed(b"ftyp", &[b"heic\0\0\0\0mif1"]);
    let (start, length) = (file.len() + 8, slices.iter().map(|it| 4 + it.len()).sum::<usize>());
    file.reserve(length + record.len() + 256);
    file.extend([&words(&[length as u32 + 8])[..], b"mdat"].concat());
    for slice in slices {
        file.extend((slice.len() as u32).to_be_bytes());
        file.extend_from_slice(slice);
    }
    let extent = words(&[start as u32, length as u32]);
    let locations = boxed(b"iloc", &[b"\0\0\0\0\x44\0\0\x01\0\x01\0\0\0\x01", &extent]);
    let size = boxed(b"ispe", &[&words(&[0, size.width, size.height])]);
    let properties = boxed(b"ipco", &[&boxed(b"hvcC", &[record]), &size]);
    let associations = boxed(b"ipma", &[&words(&[0, 1]), b"\0\x01\x02\x81\x02"]);
    let properties = boxed(b"iprp", &[&properties, &associations]);
    let primary = boxed(b"pitm", &[b"\0\0\0\0\0\x01"]);
    file.extend(boxed(b"meta", &[&[0; 4], &primary, &locations, &properties]));
    file
}
