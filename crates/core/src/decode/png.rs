//! PNG and APNG.

use std::io::Cursor;
use std::sync::Arc;

use png::{BitDepth, BlendOp, DisposeOp, Info, Transformations};

use super::canvas::{Canvas, Disposal, Patch};
use super::ifd::exif_orientation;
use super::{Decoding, Frame, Reader, Sink, array_at};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::raster::Raster;
use crate::pixels::colour::Profile;

pub(super) const READER: Reader = Reader {
    probe,
    decoding: Decoding::Frames(decode),
    without_metadata: |bytes, _| without_metadata(bytes),
};

const SIGNATURE_LENGTH: usize = 8;
const END: &[u8] = b"\0\0\0\0IEND\xae\x42\x60\x82";

struct Chunk<'a> {
    name: [u8; 4],
    data: &'a [u8],
    whole: &'a [u8],
}

/// The whole chunks before the end marker.
fn chunks(bytes: &[u8]) -> impl Iterator<Item = Chunk<'_>> {
    let mut rest = &bytes[SIGNATURE_LENGTH..];
    std::iter::from_fn(move || {
        let length = u32::from_be_bytes(array_at(rest, 0)?) as usize;
        let whole = rest.split_off(..length.checked_add(12)?)?;
        Some(Chunk { name: array_at(whole, 4)?, data: &whole[8..8 + length], whole })
    })
    .take_while(|chunk| &chunk.name != b"IEND")
}

fn damaged(error: png::DecodingError) -> Error {
    match error {
        png::DecodingError::IoError(_) => Error::cut_short("PNG"),
        other => Error::damaged("PNG", other),
    }
}

/// The memory allowed for the chunks beside the pixels. A profile that would inflate to more is
/// ignored.
pub(super) fn most_metadata(bytes: &[u8]) -> usize {
    (2 << 20) + (2 * bytes.len()).min(4 << 20)
}

fn open(bytes: &[u8]) -> Result<png::Reader<Cursor<&[u8]>>> {
    let mut decoder = png::Decoder::new_with_limits(
        Cursor::new(bytes),
        png::Limits { bytes: most_metadata(bytes) },
    );
    decoder.set_ignore_text_chunk(true);
    decoder.set_transformations(Transformations::EXPAND);
    decoder.read_info().map_err(damaged)
}

fn probe(bytes: &[u8], limits: &Limits) -> Result<Header> {
    if let (Some(width), Some(height)) = (array_at(bytes, 16), array_at(bytes, 20)) {
        limits.check_source(Size::new(u32::from_be_bytes(width), u32::from_be_bytes(height)), 1)?;
    }
    let reader = open(bytes)?;
    let info = reader.info();
    let mut header = Header::new(Kind::Png, Size::new(info.width, info.height));
    let (mut walked, mut frames_present) = (SIGNATURE_LENGTH, 0);
    for chunk in chunks(bytes) {
        walked += chunk.whole.len();
        match &chunk.name {
            b"eXIf" => header.orientation = exif_orientation(chunk.data),
            b"fcTL" => frames_present += 1,
            _ => {}
        }
    }
    if let Some(animation) = info.animation_control.filter(|animation| animation.num_frames > 0) {
        (header.frames, header.plays) = (animation.num_frames, animation.num_plays);
        limits.check_source(header.size, header.frames)?;
        if frames_present < header.frames {
            return Err(Error::cut_short("PNG"));
        }
    }
    // A still that lacks only its end marker has all its pixels, which decoding will confirm.
    let tail = &bytes[walked..bytes.len().min(walked + 8)];
    if !END.starts_with(tail) || (header.frames > 1 && tail.len() < 8) {
        return Err(Error::cut_short("PNG"));
    }
    let (colour, depth) = reader.output_color_type();
    header.alpha = colour.samples() % 2 == 0;
    header.fit_to_serve = profile(info).is_srgb();
    let samples = header.size.area() * colour.samples() as u64;
    header.decoder_bytes = match depth {
        _ if header.frames > 1 => header.size.area() * 24,
        BitDepth::Sixteen => samples * 2,
        _ if colour.samples() == 2 => samples,
        _ => 0,
    };
    Ok(header)
}

