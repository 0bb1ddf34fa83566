//! GIF.

mod blocks;

use std::io::Read;
use std::sync::Arc;

use gif::{ColorOutput, DecodeOptions, Decoder, DisposalMethod, MemoryLimit};

use self::blocks::{HAS_PALETTE, SCREEN_LENGTH, Structure, TRAILER, walk};
use super::canvas::{Canvas, Disposal, Patch};
use super::mend::{check_missing, fill_rows};
use super::{Decoding, Frame, Reader, Sink};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::limits::Limits;
use crate::model::raster::{Layout, Raster};
use crate::pixels::colour::Profile;

pub(super) const READER: Reader = Reader {
    probe,
    decoding: Decoding::Frames(decode),
    without_metadata: |bytes, _| without_metadata(bytes),
};

fn probe(bytes: &[u8], limits: &Limits) -> Result<Header> {
    let header = walk(bytes, drop)?.header;
    limits.check_sides(header.coded_size).map(|()| header)
}

fn damaged(error: gif::DecodingError) -> Error {
    Error::damaged("GIF", error)
}

/// A decoder of the file that `start` and `end` make together.
fn open<'a>(start: &'a [u8], end: &'a [u8], output: ColorOutput) -> Result<Decoder<impl Read>> {
    let (screen, rest) = start.split_at(SCREEN_LENGTH);
    let mut screen = screen.to_vec();
    // Browsers show a frame without any palette in black.
    if screen[10] & HAS_PALETTE == 0 {
        screen[10] |= HAS_PALETTE | 7;
        screen.resize(SCREEN_LENGTH + 3 * 256, 0);
    }
    let mut options = DecodeOptions::new();
    options.set_color_output(output);
    // Every frame's size has been checked.
    options.set_memory_limit(MemoryLimit::Unlimited);
    options.allow_unknown_blocks(true);
    options.read_info(std::io::Cursor::new(screen).chain(rest).chain(end)).map_err(damaged)
}

fn decode(bytes: &[u8], header: &Header, count: u32, sink: Sink<'_>) -> Result<()> {
    let profile = Arc::new(Profile::Srgb);
    let is_open = header.open_ended && count == header.frames;
    let (start, end) = match is_open.then(|| walk(bytes, drop)).transpose()? {
        Some(file) if file.is_blank() => {
            return sink(Frame::new(Raster::blank(header.size, Layout::Rgba), profile));
        }
        Some(file) => (file.before_last, file.last_closed()),
        None => (bytes, Vec::new()),
    };
    let mut decoder = open(start, &end, ColorOutput::RGBA)?;
    let mut canvas = Canvas::new(header.size);
    for number in 1..=count {
        let last = (is_open && number == count).then(|| read_rows(&mut decoder)).transpose()?;
        let (frame, mended) = match &last {
            Some((frame, mended)) => (Some(frame), *mended),
            None => (decoder.read_next_frame().map_err(damaged)?, false),
        };
        let frame = frame.ok_or_else(|| Error::cut_short("GIF"))?;
        let raster = canvas.show(&Patch {
            rect: Size::new(frame.width.into(), frame.height.into())
                .at(frame.left.into(), frame.top.into()),
            pixels: &frame.buffer,
            blend: true,
            disposal: match frame.dispose {
                DisposalMethod::Any | DisposalMethod::Keep => Disposal::Keep,
                DisposalMethod::Background => Disposal::Clear,
                DisposalMethod::Previous => Disposal::Restore,
            },
        });
        let delay_ms = u32::from(frame.delay) * 10;
        sink(Frame { raster, profile: profile.clone(), delay_ms, mended })?;
    }
    Ok(())
}

fn next_frame_info(decoder: &mut Decoder<impl Read>) -> Result<gif::Frame<'static>> {
    let frame = decoder.next_frame_info().map_err(damaged)?;
    let frame = frame.filter(|frame| frame.width > 0);
    frame.cloned().ok_or_else(|| Error::cut_short("GIF"))
}

/// Reads as many rows of the next frame as there are, and says whether any were made up.
fn read_rows(decoder: &mut Decoder<impl Read>) -> Result<(gif::Frame<'static>, bool)> {
    /// The first row and the step of each pass.
    const INTERLACED: [(usize, usize); 4] = [(0, 8), (4, 8), (2, 4), (1, 2)];
    let frame = next_frame_info(decoder)?;
    let (stride, height) = (decoder.line_length(), usize::from(frame.height));
    let (mut pixels, mut missing) = (vec![0; stride * height], height);
    let passes = if frame.interlaced { &INTERLACED[..] } else { &[(0, 1)] };
    for row in passes.iter().flat_map(|&(top, step)| (top..height).step_by(step)) {
        if !decoder.fill_buffer(&mut pixels[row * stride..][..stride]).map_err(damaged)? {
            break;
        }
        missing -= 1;
    }
    check_missing("GIF", missing as u32, frame.height.into())?;
    fill_rows(&mut pixels, stride, missing, frame.interlaced);
    Ok((gif::Frame { buffer: pixels.into(), ..frame }, missing > 0))
}

fn without_metadata(bytes: &[u8]) -> Option<Vec<u8>> {
    let (mut stripped, mut last_start) = (Vec::with_capacity(bytes.len() + 2), 0);
    let keep = |part: &[u8]| {
        last_start = if blocks::is_image(part) { stripped.len() } else { last_start };
        stripped.extend_from_slice(part);
    };
    let file = walk(bytes, keep).ok().filter(|file| !file.is_blank())?;
    if !file.ends_cleanly {
        stripped.splice(last_start..last_start + file.last.len(), recompressed_last(&file)?);
    }
    stripped.push(TRAILER);
    Some(stripped)
}

/// The last image block, written anew. As it is stored, it may lack its last code or run on into
/// other data.
fn recompressed_last(file: &Structure<'_>) -> Option<Vec<u8>> {
    let (mut screen, block) = (file.before_last[..SCREEN_LENGTH].to_vec(), file.last_closed());
    screen[10] &= !HAS_PALETTE;
    let mut decoder = open(&screen, &block, ColorOutput::Indexed).ok()?;
    let mut frame = next_frame_info(&mut decoder).ok()?;
    // In the order in which they are stored, interlaced or not.
    let mut indices = vec![0; decoder.buffer_size()];
    frame.buffer = decoder.fill_buffer(&mut indices).ok()?.then_some(indices)?.into();
    frame.make_lzw_pre_encoded();
    let (code_size, data) = frame.buffer.split_first()?;
    let mut block = [file.last_descriptor(), &[*code_size]].concat();
    for data in data.chunks(255).chain([&[][..]]) {
        block.push(data.len() as u8);
        block.extend_from_slice(data);
    }
    Some(block)
}
