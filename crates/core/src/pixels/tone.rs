//! CSS's `brightness()`, `contrast()` and `saturate()`, in that order.

use crate::model::raster::{Layout, Raster};
use crate::plan::effects::Tone;

/// How CSS weighs the channels for grey.
const LUMINANCE: [f32; 3] = [0.213, 0.715, 0.072];

pub(crate) fn apply(raster: Raster, tone: Tone) -> Raster {
    let Some([brightness, contrast, saturation]) = tone.amounts() else { return raster };
    // Not rounded yet, since saturation would multiply the error.
    let curve: [f32; 256] = std::array::from_fn(|level| {
        (((level as f32 * brightness).min(255.0) - 127.5) * contrast + 127.5).clamp(0.0, 255.0)
    });
    let mut raster = raster.straight();
    if raster.layout == Layout::Grey {
        raster.data.iter_mut().for_each(|level| *level = (curve[usize::from(*level)] + 0.5) as u8);
        return raster;
    }
    for pixel in raster.data.chunks_exact_mut(raster.layout.channels()) {
        let colour = [0, 1, 2].map(|channel| curve[usize::from(pixel[channel])]);
        let grey = colour[0] * LUMINANCE[0] + colour[1] * LUMINANCE[1] + colour[2] * LUMINANCE[2];
        pixel[..3]
            .copy_from_slice(&colour.map(|level| (grey + (level - grey) * saturation + 0.5) as u8));
    }
    raster
}
