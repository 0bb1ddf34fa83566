//! Short stand-ins for a picture: BlurHash, ThumbHash and a mean colour.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::raster::Raster;
use crate::model::rgba::WHITE;
use crate::pixels::flatten;
use crate::plan::Placeholder;

impl Placeholder {
    pub(crate) fn encode(self, rgba: &Raster) -> Result<String> {
        let Size { width, height } = rgba.size;
        match self {
            Self::BlurHash => {
                let (across, down) = if width >= height { (4, 3) } else { (3, 4) };
                // BlurHash has no alpha.
                let opaque = flatten::apply(rgba.clone(), Some(WHITE));
                blurhash::encode(across, down, width, height, &opaque.data)
                    .map_err(|error| Error::codec("BlurHash", error))
            }
            Self::ThumbHash => {
                let hash =
                    thumbhash::rgba_to_thumb_hash(width as usize, height as usize, &rgba.data);
                Ok(BASE64_STANDARD.encode(hash))
            }
        }
    }
}

/// The mean of what is visible, or white where nothing is.
pub(crate) fn mean_colour(rgba: &Raster) -> [u8; 3] {
    let total: u64 = rgba.quads().iter().map(|pixel| u64::from(pixel[3])).sum();
    [0, 1, 2].map(|i| {
        let sum: u64 = rgba.quads().iter().map(|p| u64::from(p[i]) * u64::from(p[3])).sum();
        (sum + total / 2).checked_div(total).map_or(255, |mean| mean as u8)
    })
}
