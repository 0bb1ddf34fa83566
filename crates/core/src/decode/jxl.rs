//! JPEG XL, through `jxl-oxide`, which also turns the picture upright.

use std::sync::Arc;

use jxl_oxide::{AllocTracker, EnumColourEncoding, JxlImage, RenderingIntent};

use super::{Decoding, Frame, Reader, Sink};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::raster::{Layout, Raster};
use crate::pixels::colour::Profile;

pub(super) const READER: Reader =
    Reader { probe, decoding: Decoding::Frames(decode), without_metadata: |_, _| None };

/// Several planes of floats, for the coefficients, the filters and the result.
const BYTES_PER_PIXEL: u64 = 40;
/// Allowed on top of the estimate before a file is taken for a bomb.
const SLACK: u64 = 64 << 20;

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::damaged("JPEG XL", error)
}

fn open(bytes: &[u8], budget: u64) -> Result<JxlImage> {
    let budget = usize::try_from(budget + SLACK + 2 * bytes.len() as u64).unwrap_or(usize::MAX);
    JxlImage::builder().alloc_tracker(AllocTracker::with_limit(budget)).read(bytes).map_err(damaged)
}

fn probe(bytes: &[u8], limits: &Limits) -> Result<Header> {
    let image = open(bytes, 0)?;
    let size = Size::new(image.width(), image.height());
    let frames = u32::try_from(image.num_loaded_keyframes()).unwrap_or(u32::MAX);
    limits.check_source(size, frames.max(1))?;
    if !image.is_loading_done() {
        return Err(Error::cut_short("JPEG XL"));
    }
    Ok(Header {
        alpha: image.pixel_format().has_alpha(),
        frames,
        plays: image
            .image_header()
            .metadata
            .animation
            .as_ref()
            .map_or(1, |animation| animation.num_loops),
        // The decoder keeps the frames it has rendered.
        decoder_bytes: size.area() * (BYTES_PER_PIXEL + 16 * u64::from(frames)),
        ..Header::new(Kind::JpegXl, size)
    })
}

fn decode(bytes: &[u8], header: &Header, count: u32, sink: Sink<'_>) -> Result<()> {
    let mut image = open(bytes, 2 * header.decoder_bytes)?;
    let hdr = image
        .hdr_type()
        .and(image.rendered_cicp())
        .map(|[primaries, transfer, ..]| Profile::from_cicp(primaries, transfer));
    if hdr.is_none() {
        image.request_color_encoding(match image.pixel_format().is_grayscale() {
            true => EnumColourEncoding::gray_srgb(RenderingIntent::Relative),
            false => EnumColourEncoding::srgb(RenderingIntent::Relative),
        });
    }
    let metadata = &image.image_header().metadata;
    let premultiplied =
        metadata.ec_info.iter().find_map(|channel| channel.alpha_associated()) == Some(true);
    let ms_per_tick = metadata.animation.as_ref().map_or(0.0, |animation| {
        1000.0 * f64::from(animation.tps_denominator) / f64::from(animation.tps_numerator)
    });
    let srgb = Arc::new(Profile::Srgb);
    for index in 0..count as usize {
        let render = image.render_frame(index).map_err(damaged)?;
        let mut stream = render.stream();
        let (size, channels) =
            (Size::new(stream.width(), stream.height()), stream.channels() as usize);
        if channels > 4 || image.pixel_format().has_black() {
            return Err(Error::unsupported("JPEG XL in CMYK"));
        }
        let mut samples = vec![0u16; size.area() as usize * channels];
        stream.write_to_buffer(&mut samples);
        let raster = hdr.as_ref().unwrap_or(&srgb).narrow_to_srgb(size, channels, &samples);
        let raster = match raster.layout {
            Layout::Rgba if premultiplied => {
                Raster { layout: Layout::Premultiplied, ..raster }.straight()
            }
            _ => raster,
        };
        let delay_ms = (f64::from(render.duration()) * ms_per_tick).round() as u32;
        sink(Frame { raster, profile: srgb.clone(), delay_ms })?;
    }
    Ok(())
}