/// The colour chunks, in the order of precedence that the standard gives them.
fn profile(info: &Info<'_>) -> Profile {
    if let Some(cicp) = info.coding_independent_code_points {
        return Profile::from_cicp(cicp.color_primaries, cicp.transfer_function);
    }
    match (&info.icc_profile, info.srgb, info.chrm_chunk, info.gama_chunk) {
        (None, None, Some(chrm), Some(gamma)) => {
            let points = [chrm.white, chrm.red, chrm.green, chrm.blue];
            let points = points.map(|(x, y)| (x.into_value(), y.into_value()));
            Profile::from_chromaticities(points, 1.0 / gamma.into_value())
        }
        (icc, ..) => Profile::from_icc(icc.as_deref()),
    }
}

fn decode(bytes: &[u8], header: &Header, count: u32, sink: Sink<'_>) -> Result<()> {
    let mut reader = open(bytes)?;
    let profile = Arc::new(profile(reader.info()));
    if reader.info().animation_control.is_none_or(|animation| animation.num_frames == 0) {
        return sink(read_frame(&mut reader, &profile)?);
    }
    // A picture for viewers without APNG, which is no part of the animation.
    if reader.info().frame_control.is_none() {
        read_frame(&mut reader, &profile)?;
    }
    let mut canvas = Canvas::new(header.size);
    for _ in 0..count {
        let Frame { raster, profile, .. } = read_frame(&mut reader, &profile)?;
        let control = reader.info().frame_control.ok_or_else(|| Error::cut_short("PNG"))?;
        let rgba = raster.into_rgba();
        let raster = canvas.show(&Patch {
            rect: rgba.size.at(control.x_offset, control.y_offset),
            pixels: &rgba.data,
            blend: control.blend_op == BlendOp::Over,
            disposal: match control.dispose_op {
                DisposeOp::None => Disposal::Keep,
                DisposeOp::Background => Disposal::Clear,
                DisposeOp::Previous => Disposal::Restore,
            },
        });
        let per_second = if control.delay_den == 0 { 100 } else { u32::from(control.delay_den) };
        let delay_ms = (u32::from(control.delay_num) * 1000 + per_second / 2) / per_second;
        sink(Frame { raster, profile, delay_ms })?;
    }
    Ok(())
}

fn read_frame(reader: &mut png::Reader<Cursor<&[u8]>>, profile: &Arc<Profile>) -> Result<Frame> {
    let (colour, depth) = reader.output_color_type();
    let length =
        reader.output_buffer_size().ok_or_else(|| Error::damaged("PNG", "it is too large"))?;
    if depth == BitDepth::Sixteen {
        let mut samples = vec![0u16; length / 2];
        let output = reader.next_frame(bytemuck::cast_slice_mut(&mut samples)).map_err(damaged)?;
        samples.truncate(output.buffer_size() / 2);
        samples.iter_mut().for_each(|sample| *sample = u16::from_be(*sample));
        let size = Size::new(output.width, output.height);
        return Ok(Frame::new(
            profile.narrow_to_srgb(size, colour.samples(), &samples),
            Profile::Srgb,
        ));
    }
    let mut samples = vec![0; length];
    let output = reader.next_frame(&mut samples).map_err(damaged)?;
    samples.truncate(output.buffer_size());
    let size = Size::new(output.width, output.height);
    Ok(Frame::new(Raster::from_channels(size, colour.samples(), samples), profile.clone()))
}

pub(super) fn without_metadata(bytes: &[u8]) -> Option<Vec<u8>> {
    // Viewers differ over gAMA and cHRM. With them kept, each shows what it showed before.
    const KEPT: [&[u8; 4]; 10] =
        [b"IHDR", b"gAMA", b"cHRM", b"sRGB", b"PLTE", b"tRNS", b"IDAT", b"acTL", b"fcTL", b"fdAT"];
    let mut stripped = bytes[..SIGNATURE_LENGTH].to_vec();
    let overridden = chunks(bytes).any(|chunk| matches!(&chunk.name, b"iCCP" | b"cICP"));
    let kept = |name: [u8; 4]| {
        KEPT.contains(&&name) && !(overridden && matches!(&name, b"gAMA" | b"cHRM"))
    };
    for chunk in chunks(bytes).filter(|chunk| kept(chunk.name)) {
        stripped.extend_from_slice(chunk.whole);
    }
    stripped.extend_from_slice(END);
    (stripped.len() <= bytes.len()).then_some(stripped)
}
