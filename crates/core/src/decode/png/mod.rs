//! PNG and APNG.

mod resized;

use std::io::Cursor;
use std::sync::Arc;

use png::{BitDepth, BlendOp, DisposeOp, Info, Transformations};

use super::canvas::{Canvas, Disposal, Patch};
use super::ifd::exif_orientation;
use super::mend::{check_missing, fill_rows};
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
    decoding: Decoding::FramesOrStill(decode, resized::decode),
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

/// How a file without an end marker stops.
struct OpenEnd {
    /// The length of the file up to where its pixel data stops.
    length: usize,
    /// The bytes that the last chunk of pixel data lacks.
    lacking: usize,
}

fn open_end(bytes: &[u8]) -> Option<OpenEnd> {
    let is_data = |name: [u8; 4]| matches!(&name, b"IDAT" | b"fdAT");
    let (mut walked, mut length) = (SIGNATURE_LENGTH, SIGNATURE_LENGTH);
    for chunk in chunks(bytes) {
        walked += chunk.whole.len();
        length = if is_data(chunk.name) { walked } else { length };
    }
    let tail = &bytes[walked..];
    match array_at(tail, 0).map(u32::from_be_bytes).zip(array_at(tail, 4)) {
        Some((0, name)) if &name == b"IEND" && tail.len() >= END.len() => None,
        Some((stated, name)) if is_data(name) => {
            Some(OpenEnd { length: bytes.len(), lacking: stated as usize + 12 - tail.len() })
        }
        _ => Some(OpenEnd { length, lacking: 0 }),
    }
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
    let side = |offset| array_at(bytes, offset).map_or(1, u32::from_be_bytes);
    let size = Size::new(side(16), side(20));
    limits.check_sides(size)?;
    // Of a file that is both, being too large says more than being damaged.
    let reader = open(bytes).or_else(|error| limits.check_decoded(size, 1).and(Err(error)))?;
    let info = reader.info();
    let mut header = Header::new(Kind::Png, Size::new(info.width, info.height));
    let mut frames_present = 0;
    for chunk in chunks(bytes) {
        match &chunk.name {
            b"eXIf" => header.orientation = exif_orientation(chunk.data),
            b"fcTL" => frames_present += 1,
            _ => {}
        }
    }
    if let Some(animation) = info.animation_control.filter(|animation| animation.num_frames > 0) {
        (header.frames, header.plays) = (animation.num_frames, animation.num_plays);
        if frames_present < header.frames {
            return Err(Error::cut_short("PNG"));
        }
    }
    header.open_ended = open_end(bytes).is_some();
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
    let end = header.open_ended.then(|| open_end(bytes)).flatten();
    let mut reader = open(&bytes[..end.as_ref().map_or(bytes.len(), |end| end.length)])?;
    let profile = Arc::new(profile(reader.info()));
    if reader.info().animation_control.is_none_or(|animation| animation.num_frames == 0) {
        return sink(read_frame(&mut reader, &profile, end.as_ref())?);
    }
    // A picture for viewers without APNG, which is no part of the animation.
    let has_fallback = reader.info().frame_control.is_none();
    if has_fallback {
        read_frame(&mut reader, &profile, None)?;
    }
    let mut canvas = Canvas::new(header.size);
    for number in 1..=count {
        let end = end.as_ref().filter(|_| number == header.frames);
        if end.is_some() && (has_fallback || number > 1) {
            reader.next_frame_info().map_err(damaged)?;
        }
        let Frame { raster, profile, mended, .. } = read_frame(&mut reader, &profile, end)?;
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
        sink(Frame { raster, profile, delay_ms, mended })?;
    }
    Ok(())
}

/// `end` is given for the last frame of a file without an end marker.
fn read_frame(
    reader: &mut png::Reader<Cursor<&[u8]>>,
    profile: &Arc<Profile>,
    end: Option<&OpenEnd>,
) -> Result<Frame> {
    let (colour, depth) = reader.output_color_type();
    let length =
        reader.output_buffer_size().ok_or_else(|| Error::damaged("PNG", "it is too large"))?;
    let mut read = |samples: &mut [u8]| match end {
        Some(end) => read_rows(reader, samples, end),
        None => (reader.next_frame(samples).map_err(damaged))
            .map(|output| (Size::new(output.width, output.height), false)),
    };
    let channels = colour.samples();
    if depth == BitDepth::Sixteen {
        let mut samples = vec![0u16; length / 2];
        let (size, mended) = read(bytemuck::cast_slice_mut(&mut samples))?;
        samples.truncate(size.area() as usize * channels);
        samples.iter_mut().for_each(|sample| *sample = u16::from_be(*sample));
        let (raster, profile) = profile.narrow(size, channels, &samples);
        return Ok(Frame { mended, ..Frame::new(raster, profile) });
    }
    let mut samples = vec![0; length];
    let (size, mended) = read(&mut samples)?;
    samples.truncate(size.area() as usize * channels);
    let raster = Raster::from_channels(size, channels, samples);
    Ok(Frame { mended, ..Frame::new(raster, profile.clone()) })
}

/// Reads as many rows as there are. Gives the frame's size, and whether any were made up.
fn read_rows(
    reader: &mut png::Reader<Cursor<&[u8]>>,
    samples: &mut [u8],
    end: &OpenEnd,
) -> Result<(Size, bool)> {
    /// After the last row come only checksums and empty blocks.
    const LONGEST_CLOSE: usize = 32;
    /// The first column, the first row and the step down of each pass.
    const ADAM7: [(u32, u32, u32); 7] =
        [(0, 0, 8), (4, 0, 8), (0, 4, 8), (2, 0, 4), (0, 2, 4), (1, 0, 2), (0, 1, 2)];
    let (info, (colour, depth)) = (reader.info(), reader.output_color_type());
    let (width, height) = info.frame_control.map_or(info.size(), |c| (c.width, c.height));
    let (interlaced, bits) = (info.interlaced, colour.samples() as u8 * depth as u8);
    let stride = width as usize * usize::from(bits / 8);
    let samples = &mut samples[..stride * height as usize];
    let passes = if interlaced { &ADAM7[..] } else { &[(0, 0, 1)] };
    let mut missing: u32 = (passes.iter().filter(|(left, ..)| *left < width))
        .map(|(_, top, step)| height.saturating_sub(*top).div_ceil(*step))
        .sum();
    loop {
        let row = match reader.next_interlaced_row() {
            Ok(Some(row)) => row,
            Ok(None) | Err(png::DecodingError::IoError(_)) => break,
            Err(error) => return Err(damaged(error)),
        };
        if let png::InterlaceInfo::Adam7(pass) = row.interlace() {
            png::expand_interlaced_row(samples, stride, row.data(), pass, bits);
        } else {
            samples[(height - missing) as usize * stride..][..stride].copy_from_slice(row.data());
        }
        missing -= 1;
    }
    // The last rows then came from other data, which follows a cut.
    if missing == 0 && end.lacking > LONGEST_CLOSE {
        return Err(Error::cut_short("PNG"));
    }
    check_missing("PNG", missing, height)?;
    fill_rows(samples, stride, missing as usize, interlaced);
    Ok((Size::new(width, height), missing > 0))
}

fn without_metadata(bytes: &[u8]) -> Option<Vec<u8>> {
    open_end(bytes).is_none_or(|end| end.lacking == 0).then(|| essentials(bytes))
}

/// The whole chunks that decide what is shown, and an end marker.
pub(super) fn essentials(bytes: &[u8]) -> Vec<u8> {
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
    stripped
}
