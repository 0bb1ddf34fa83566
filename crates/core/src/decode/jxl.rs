//! JPEG XL, through `jxl-oxide`, which also turns the picture upright.

use std::borrow::Cow;

use jxl_bitstream::Bitstream;
use jxl_oxide::{
    AllocTracker, EnumColourEncoding, ImageHeader, InitializeResult, JxlImage, RenderingIntent,
};
use jxl_oxide_common::Bundle;

use super::{Decoding, Frame, Reader, Sink, array_at};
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
/// A profile is decoded with the header, and may be 256 MiB in a few dozen bytes.
pub(super) const LONGEST_PROFILE: u64 = 1 << 20;
/// How much is read between two counts of the frames.
const PIECE: usize = 4096;

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::damaged("JPEG XL", error)
}

/// The picture without its container, whose metadata the decoder would inflate to any size.
fn codestream(bytes: &[u8]) -> Cow<'_, [u8]> {
    if bytes.starts_with(b"\xff\x0a") {
        return bytes.into();
    }
    let (mut rest, mut codestream) = (bytes, Vec::new());
    while let Some((length, name)) = array_at(rest, 0).zip(array_at::<4>(rest, 4)) {
        let (start, length) = match u32::from_be_bytes(length) {
            0 => (8, u64::MAX),
            1 => (16, array_at(rest, 8).map_or(0, u64::from_be_bytes)),
            length => (8, length.into()),
        };
        let (whole, after) = rest.split_at(length.min(rest.len() as u64) as usize);
        match (&name, whole.get(start..)) {
            (_, None) => break,
            (b"jxlc", Some(data)) | (b"jxlp", Some([_, _, _, _, data @ ..])) => {
                codestream.extend_from_slice(data)
            }
            _ => {}
        }
        rest = after;
    }
    codestream.into()
}

fn check_profile(codestream: &[u8]) -> Result<()> {
    let mut bits = Bitstream::new(codestream);
    let header = ImageHeader::parse(&mut bits, ()).map_err(damaged)?;
    if header.metadata.colour_encoding.want_icc()
        && bits.read_u64().map_err(damaged)? > LONGEST_PROFILE
    {
        return Err(Error::OverLimit(
            "the JPEG XL's colour profile passes the limit of 1 MiB".into(),
        ));
    }
    Ok(())
}

/// Reads the headers of all frames. `check` sees the image as it grows.
fn open(bytes: &[u8], budget: u64, check: impl Fn(&JxlImage) -> Result<()>) -> Result<JxlImage> {
    let budget = usize::try_from(budget + SLACK + 2 * bytes.len() as u64).unwrap_or(usize::MAX);
    let codestream = codestream(bytes);
    check_profile(&codestream)?;
    let mut unread =
        JxlImage::builder().alloc_tracker(AllocTracker::with_limit(budget)).build_uninit();
    let mut rest = &codestream[..];
    let mut image = loop {
        // Each attempt starts from the beginning, so the pieces double.
        let length = (codestream.len() - rest.len()).max(PIECE).min(rest.len());
        let piece = rest.split_off(..length).filter(|piece| !piece.is_empty());
        unread.feed_bytes(piece.ok_or_else(|| Error::cut_short("JPEG XL"))?).map_err(damaged)?;
        match unread.try_init().map_err(damaged)? {
            InitializeResult::NeedMoreData(more) => unread = more,
            InitializeResult::Initialized(image) => break image,
        }
    };
    for piece in rest.chunks(PIECE) {
        if image.is_loading_done() {
            break;
        }
        check(&image)?;
        image.feed_bytes(piece).map_err(damaged)?;
    }
    image.finalize().map_err(damaged)?;
    Ok(image)
}

fn probe(bytes: &[u8], limits: &Limits) -> Result<Header> {
    /// Layers and references, which are not shown by themselves.
    const PARTS_PER_FRAME: usize = 4;
    let image = open(bytes, 0, |image| {
        let frames = image.num_loaded_keyframes().max(image.num_loaded_frames() / PARTS_PER_FRAME);
        match frames <= limits.most_listed_frames() as usize {
            true => Ok(()),
            false => Err(limits.too_many_frames()),
        }
    })?;
    let size = Size::new(image.width(), image.height());
    let frames = u32::try_from(image.num_loaded_keyframes()).unwrap_or(u32::MAX);
    limits.check_sides(size)?;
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
        decoder_bytes: size.area() * BYTES_PER_PIXEL,
        ..Header::new(Kind::JpegXl, size)
    })
}

fn decode(bytes: &[u8], header: &Header, count: u32, sink: Sink<'_>) -> Result<()> {
    let mut image = open(bytes, 2 * header.decoder_bytes_for(count), |_| Ok(()))?;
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
        let (raster, profile) =
            hdr.as_ref().unwrap_or(&Profile::Srgb).narrow(size, channels, &samples);
        let raster = match raster.layout {
            Layout::Rgba if premultiplied => {
                Raster { layout: Layout::Premultiplied, ..raster }.straight()
            }
            _ => raster,
        };
        let delay_ms = (f64::from(render.duration()) * ms_per_tick).round() as u32;
        sink(Frame { delay_ms, ..Frame::new(raster, profile) })?;
    }
    Ok(())
}
