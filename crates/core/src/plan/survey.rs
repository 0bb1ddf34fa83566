//! Finding a border to trim. Its answer is a small variant of its own, which all sizes share, and
//! with it the picture's plan is as exact as any other.

use super::fit::{self, Framing, Window};
use super::{Output, Plan};
use crate::model::error::{Error, Result};
use crate::model::geometry::{Area, Rect, Size};
use crate::model::orientation::Orientation;
use crate::model::source::Source;
use crate::model::transform::{Length, Offset, Region, Transform, Trim};

/// A raster up to this size is surveyed pixel by pixel, and a drawing at this size.
const MOST_PIXELS: f64 = 4096.0 * 4096.0;
const DRAWN_PIXELS: f64 = 2048.0 * 2048.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Survey {
    pub(crate) framing: Framing,
    pub(crate) trim: Trim,
    /// What is trimmed is border in all of them.
    pub(crate) frames: u32,
}

impl Survey {
    pub(super) fn new(transform: &Transform, source: &Source) -> Result<Self> {
        let trim = transform.trim.unwrap_or_default();
        let region = transform
            .region
            .map_or(Ok(source.extent().whole()), |region| fit::cut(region, source))?;
        let area = region.size().area() as f64;
        let scale =
            if source.is_drawn() { DRAWN_PIXELS / area } else { (MOST_PIXELS / area).min(1.0) };
        let size = region.size().scaled(scale.sqrt());
        let framing = Framing {
            window: Window::Fixed(region),
            turn: Orientation::UPRIGHT,
            content: size,
            canvas: size,
        };
        Ok(Self { framing, trim, frames: if transform.animate { source.header.frames } else { 1 } })
    }

    /// What lies inside the border, as shares of the source. `kept` is in the surveyed picture.
    pub(crate) fn answer(&self, kept: Rect, extent: Size) -> Vec<u8> {
        let Window::Fixed(region) = self.framing.window else { return Vec::new() };
        let ((width, height), surveyed) = (region.size().floats(), self.framing.canvas.floats());
        let inside =
            Area::from(kept).scaled(width / surveyed.0, height / surveyed.1).hull(region.size());
        let (width, height) = extent.floats();
        let shares = Area::from(inside)
            .moved(region.x.into(), region.y.into())
            .scaled(1.0 / width, 1.0 / height);
        [shares.x, shares.y, shares.width, shares.height].map(f64::to_le_bytes).concat()
    }
}

impl Plan {
    /// Whether this is only the first half of the work for a transform with `trim`. Render it, give
    /// its bytes to [`Transform::after_survey`], and plan that.
    pub fn is_survey(&self) -> bool {
        matches!(self.output, Output::Survey(_))
    }
}

impl Transform {
    /// The same, with its `trim` turned into a `region`.
    pub fn after_survey(&self, answer: &[u8]) -> Result<Self> {
        let (&[x, y, width, height], []) = answer.as_chunks() else {
            return Err(Error::Codec("these bytes are not a survey's".into()));
        };
        let [x, y, width, height] =
            [x, y, width, height].map(|share| Length::Fraction(f64::from_le_bytes(share)));
        let region = Some(Region { x: Offset::At(x), y: Offset::At(y), width, height });
        Ok(Self { region, trim: None, is_trimmed: true, ..*self })
    }
}
