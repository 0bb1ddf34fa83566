//! Resizing a screenshot or a drawing while it inflates.
//!
//! Such a file inflates so quickly that finding memory for all its pixels costs as much again, and
//! they would push out those of several photographs, which are dear to decode.

use std::sync::Arc;

use super::{open, profile};
use crate::decode::part::{DecodedPart, Demand, Pixels};
use crate::model::header::Header;
use crate::model::raster::Layout;
use crate::pixels::bands::{BAND_BYTES, resize_in_bands};
use crate::pixels::channels::premultiply;

/// A photograph inflates to two or three times its length.
const LEAST_INFLATION: u64 = 8;

/// `None` for any other file, and for a flawed one, which the usual way mends or refuses.
pub(super) fn decode(bytes: &[u8], header: &Header, demand: &Demand) -> Option<DecodedPart> {
    let size = demand.resized_to.filter(|size| size.area() * 2 <= header.size.area())?;
    let mut reader = open(bytes).ok()?;
    let layout = match reader.output_color_type() {
        (png::ColorType::Grayscale, png::BitDepth::Eight) => Layout::Grey,
        (png::ColorType::Rgb, png::BitDepth::Eight) => Layout::Rgb,
        (png::ColorType::Rgba, png::BitDepth::Eight) => Layout::Premultiplied,
        _ => return None,
    };
    let (info, inflated) = (reader.info(), header.size.area() * layout.channels() as u64);
    let is_plain = !info.interlaced && info.animation_control.is_none() && !header.open_ended;
    if !is_plain || inflated < (bytes.len() as u64 * LEAST_INFLATION).max(2 * BAND_BYTES as u64) {
        return None;
    }
    let profile = Arc::new(profile(info));
    let raster = resize_in_bands(header.size.width, layout, demand.window, size, |row| {
        reader.read_row(row).ok()??;
        if layout == Layout::Premultiplied {
            premultiply(row);
        }
        Some(())
    })?;
    // A file is damaged or not whatever part of it is asked for.
    while reader.next_row().ok()?.is_some() {}
    let scale = f64::from(size.width) / f64::from(demand.window.width);
    let pixels = Pixels::Resized(raster);
    Some(DecodedPart { pixels, profile, covers: demand.window, scale, mended: false })
}
