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

/// Whether anything shows through the result.
pub(super) struct Coverage {
    /// A format without alpha is not to be chosen.
    pub(super) needs_alpha: bool,
    pub(super) is_opaque: bool,
}

impl Coverage {
    pub(super) fn of(transform: &Transform, source: &Source, framing: &Framing) -> Self {
        let needs_alpha = match transform.background {
            Some([.., 255]) => false,
            Some(_) => source.header.alpha || framing.is_padded(),
            None => source.header.alpha,
        };
        let is_filled = transform.background.is_some() || !framing.is_padded();
        Self { needs_alpha, is_opaque: !needs_alpha && is_filled }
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

impl Effects {
    /// See [`Plan::cost`](crate::Plan::cost).
    pub(super) fn nanos_per_pixel(self) -> f64 {
        // The kernel grows with sigma, until the blur is made on a smaller copy.
        let nanos = |sigma: f32| {
            let shrink = (WIDEST_KERNEL_SIGMA / sigma).min(1.0);
            f64::from(8.0 + 30.0 * sigma * shrink.powi(3))
        };
        [self.blur, self.sharpen].iter().filter_map(|sigma| sigma.pixels()).map(nanos).sum()
    }

    /// The most bytes that the steps hold for a pixel of the result, which has so many channels.
    pub(super) fn bytes_per_pixel(self, channels: u64) -> u64 {
        if self.blur.pixels().or(self.sharpen.pixels()).is_some() {
            4 * channels
        } else {
            2 * channels
        }
    }

    /// Whether the steps give alpha to a picture that has none.
    pub(super) fn adds_alpha(self, framing: &Framing) -> bool {
        framing.is_padded()
    }
}
