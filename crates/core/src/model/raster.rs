//! Eight-bit pixels in memory.

use crate::model::geometry::{Rect, Size};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    Grey,
    Rgb,
    Rgba,
    /// RGBA with the colour multiplied by alpha, as filters need it.
    Premultiplied,
    /// Amounts of ink: 0 is bare paper.
    Cmyk,
}

impl Layout {
    pub(crate) fn channels(self) -> usize {
        match self {
            Self::Grey => 1,
            Self::Rgb => 3,
            Self::Rgba | Self::Premultiplied | Self::Cmyk => 4,
        }
    }
}

/// Interleaved rows without padding. Never empty.
#[derive(Debug, Clone)]
pub(crate) struct Raster {
    pub(crate) size: Size,
    pub(crate) layout: Layout,
    pub(crate) data: Vec<u8>,
}

impl Raster {
    pub(crate) fn new(size: Size, layout: Layout, data: Vec<u8>) -> Self {
        assert_eq!(data.len() as u64, size.area() * layout.channels() as u64);
        Self { size, layout, data }
    }

    pub(crate) fn blank(size: Size, layout: Layout) -> Self {
        Self { size, layout, data: vec![0; size.area() as usize * layout.channels()] }
    }

    pub(crate) fn stride(&self) -> usize {
        self.size.width as usize * self.layout.channels()
    }

    pub(crate) fn rows(&self) -> std::slice::ChunksExact<'_, u8> {
        self.data.chunks_exact(self.stride())
    }

    /// The parts of the rows that lie in `rect`.
    pub(crate) fn rows_in(&self, rect: Rect) -> impl Iterator<Item = &[u8]> {
        let columns = self.columns(rect);
        let rows = self.rows().skip(rect.y as usize).take(rect.height as usize);
        rows.map(move |row| &row[columns.clone()])
    }

    pub(crate) fn rows_in_mut(&mut self, rect: Rect) -> impl Iterator<Item = &mut [u8]> {
        let (columns, stride) = (self.columns(rect), self.stride());
        let rows = self.data.chunks_exact_mut(stride).skip(rect.y as usize);
        rows.take(rect.height as usize).map(move |row| &mut row[columns.clone()])
    }

    fn columns(&self, rect: Rect) -> std::ops::Range<usize> {
        let channels = self.layout.channels();
        rect.x as usize * channels..rect.right() as usize * channels
    }

    pub(crate) fn cropped(&self, rect: Rect) -> Self {
        Self::new(rect.size(), self.layout, self.rows_in(rect).collect::<Vec<_>>().concat())
    }

    /// Grown to `size` by repeating the last column and row.
    pub(crate) fn extended(&self, size: Size) -> Self {
        let mut grown = Self::blank(size, self.layout);
        let (stride, channels) = (self.stride(), self.layout.channels());
        let last_row = &self.data[self.data.len() - stride..];
        let src_rows = self.rows().chain(std::iter::repeat(last_row));
        for (dst, src) in grown.rows_in_mut(size.whole()).zip(src_rows) {
            dst[..stride].copy_from_slice(src);
            for pixel in dst[stride..].chunks_exact_mut(channels) {
                pixel.copy_from_slice(&src[stride - channels..]);
            }
        }
        grown
    }

    /// The pixels of a raster with four channels.
    pub(crate) fn quads(&self) -> &[[u8; 4]] {
        self.data.as_chunks().0
    }
}
