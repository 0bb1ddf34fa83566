//! Pictures as indices into at most 256 colours.

use std::collections::HashMap;

use quantette::deps::palette::Srgb;
use quantette::dither::FloydSteinberg;
use quantette::{ImageBuf, PaletteSize, Pipeline};

use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::raster::{Layout, Raster};

pub(super) struct Indexed<const N: usize> {
    pub(super) palette: Vec<[u8; N]>,
    pub(super) indices: Vec<u8>,
}

impl<const N: usize> Indexed<N> {
    /// `None` if the pixels have more than `most` colours.
    pub(super) fn exact(pixels: &[[u8; N]], most: usize) -> Option<Self> {
        let mut indexed = Self { palette: Vec::new(), indices: Vec::with_capacity(pixels.len()) };
        let (mut known, mut recent) = (HashMap::new(), [0; 256]);
        for run in pixels.chunk_by(|a, b| a == b) {
            // The map's own hash, which no picture can defeat, is too slow for every run.
            let slot = run[0].iter().fold(0u8, |slot, level| slot.rotate_left(3) ^ level);
            let index = &mut recent[usize::from(slot)];
            if indexed.palette.get(*index) != Some(&run[0]) {
                *index = *known.entry(run[0]).or_insert(indexed.palette.len());
            }
            let index = *index;
            if index == most {
                return None;
            } else if index == indexed.palette.len() {
                indexed.palette.push(run[0]);
            }
            indexed.indices.resize(indexed.indices.len() + run.len(), index as u8);
        }
        Some(indexed)
    }
}

impl Indexed<4> {
    /// `None` if the picture has more than 256 colours.
    pub(super) fn of(raster: &Raster) -> Option<Self> {
        match raster.layout {
            Layout::Grey => Self::widened(raster, |[v]| [v, v, v, 255]),
            Layout::Rgb => Self::widened(raster, |[r, g, b]| [r, g, b, 255]),
            _ => Self::exact(raster.quads(), 256),
        }
    }

    fn widened<const N: usize>(raster: &Raster, widen: fn([u8; N]) -> [u8; 4]) -> Option<Self> {
        let Indexed { palette, indices } = Indexed::exact(raster.data.as_chunks().0, 256)?;
        Some(Self { palette: palette.into_iter().map(widen).collect(), indices })
    }
}

impl Indexed<3> {
    /// The nearest picture in `colours` colours.
    pub(super) fn reduced(
        pixels: &[[u8; 3]],
        size: Size,
        colours: u8,
        dither: bool,
    ) -> Result<Self> {
        let failed = || Error::codec("GIF", "the picture cannot be reduced to a palette");
        let pixels = pixels.iter().map(|&[r, g, b]| Srgb::new(r, g, b)).collect();
        let image = ImageBuf::new(size.width, size.height, pixels).map_err(|_| failed())?;
        let (palette, indices) = Pipeline::new()
            .palette_size(PaletteSize::try_from(u16::from(colours)).map_err(|_| failed())?)
            .ditherer(dither.then(FloydSteinberg::new))
            .input_image(image.as_ref())
            .output_srgb8_indexed_image()
            .into_parts();
        Ok(Self {
            palette: palette.into_iter().map(|c| [c.red, c.green, c.blue]).collect(),
            indices,
        })
    }
}
