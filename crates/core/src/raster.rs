//! Eight-bit pixels in memory.

use fast_image_resize::MulDiv;
use fast_image_resize::images::TypedImage;
use fast_image_resize::pixels::U8x4;

use crate::geometry::{Rect, Size};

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

    /// From grey, grey with alpha, RGB or RGBA samples.
    pub(crate) fn from_channels(size: Size, channels: usize, data: Vec<u8>) -> Self {
        match channels {
            1 => Self::new(size, Layout::Grey, data),
            2 => Self::new(size, Layout::Rgba, map_pixels(&data, |[v, a]| [v, v, v, a])),
            3 => Self::new(size, Layout::Rgb, data),
            _ => Self::new(size, Layout::Rgba, data),
        }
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

    pub(crate) fn premultiplied(self) -> Self {
        self.weigh_by_alpha(Layout::Rgba, Layout::Premultiplied)
    }

    pub(crate) fn straight(self) -> Self {
        self.weigh_by_alpha(Layout::Premultiplied, Layout::Rgba)
    }

    fn weigh_by_alpha(mut self, from: Layout, to: Layout) -> Self {
        if self.layout != from {
            return self;
        }
        let Size { width, height } = self.size;
        let mut image = TypedImage::<U8x4>::from_buffer(width, height, &mut self.data)
            .expect("a raster's length matches its size");
        match to {
            Layout::Premultiplied => MulDiv::new().multiply_alpha_inplace_typed(&mut image),
            _ => MulDiv::new().divide_alpha_inplace_typed(&mut image),
        }
        .expect("RGBA has alpha");
        Self { layout: to, ..self }
    }

    /// Drops an alpha channel that hides nothing.
    pub(crate) fn without_idle_alpha(self) -> Self {
        let opaque = |row: &[u8]| row.as_chunks::<4>().0.iter().fold(255, |a, p| a & p[3]) == 255;
        if self.layout != Layout::Rgba || !self.rows().all(opaque) {
            return self;
        }
        Self::new(self.size, Layout::Rgb, map_pixels(&self.data, |[r, g, b, _]| [r, g, b]))
    }

    /// Widens grey to RGB and leaves the other layouts.
    pub(crate) fn coloured(self) -> Self {
        match self.layout {
            Layout::Grey => Self::new(self.size, Layout::Rgb, map_pixels(&self.data, |[v]| [v; 3])),
            _ => self,
        }
    }

    pub(crate) fn into_rgba(self) -> Self {
        let data = match self.layout {
            Layout::Grey => map_pixels(&self.data, |[v]| [v, v, v, 255]),
            Layout::Rgb => map_pixels(&self.data, |[r, g, b]| [r, g, b, 255]),
            _ => return self.straight(),
        };
        Self::new(self.size, Layout::Rgba, data)
    }

    /// The pixels of a raster with four channels.
    pub(crate) fn quads(&self) -> &[[u8; 4]] {
        self.data.as_chunks().0
    }
}

pub(crate) fn map_pixels<const FROM: usize, const TO: usize>(
    data: &[u8],
    map: impl Fn([u8; FROM]) -> [u8; TO],
) -> Vec<u8> {
    data.as_chunks().0.iter().map(|pixel| map(*pixel)).collect::<Vec<_>>().into_flattened()
}

/// Straight RGBA `top` over straight RGBA `bottom`.
pub(crate) fn over(top: [u8; 4], bottom: [u8; 4]) -> [u8; 4] {
    match (top[3], bottom[3]) {
        (0, _) => bottom,
        (255, _) | (_, 0) => top,
        (top_alpha, bottom_alpha) => {
            let top_weight = u32::from(top_alpha) * 255;
            let bottom_weight = u32::from(bottom_alpha) * u32::from(255 - top_alpha);
            let total = top_weight + bottom_weight;
            let mix = |i: usize| {
                let sum = u32::from(top[i]) * top_weight + u32::from(bottom[i]) * bottom_weight;
                ((sum + total / 2) / total) as u8
            };
            [mix(0), mix(1), mix(2), ((total + 127) / 255) as u8]
        }
    }
}
