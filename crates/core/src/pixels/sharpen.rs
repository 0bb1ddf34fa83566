//! An unsharp mask: adds the picture's difference from its blur.

use super::blur::blurred;
use super::resize::Resizer;
use crate::model::raster::Raster;
use crate::plan::effects::Sigma;

pub(crate) fn apply(raster: Raster, sigma: Sigma, resizer: &mut Resizer) -> Raster {
    let Some(sigma) = sigma.pixels() else { return raster };
    let mut raster = raster.premultiplied();
    let blurred = blurred(raster.clone(), sigma, resizer);
    for (value, soft) in raster.data.iter_mut().zip(&blurred.data) {
        *value = (2 * i16::from(*value) - i16::from(*soft)).clamp(0, 255) as u8;
    }
    raster
}
