//! What is done to the resized picture, in exact integers.

use super::digest::Fields;
use super::fit::Framing;
use crate::model::rgba::{WHITE, over};
use crate::model::source::Source;
use crate::model::transform::Transform;

/// Wider blurs are made on a smaller copy, so that their cost does not grow with sigma.
pub(crate) const WIDEST_KERNEL_SIGMA: f32 = 4.0;

/// The width of a Gaussian, in hundredths of a pixel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Sigma(u16);

impl Sigma {
    const OFF: Self = Self(0);

    fn new(pixels: f32, most: f32) -> Self {
        Self((pixels.clamp(0.0, most) * 100.0).round() as u16)
    }

    /// `None` where the effect is off.
    pub(crate) fn pixels(self) -> Option<f32> {
        (self != Self::OFF).then(|| f32::from(self.0) / 100.0)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Effects {
    pub(crate) blur: Sigma,
    pub(crate) sharpen: Sigma,
    /// `None` where it would not show.
    pub(crate) background: Option<[u8; 4]>,
}

impl Effects {
    pub(crate) const NONE: Self = Self { blur: Sigma::OFF, sharpen: Sigma::OFF, background: None };

    /// `opaque` is for a format without alpha, where white lies behind everything.
    pub(crate) fn new(
        transform: &Transform,
        source: &Source,
        framing: &Framing,
        opaque: bool,
    ) -> Self {
        let background = transform.background.unwrap_or_default();
        let background = if opaque { over(background, WHITE) } else { background };
        let shows = background[3] > 0 && (source.header.alpha || framing.is_padded());
        Self {
            blur: Sigma::new(transform.blur, Transform::MAX_BLUR),
            sharpen: Sigma::new(transform.sharpen, Transform::MAX_SHARPEN),
            background: shows.then_some(background),
        }
    }

    /// Adds the effects that are on to a plan's digest.
    pub(super) fn write(self, fields: &mut Fields) {
        let Self { blur, sharpen, background } = self;
        fields.unless_zero("blur", blur.0.into());
        fields.unless_zero("sharpen", sharpen.0.into());
        if let Some(background) = background {
            fields.bytes("background", &background);
        }
    }
}
