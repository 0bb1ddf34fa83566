//! GIF. Each frame has its own palette and holds only what changed.

use gif::{DisposalMethod, Encoder, Frame, Repeat};

use super::IGNORED_DELAY_MS;
use super::appearance::is_flat;
use super::palette::Indexed;
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::raster::{Layout, Raster};
use crate::pixels::channels::map_pixels;

const CLEAR: [u8; 4] = [0; 4];

fn failed(error: gif::EncodingError) -> Error {
    Error::codec("GIF", error)
}

pub(super) fn still(rgba: Raster) -> Result<Vec<u8>> {
    let mut writer = Writer::new(rgba.size, 1)?;
    // Dither would crawl from frame to frame in an animation, and speckle a graphic.
    writer.dither = !is_flat(&rgba);
    writer.push(rgba, 0)?;
    writer.finish()
}

pub(super) struct Writer {
    encoder: Encoder<Vec<u8>>,
    dither: bool,
    /// What a viewer has on its canvas before `pending` is drawn.
    shown: Raster,
    /// A frame and its delay. How it is disposed of depends on the next one.
    pending: Option<(Raster, u16)>,
    /// Milliseconds lost or gained so far by rounding delays to hundredths.
    drift_ms: i64,
}

impl Writer {
    pub(super) fn new(size: Size, plays: u16) -> Result<Self> {
        let mut encoder =
            Encoder::new(Vec::new(), size.width as u16, size.height as u16, &[]).map_err(failed)?;
        match plays {
            0 => encoder.set_repeat(Repeat::Infinite).map_err(failed)?,
            1 => {}
            _ => encoder.set_repeat(Repeat::Finite(plays - 1)).map_err(failed)?,
        }
        Ok(Self {
            encoder,
            dither: false,
            shown: Raster::blank(size, Layout::Rgba),
            pending: None,
            drift_ms: 0,
        })
    }

    pub(super) fn push(&mut self, rgba: Raster, delay_ms: u32) -> Result<()> {
        let on_or_off =
            |[r, g, b, alpha]: [u8; 4]| if alpha < 128 { CLEAR } else { [r, g, b, 255] };
        let frame = Raster { data: map_pixels(&rgba.data, on_or_off), ..rgba };
        if let Some((previous, delay)) = self.pending.take() {
            let uncovers =
                previous.quads().iter().zip(frame.quads()).any(|(old, new)| new[3] < old[3]);
            self.write(previous, delay, uncovers)?;
        }
        self.pending = Some((frame, self.hundredths(delay_ms)));
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Vec<u8>> {
        if let Some((last, delay)) = self.pending.take() {
            self.write(last, delay, false)?;
        }
        self.encoder.into_inner().map_err(failed)
    }

    fn hundredths(&mut self, delay_ms: u32) -> u16 {
        if delay_ms <= IGNORED_DELAY_MS {
            return (delay_ms / 10) as u16;
        }
        let wanted = i64::from(delay_ms) + self.drift_ms;
        let hundredths = ((wanted + 5) / 10).clamp(2, u16::MAX.into());
        self.drift_ms = (wanted - hundredths * 10).clamp(-5, 5);
        hundredths as u16
    }

    /// Drawing cannot make a pixel transparent again: for that, the canvas must be cleared first.
    fn write(&mut self, frame: Raster, delay: u16, then_clear: bool) -> Result<()> {
        let rect = if then_clear { frame.size.whole() } else { changed(&self.shown, &frame) };
        let (new, old) = (frame.cropped(rect), self.shown.cropped(rect));
        let colours = map_pixels(&new.data, |[r, g, b, _]| [r, g, b]);
        let colours = colours.as_chunks().0;
        let skips = || new.quads().iter().zip(old.quads()).map(|(new, old)| new == old);
        let skips_any = skips().any(|skip| skip);
        let Indexed { mut palette, mut indices } =
            match Indexed::exact(colours, if skips_any { 255 } else { 256 }) {
                Some(indexed) => indexed,
                None => Indexed::reduced(colours, rect.size(), 255, self.dither)?,
            };
        let transparent = skips_any.then_some(palette.len() as u8);
        if let Some(transparent) = transparent {
            palette.push([0; 3]);
            indices
                .iter_mut()
                .zip(skips())
                .filter(|(_, skip)| *skip)
                .for_each(|(index, _)| *index = transparent);
        }
        let written = Frame {
            delay,
            dispose: if then_clear { DisposalMethod::Background } else { DisposalMethod::Keep },
            transparent,
            left: rect.x as u16,
            top: rect.y as u16,
            width: rect.width as u16,
            height: rect.height as u16,
            palette: Some(palette.into_flattened()),
            buffer: indices.into(),
            ..Frame::default()
        };
        self.encoder.write_frame(&written).map_err(failed)?;
        self.shown = if then_clear { Raster::blank(frame.size, Layout::Rgba) } else { frame };
        Ok(())
    }
}

/// The smallest rectangle that holds every difference, and at least one pixel. On a clear canvas
/// it is everything: some viewers paint the rest in a background colour.
fn changed(old: &Raster, new: &Raster) -> Rect {
    if old.quads().iter().all(|pixel| *pixel == CLEAR) {
        return new.size.whole();
    }
    let (mut left, mut right, mut rows) = (usize::MAX, 0, None);
    for (y, (old, new)) in
        old.rows().zip(new.rows()).enumerate().filter(|(_, (old, new))| old != new)
    {
        let differences = || old.iter().zip(new).map(|(old, new)| old != new);
        left = left.min(differences().position(|differs| differs).unwrap_or(0) / 4);
        right = right.max(differences().rposition(|differs| differs).unwrap_or(0) / 4);
        rows = Some((rows.map_or(y, |(top, _)| top), y));
    }
    match rows {
        Some((top, bottom)) => Size::new((right - left + 1) as u32, (bottom - top + 1) as u32)
            .at(left as u32, top as u32),
        None => Size::new(1, 1).whole(),
    }
}
