//! What is done to the resized picture, in exact integers.

use super::digest::Fields;
use super::fit::Framing;
use crate::model::geometry::Size;
use crate::model::rgba::{WHITE, over};
use crate::model::source::Source;
use crate::model::transform::{Corners, Transform};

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

/// Brightness, contrast and saturation, in thousandths.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Tone([u16; 3]);

impl Tone {
    const UNCHANGED: Self = Self([1000; 3]);

    fn thousandths(amount: f32) -> u16 {
        (amount.clamp(0.0, Transform::MAX_TONE) * 1000.0).round() as u16
    }

    /// `None` where all three are off.
    pub(crate) fn amounts(self) -> Option<[f32; 3]> {
        (self != Self::UNCHANGED).then(|| self.0.map(|amount| f32::from(amount) / 1000.0))
    }
}

impl Corners {
    pub(super) fn scaled(self, factor: f32) -> Self {
        match self {
            Self::Rounded(radii) => {
                Self::Rounded(radii.map(|radius| (radius as f32 * factor).round() as u32))
            }
            Self::Ellipse => self,
        }
    }

    /// Radii that share a side shrink, all alike, until they no longer overlap.
    fn fitted(self, canvas: Size) -> Self {
        let Self::Rounded(radii) = self else { return self };
        let sides = [canvas.width, canvas.height, canvas.width, canvas.height];
        let room =
            |side: usize| sides[side] as f32 / (radii[side] as f32 + radii[(side + 1) % 4] as f32);
        self.scaled((0..4).map(room).fold(1.0, f32::min))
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
        let has_holes = source.header.alpha || transform.corners != Corners::SQUARE;
        let has_bare_padding = framing.is_padded() && !transform.blurred_padding;
        let needs_alpha = match transform.background {
            Some([.., 255]) => false,
            Some(_) => has_holes || has_bare_padding,
            None => has_holes,
        };
        Self {
            needs_alpha,
            is_opaque: !needs_alpha && (transform.background.is_some() || !has_bare_padding),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Effects {
    pub(crate) blur: Sigma,
    pub(crate) sharpen: Sigma,
    pub(crate) tone: Tone,
    pub(crate) blurred_padding: bool,
    pub(crate) corners: Corners,
    /// `None` where it would not show.
    pub(crate) background: Option<[u8; 4]>,
}

impl Effects {
    pub(crate) const NONE: Self = Self {
        blur: Sigma::OFF,
        sharpen: Sigma::OFF,
        tone: Tone::UNCHANGED,
        blurred_padding: false,
        corners: Corners::SQUARE,
        background: None,
    };

    /// `opaque` is for a format without alpha, where white lies behind everything.
    pub(crate) fn new(
        transform: &Transform,
        source: &Source,
        framing: &Framing,
        opaque: bool,
    ) -> Self {
        let background = transform.background.unwrap_or_default();
        let background = if opaque { over(background, WHITE) } else { background };
        let blurred_padding = transform.blurred_padding && framing.is_padded();
        let has_gaps =
            framing.is_padded() && !blurred_padding || transform.corners != Corners::SQUARE;
        let shows = background[3] > 0 && (source.header.alpha || has_gaps);
        Self {
            blur: Sigma::new(transform.blur, Transform::MAX_BLUR),
            sharpen: Sigma::new(transform.sharpen, Transform::MAX_SHARPEN),
            tone: Tone(
                [transform.brightness, transform.contrast, transform.saturation]
                    .map(Tone::thousandths),
            ),
            blurred_padding,
            corners: transform.corners.fitted(framing.canvas),
            background: shows.then_some(background),
        }
    }

    /// Adds the effects that are on to a plan's digest.
    pub(super) fn write(self, fields: &mut Fields) {
        let Self { blur, sharpen, tone, blurred_padding, corners, background } = self;
        fields.unless_zero("blur", blur.0.into());
        fields.unless_zero("sharpen", sharpen.0.into());
        if tone != Tone::UNCHANGED {
            fields.numbers("tone", tone.0.map(u32::from));
        }
        fields.unless_zero("blurred-padding", blurred_padding.into());
        match corners {
            Corners::SQUARE => {}
            Corners::Rounded(radii) => fields.numbers("radii", radii),
            Corners::Ellipse => fields.word("corners", "ellipse"),
        }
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
        [self.blur, self.sharpen].iter().filter_map(|sigma| sigma.pixels()).map(nanos).sum::<f64>()
            + if self == Self::NONE { 0.0 } else { 8.0 }
    }

    /// The most bytes that the steps hold for a pixel of the result, which has so many channels.
    pub(super) fn bytes_per_pixel(self, channels: u64) -> u64 {
        if self.blur.pixels().or(self.sharpen.pixels()).is_some() || self.blurred_padding {
            4 * channels
        } else {
            2 * channels
        }
    }

    /// Whether the steps give alpha to a picture that has none.
    pub(super) fn adds_alpha(self, framing: &Framing) -> bool {
        framing.is_padded() || self.corners != Corners::SQUARE
    }
}
