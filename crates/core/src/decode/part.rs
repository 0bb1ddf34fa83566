//! A part of a source, decoded at some scale.

use std::sync::Arc;

use crate::model::geometry::{Area, Rect, Size};
use crate::model::kind::Kind;
use crate::model::raster::{Layout, Raster};
use crate::model::source::Source;
use crate::pixels::colour::Profile;
use crate::pixels::resize::halve;

/// The pixels that a render needs, in the source as it is stored.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub(crate) window: Rect,
    pub(crate) scale: f64,
    /// The window is copied rather than resampled, so its pixels must be as decoded.
    pub(crate) exact: bool,
    /// The result's chroma will be halved, so a source's own planes will do.
    pub(crate) planar: bool,
    /// The size that the window is about to get, if nothing else is wanted of the source.
    pub(crate) resized_to: Option<Size>,
}

impl Demand {
    /// The window's own pixels, interleaved.
    pub(crate) fn exactly(window: Rect) -> Self {
        Self { window, scale: 1.0, exact: true, planar: false, resized_to: None }
    }

    /// Planes that are not a JPEG's shrink by averaging, which aliases more than a smaller DCT. So
    /// they keep twice the result's size for Lanczos.
    pub(super) fn with_margin_for(&self, source: &Source) -> Self {
        let margin = if source.header.kind == Kind::Jpeg { 1.0 } else { 1.6 };
        Self { scale: (self.scale * margin).min(1.0), ..*self }
    }
}

pub(crate) enum Pixels {
    Packed(Raster),
    /// Interleaved, and already [resized](Demand::resized_to) for one picture.
    Resized(Raster),
    /// Y, Cb and Cr, with the luma samples to a chroma sample across and down.
    Planar {
        planes: [Raster; 3],
        chroma_step: (f64, f64),
    },
}

pub(crate) struct DecodedPart {
    pub(crate) pixels: Pixels,
    pub(crate) profile: Arc<Profile>,
    /// The part of the stored source that is here.
    pub(crate) covers: Rect,
    /// Pixels here to a pixel of the source.
    pub(crate) scale: f64,
    /// The file had a flaw that decoding made good, so its own bytes must not be passed on.
    pub(crate) mended: bool,
}

impl DecodedPart {
    pub(crate) fn whole(raster: Raster, profile: Arc<Profile>) -> Self {
        let covers = raster.size.whole();
        Self { covers, pixels: Pixels::Packed(raster), profile, scale: 1.0, mended: false }
    }

    pub(crate) fn has_form_for(&self, demand: &Demand) -> bool {
        match &self.pixels {
            Pixels::Packed(raster) => !demand.exact || raster.layout != Layout::Premultiplied,
            Pixels::Resized(_) => true,
            Pixels::Planar { .. } => demand.planar,
        }
    }

    pub(crate) fn serves(&self, demand: &Demand) -> bool {
        if let Pixels::Resized(Raster { size: own, .. }) = self.pixels {
            // Lanczos changes little of the detail that half the size can hold.
            let will_do = |size: Size| size == own || own.halved().whole().contains(size.whole());
            return self.covers == demand.window && demand.resized_to.is_some_and(will_do);
        }
        self.has_form_for(demand)
            && self.scale >= demand.scale
            && self.covers.contains(demand.window)
    }

    /// Premultiplies in place, which spares every resize a copy.
    pub(crate) fn ready_for(self, demand: &Demand) -> Self {
        match self.pixels {
            Pixels::Packed(raster) if !demand.exact => {
                Self { pixels: Pixels::Packed(raster.premultiplied()), ..self }
            }
            _ => self,
        }
    }

    /// A part of half the scale, if that still serves `demand` and is cheap to make.
    pub(crate) fn halved_for(&self, demand: &Demand) -> Option<Self> {
        let Pixels::Planar { planes, chroma_step } = &self.pixels else { return None };
        let scale = self.scale / 2.0;
        (scale >= demand.scale).then(|| Self {
            pixels: Pixels::Planar {
                planes: planes.each_ref().map(halve),
                chroma_step: *chroma_step,
            },
            profile: self.profile.clone(),
            covers: self.covers,
            scale,
            mended: self.mended,
        })
    }

    /// Where a part of the stored source is among this part's pixels.
    pub(crate) fn locate(&self, window: Rect) -> Area {
        if let Pixels::Resized(raster) = &self.pixels {
            return raster.size.whole().into();
        }
        Area::from(window)
            .moved(-f64::from(self.covers.x), -f64::from(self.covers.y))
            .scaled(self.scale, self.scale)
    }

    pub(crate) fn weight(&self) -> usize {
        self.profile.weight()
            + match &self.pixels {
                Pixels::Packed(raster) | Pixels::Resized(raster) => raster.data.capacity(),
                Pixels::Planar { planes, .. } => {
                    planes.iter().map(|plane| plane.data.capacity()).sum()
                }
            }
    }
}
