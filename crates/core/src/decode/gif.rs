//! GIF.

use std::sync::Arc;

use gif::{ColorOutput, DecodeOptions, DisposalMethod, MemoryLimit};

use super::canvas::{Canvas, Disposal, Patch};
use super::{Decoding, Frame, Reader, Sink, array_at};
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::pixels::colour::Profile;

pub(super) const READER: Reader =
    Reader { probe, decoding: Decoding::Frames(decode), without_metadata };

const EXTENSION: u8 = 0x21;
const IMAGE: u8 = 0x2c;
const TRAILER: u8 = 0x3b;
const GRAPHIC_CONTROL: u8 = 0xf9;
const APPLICATION: u8 = 0xff;

/// What a walk over the blocks finds, without decompressing any.
struct Structure<'a> {
    header: Header,
    /// The parts that decide what is shown, in order.
    essential: Vec<&'a [u8]>,
}

fn size_at(bytes: &[u8], offset: usize) -> Option<Size> {
    let [width, height] =
        [offset, offset + 2].map(|at| array_at(bytes, at).map(u16::from_le_bytes));
    Some(Size::new(width?.into(), height?.into()))
}

fn palette_length(flags: u8) -> usize {
    if flags & 0x80 == 0 { 0 } else { 6 << (flags & 7) }
}

/// Splits off the block at the start of `rest`.
fn next_block<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let mut end = if rest[0] == IMAGE { 11 + palette_length(*rest.get(9)?) } else { 2 };
    while *rest.get(end)? != 0 {
        end += 1 + usize::from(rest[end]);
    }
    rest.split_off(..=end)
}

fn walk<'a>(bytes: &'a [u8], limits: &Limits) -> Result<Structure<'a>> {
    let cut_short = || Error::cut_short("GIF");
    let mut rest = bytes;
    let start = bytes.get(10).and_then(|flags| rest.split_off(..13 + palette_length(*flags)));
    let mut essential = vec![start.ok_or_else(cut_short)?];
    let mut header = Header::new(Kind::Gif, size_at(bytes, 6).ok_or_else(cut_short)?);
    (header.frames, header.fit_to_serve) = (0, true);
    let (mut control, mut looping, mut largest) = (None::<&[u8]>, None, Size::new(0, 0));
    let mut bare = true;
    while matches!(rest.first(), Some(&(EXTENSION | IMAGE))) {
        let block = next_block(&mut rest).ok_or_else(cut_short)?;
        match block {
            [EXTENSION, GRAPHIC_CONTROL, 4, _, _, _, _, 0] => control = Some(block),
            [EXTENSION, APPLICATION, 11, name @ .., 3, 1, low, high, 0]
                if looping.is_none() && (name == b"NETSCAPE2.0" || name == b"ANIMEXTS1.0") =>
            {
                looping = Some(u32::from(u16::from_le_bytes([*low, *high])));
                essential.push(block);
            }
            [IMAGE, ..] => {
                let (corner, size) =
                    size_at(block, 1).zip(size_at(block, 5)).ok_or_else(cut_short)?;
                note_frame(
                    &mut header,
                    size.at(corner.width, corner.height),
                    control.map_or(0, |c| c[3]),
                    &mut bare,
                );
                largest = std::cmp::max_by_key(largest, size, |size| size.area());
                limits.check_source(header.size, header.frames)?;
                // A frame may be larger than the screen, and is decompressed whole all the same.
                if largest.area() > header.size.area() {
                    limits.check_source(largest, header.frames)?;
                }
                essential.extend(control.take().into_iter().chain([block]));
            }
            _ => {}
        }
    }
    // A missing trailer is harmless, unless a frame was announced and never came.
    if header.frames == 0 || (rest.is_empty() && control.is_some()) {
        return Err(cut_short());
    }
    // The file counts repeats after the first play.
    header.plays = looping.map_or(1, |repeats| if repeats == 0 { 0 } else { repeats + 1 });
    header.decoder_bytes = header.size.area() * 5 + largest.area() * 5;
    Ok(Structure { header, essential })
}

/// `bare` says whether some of the canvas is clear, before the frame and then after it.
fn note_frame(header: &mut Header, rect: Rect, control_flags: u8, bare: &mut bool) {
    const CLEAR: u8 = 2;
    const RESTORE: u8 = 3;
    if header.frames == 0 {
        // Browsers grow a screen that is too small for the first frame.
        header.size =
            Size::new(header.size.width.max(rect.right()), header.size.height.max(rect.bottom()));
    }
    header.frames += 1;
    let shows_through = *bare && (control_flags & 1 != 0 || !rect.contains(header.size.whole()));
    header.alpha |= shows_through;
    *bare = match control_flags >> 2 & 7 {
        CLEAR => true,
        RESTORE => *bare,
        _ => shows_through,
    };
}

fn probe(bytes: &[u8], limits: &Limits) -> Result<Header> {
    walk(bytes, limits).map(|structure| structure.header)
}

fn decode(bytes: &[u8], header: &Header, count: u32, sink: Sink<'_>) -> Result<()> {
    let damaged = |error| Error::damaged("GIF", error);
    let mut options = DecodeOptions::new();
    options.set_color_output(ColorOutput::RGBA);
    // Every frame's size has been checked.
    options.set_memory_limit(MemoryLimit::Unlimited);
    options.allow_unknown_blocks(true);
    let mut decoder = options.read_info(bytes).map_err(damaged)?;
    let (mut canvas, profile) = (Canvas::new(header.size), Arc::new(Profile::Srgb));
    for _ in 0..count {
        let frame =
            decoder.read_next_frame().map_err(damaged)?.ok_or_else(|| Error::cut_short("GIF"))?;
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
        sink(Frame { raster, profile: profile.clone(), delay_ms: u32::from(frame.delay) * 10 })?;
    }
    Ok(())
}

fn without_metadata(bytes: &[u8], limits: &Limits) -> Option<Vec<u8>> {
    let mut stripped = walk(bytes, limits).ok()?.essential.concat();
    stripped.push(TRAILER);
    stripped.truncate(bytes.len());
    Some(stripped)
}
