//! The structure of a GIF file, read without decompressing it.

use crate::decode::array_at;
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::header::Header;
use crate::model::kind::Kind;

const EXTENSION: u8 = 0x21;
const IMAGE: u8 = 0x2c;
pub(super) const TRAILER: u8 = 0x3b;
const GRAPHIC_CONTROL: u8 = 0xf9;
const APPLICATION: u8 = 0xff;

/// The signature and the screen's descriptor, which a palette may follow.
pub(super) const SCREEN_LENGTH: usize = 13;
pub(super) const HAS_PALETTE: u8 = 0x80;

pub(super) struct Structure<'a> {
    pub(super) header: Header,
    /// All that comes before the last frame's image block.
    pub(super) before_last: &'a [u8],
    /// That block, as far as it is there. It is empty in a [blank](Self::is_blank) file.
    pub(super) last: &'a [u8],
    /// The block has its terminator, and no data of another kind follows.
    pub(super) ends_cleanly: bool,
}

impl Structure<'_> {
    /// Trackers and spacers save bytes by leaving out their one pixel, which browsers show clear.
    pub(super) fn is_blank(&self) -> bool {
        self.last.is_empty()
    }

    /// The last frame's descriptor and palette.
    pub(super) fn last_descriptor(&self) -> &[u8] {
        &self.last[..10 + palette_length(self.last[9])]
    }

    /// The last block with a terminator, wherever it stops.
    pub(super) fn last_closed(&self) -> Vec<u8> {
        let (start, mut rest) = self.last.split_at(self.last_descriptor().len() + 1);
        let mut block = start.to_vec();
        while let [length @ 1..=255, data @ ..] = rest
            && !data.is_empty()
        {
            let (data, after) = data.split_at(data.len().min((*length).into()));
            block.push(data.len() as u8);
            block.extend_from_slice(data);
            rest = after;
        }
        block.push(0);
        block
    }
}

fn size_at(bytes: &[u8], offset: usize) -> Option<Size> {
    let [width, height] =
        [offset, offset + 2].map(|at| array_at(bytes, at).map(u16::from_le_bytes));
    Some(Size::new(width?.into(), height?.into()))
}

fn palette_length(flags: u8) -> usize {
    if flags & HAS_PALETTE == 0 { 0 } else { 6 << (flags & 7) }
}

pub(super) fn is_image(block: &[u8]) -> bool {
    block.first() == Some(&IMAGE)
}

/// Where the sub-blocks start in the block at the start of `rest`.
fn data_offset(rest: &[u8]) -> Option<usize> {
    Some(if is_image(rest) { 11 + palette_length(*rest.get(9)?) } else { 2 })
}

/// Whether an image block has at least a byte of data.
fn has_data(block: &[u8]) -> bool {
    matches!(data_offset(block).and_then(|offset| block.get(offset..)), Some([1..=255, _, ..]))
}

/// Splits off the block at the start of `rest`, if it is whole.
fn next_block<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let mut end = data_offset(rest)?;
    while *rest.get(end)? != 0 {
        end += 1 + usize::from(rest[end]);
    }
    rest.split_off(..=end)
}

/// Gives `keep` the parts that decide what is shown, in order.
pub(super) fn walk<'a>(bytes: &'a [u8], mut keep: impl FnMut(&'a [u8])) -> Result<Structure<'a>> {
    let cut_short = || Error::cut_short("GIF");
    let mut rest = bytes;
    let start =
        bytes.get(10).and_then(|flags| rest.split_off(..SCREEN_LENGTH + palette_length(*flags)));
    keep(start.ok_or_else(cut_short)?);
    let mut header = Header::new(Kind::Gif, size_at(bytes, 6).ok_or_else(cut_short)?);
    (header.frames, header.fit_to_serve) = (0, true);
    let (mut control, mut looping, mut largest) = (None::<&[u8]>, None, Size::new(0, 0));
    let (mut bare, mut terminated, mut announced) = (true, true, false);
    let (mut before_last, mut last) = (bytes, &bytes[..0]);
    while matches!(rest.first(), Some(&(EXTENSION | IMAGE))) {
        let before = &bytes[..bytes.len() - rest.len()];
        let block = next_block(&mut rest).unwrap_or_else(|| {
            terminated = false;
            std::mem::take(&mut rest)
        });
        match block {
            [EXTENSION, GRAPHIC_CONTROL, 4, _, _, _, _, 0] => control = Some(block),
            [EXTENSION, APPLICATION, 11, name @ .., 3, 1, low, high, 0]
                if looping.is_none() && (name == b"NETSCAPE2.0" || name == b"ANIMEXTS1.0") =>
            {
                looping = Some(u32::from(u16::from_le_bytes([*low, *high])));
                keep(block);
            }
            [EXTENSION] | [EXTENSION, GRAPHIC_CONTROL, ..] if !terminated => announced = true,
            [IMAGE, ..] if !terminated && !has_data(block) => announced = true,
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
                control.take().into_iter().chain([block]).for_each(&mut keep);
                (before_last, last) = (before, block);
            }
            _ => {}
        }
    }
    header.open_ended = rest.first() != Some(&TRAILER);
    if header.size.area() == 1 && header.frames <= 1 && (last.is_empty() || !has_data(last)) {
        (header.frames, header.alpha, header.open_ended, last) = (1, true, true, &[]);
    // A missing trailer is harmless, unless a frame was announced and never came.
    } else if header.frames == 0 || announced || (header.open_ended && control.is_some()) {
        return Err(cut_short());
    }
    // A frame may be larger than the screen, and is decompressed whole all the same.
    header.coded_size = std::cmp::max_by_key(largest, header.size, |size| size.area());
    // The file counts repeats after the first play.
    header.plays = looping.map_or(1, |repeats| if repeats == 0 { 0 } else { repeats + 1 });
    header.decoder_bytes = header.size.area() * 5 + largest.area() * 5;
    let ends_cleanly = !header.open_ended || (terminated && rest.is_empty());
    Ok(Structure { header, before_last, last, ends_cleanly })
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
