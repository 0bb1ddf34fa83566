//! Decoding with libjpeg-turbo, at the scale and in the form that a render needs.

use super::extent::Extent;
use super::{Attempt, Input, uninvert_inks};
use crate::decode::part::{DecodedPart, Demand, Pixels};
use crate::ffi::turbojpeg::Decompressor;
use crate::model::error::{Error, Result};
use crate::model::raster::Layout;
use crate::plan::scale::jpeg_eighths_for;

pub(super) fn decode(input: &Input<'_>, demand: &Demand) -> Result<Attempt> {
    let (jpeg, file, profile) = (input.jpeg, input.file(), input.profile.clone());
    let eighths = jpeg_eighths_for(demand.scale);
    let decompressor = Decompressor::open(&file, eighths, input.is_cut)?;
    if decompressor.size() != jpeg.size {
        return Err(Error::damaged("JPEG", "its frame header is broken"));
    }
    let scale = f64::from(eighths) / 8.0;
    let attempt = |pixels, covers| Attempt {
        part: DecodedPart { pixels, profile, covers, scale, mended: false },
        is_sure: !decompressor.has_warned(),
    };
    let Extent { part, planes } = Extent::of(jpeg, demand);
    if let Some((across, down)) = planes
        && decompressor.is_ycbcr()
    {
        let chroma_step = (across.into(), down.into());
        let pixels = Pixels::Planar { planes: decompressor.planes()?, chroma_step };
        return Ok(attempt(pixels, jpeg.size.whole()));
    }
    let layout = match jpeg.components.len() {
        1 => Layout::Grey,
        3 => Layout::Rgb,
        _ => Layout::Cmyk,
    };
    let mut raster = decompressor.packed(layout, part)?;
    if layout == Layout::Cmyk {
        uninvert_inks(&mut raster.data);
    }
    Ok(attempt(Pixels::Packed(raster), part))
}
