//! The pictures on a page, checked before the renderer decodes them.

use std::borrow::Cow;

use super::codecs::{jbig2_fits, jpeg_fits, jpeg2000_fits};
use super::damaged;
use super::document::Document;
use super::filters::{self, Coding, Filter, either};
use super::value::{Dict, Value};
use crate::model::error::Result;
use crate::model::geometry::Size;

const LONGEST_SIDE: u32 = u16::MAX as u32;
/// All that decides how a picture looks, but for its size and its coding.
const LOOKS: [&str; 16] = [
    "BitsPerComponent",
    "BPC",
    "ColorSpace",
    "CS",
    "Decode",
    "D",
    "ImageMask",
    "IM",
    "Interpolate",
    "I",
    "Mask",
    "SMask",
    "SMaskInData",
    "Matte",
    "OC",
    "Intent",
];

pub(super) struct Picture {
    pub(super) size: Size,
    bits: u32,
    /// A guess where the colour space is not a device's.
    channels: u64,
    filters: Vec<Filter>,
    looks: Dict,
}

/// A picture with at most one coding left, under which it is no larger than it says.
pub(super) struct Checked<'a> {
    /// Without the coding.
    pub(super) dict: Dict,
    pub(super) data: Cow<'a, [u8]>,
    pub(super) filter: Option<Filter>,
}

impl Picture {
    /// `None` for any other stream.
    pub(super) fn of(document: &Document<'_>, dict: &Dict) -> Result<Option<Self>> {
        let get = |keys| either(document, dict, keys);
        let sides = get(["Width", "W"])?.count().zip(get(["Height", "H"])?.count());
        let Some((width, height)) = sides.filter(|_| !dict.get("Subtype").is("Form")) else {
            return Ok(None);
        };
        let (size, space) = (Size::new(width, height), get(["ColorSpace", "CS"])?);
        let is_stencil = matches!(get(["ImageMask", "IM"])?, Value::Bool(true));
        let channels = match space.items().first().and_then(Value::as_name) {
            _ if is_stencil => 1,
            Some(b"DeviceGray" | b"G" | b"CalGray" | b"Indexed" | b"I" | b"Separation") => 1,
            Some(b"DeviceCMYK" | b"CMYK" | b"DeviceN") => 4,
            _ => 3,
        };
        let bits = get(["BitsPerComponent", "BPC"])?.count().filter(|_| !is_stencil);
        Ok(Some(Self {
            size,
            bits: bits.unwrap_or(if is_stencil { 1 } else { 8 }).clamp(1, 16),
            channels,
            filters: filters::list(document, dict)?,
            looks: dict.only(&LOOKS),
        }))
    }

    /// The length of its samples, if its colour space is a device's.
    pub(super) fn plain_bytes(&self) -> u64 {
        let row = (u64::from(self.size.width) * self.channels * u64::from(self.bits)).div_ceil(8);
        row.saturating_mul(self.size.height.into())
    }

    pub(super) fn is_coded(&self) -> bool {
        !self.filters.is_empty()
    }

    fn codec(&self) -> Option<Coding> {
        self.filters.iter().map(|filter| filter.coding).find(|coding| coding.is_for_pictures())
    }

    fn is_only_deflated(&self) -> bool {
        matches!(&self.filters[..], [only] if only.coding == Coding::Flate)
    }

    /// The length that it will have once it is checked.
    pub(super) fn kept_bytes(&self, stored: u64) -> u64 {
        let stays_coded = self.codec().is_some() || self.is_only_deflated();
        if stays_coded { stored } else { self.plain_bytes() }
    }

    /// The memory that the renderer takes to decode it.
    pub(super) fn decoding_bytes(&self) -> u64 {
        self.size.area().saturating_mul(match self.codec() {
            Some(Coding::Jpeg2000) => 10 * self.channels,
            _ if self.bits > 8 => 8 * self.channels,
            _ => 4 * self.channels,
        })
    }

    pub(super) fn check<'a>(
        &self,
        document: &Document<'_>,
        stored: &'a [u8],
    ) -> Result<Checked<'a>> {
        let (purse, size) = (document.purse, self.size);
        if size.longest() > LONGEST_SIDE {
            return Err(damaged("a picture in it is too wide or too high"));
        }
        purse.reserve(self.decoding_bytes())?;
        let most = (32 * size.area() + (1 << 16)).min(purse.bytes_left() / 3);
        let sound = self.is_only_deflated().then(|| filters::inflated_size(stored, most)).flatten();
        let (data, filter) = match sound {
            Some(_) => (stored.into(), self.filters.first().cloned()),
            None => filters::undo(stored, &self.filters, purse)?,
        };
        let length = sound.unwrap_or(data.len() as u64);
        purse.work(length as usize / 8)?;
        if self.codec().is_none() {
            // Samples of another depth are first spread to 16 bits.
            purse.reserve(
                length * (3 + if self.bits == 8 { 0 } else { 16 / u64::from(self.bits) }),
            )?;
        }
        // A codec may pad to its blocks, and writers are careless.
        let most = 2 * size.area() + (1 << 16);
        let fits = match filter.as_ref().map(|filter| (filter.coding, filter)) {
            Some((Coding::Jpeg, _)) => jpeg_fits(&data, most),
            Some((Coding::Jpeg2000, _)) => jpeg2000_fits(&data, most),
            Some((Coding::Jbig2, filter)) => {
                let globals = match document.resolve(&filter.globals)? {
                    Value::Stream(dict, start) => document.data(&dict, start)?,
                    _ => Cow::default(),
                };
                jbig2_fits(&data, most) && jbig2_fits(&globals, most)
            }
            Some((Coding::Fax, filter)) => {
                let columns = filter.parameters.get("Columns").count().unwrap_or(1728);
                Size::new(columns, size.height).area() <= most + (4 << 20)
            }
            _ => true,
        };
        if !fits {
            return Err(damaged("a picture in it is broken, or larger than it says"));
        }
        let [width, height] = [size.width, size.height].map(|side| Value::Number(side.into()));
        let bits = self.looks.has("BitsPerComponent") || self.looks.has("BPC");
        let bits = if bits { Value::Number(self.bits.into()) } else { Value::Null };
        let dict = self.looks.with([
            ("Width", width),
            ("Height", height),
            ("BitsPerComponent", bits),
            ("BPC", Value::Null),
        ]);
        Ok(Checked { dict, data, filter })
    }
}
