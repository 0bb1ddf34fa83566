//! Drawing the partial frames of a GIF or an APNG over one another.

use crate::model::geometry::{Rect, Size};
use crate::model::raster::{Layout, Raster};
use crate::model::rgba::over;

/// What becomes of a frame's rectangle once it has been shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Disposal {
    Keep,
    Clear,
    Restore,
}

/// An RGBA patch and how it goes on the canvas. What hangs over the edge is dropped.
pub(super) struct Patch<'a> {
    pub(super) rect: Rect,
    pub(super) pixels: &'a [u8],
    pub(super) blend: bool,
    pub(super) disposal: Disposal,
}

pub(super) struct Canvas(Raster);

impl Canvas {
    pub(super) fn new(size: Size) -> Self {
        Self(Raster::blank(size, Layout::Rgba))
    }

    /// The frame to show. The canvas is left ready for the next patch.
    pub(super) fn show(&mut self, patch: &Patch<'_>) -> Raster {
        let room = Size::new(
            self.0.size.width.saturating_sub(patch.rect.x),
            self.0.size.height.saturating_sub(patch.rect.y),
        );
        let visible = patch.rect.size().min(room).at(patch.rect.x, patch.rect.y);
        let mut frame = self.0.clone();
        if visible.size().area() == 0 {
            return frame;
        }
        let patch_rows = patch.pixels.as_chunks::<4>().0.chunks_exact(patch.rect.width as usize);
        for (row, patch_row) in frame.rows_in_mut(visible).zip(patch_rows) {
            for (pixel, top) in row.as_chunks_mut().0.iter_mut().zip(patch_row) {
                *pixel = if patch.blend { over(*top, *pixel) } else { *top };
            }
        }
        for (row, shown) in self.0.rows_in_mut(visible).zip(frame.rows_in(visible)) {
            match patch.disposal {
                Disposal::Keep => row.copy_from_slice(shown),
                Disposal::Clear => row.fill(0),
                Disposal::Restore => {}
            }
        }
        frame
    }
}
