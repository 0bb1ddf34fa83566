//! Changing a raster's layout of channels.

use fast_image_resize::MulDiv;
use fast_image_resize::images::TypedImage;
use fast_image_resize::pixels::U8x4;

use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};

impl Raster {
    /// From grey, grey with alpha, RGB or RGBA samples.
    pub(crate) fn from_channels(size: Size, channels: usize, data: Vec<u8>) -> Self {
        match channels {
            1 => Self::new(size, Layout::Grey, data),
            2 => Self::new(size, Layout::Rgba, map_pixels(&data, |[v, a]| [v, v, v, a])),
            3 => Self::new(size, Layout::Rgb, data),
            _ => Self::new(size, Layout::Rgba, data),
        }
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
}

pub(crate) fn premultiply(row: &mut [u8]) {
    let mut image = TypedImage::<U8x4>::from_buffer((row.len() / 4) as u32, 1, row)
        .expect("the width follows from the length");
    MulDiv::new().multiply_alpha_inplace_typed(&mut image).expect("RGBA has alpha");
}

pub(crate) fn map_pixels<const FROM: usize, const TO: usize>(
    data: &[u8],
    map: impl Fn([u8; FROM]) -> [u8; TO],
) -> Vec<u8> {
    data.as_chunks().0.iter().map(|pixel| map(*pixel)).collect::<Vec<_>>().into_flattened()
}
