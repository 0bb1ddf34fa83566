//! Geometry that a `Transform` can say only once the source's size is known.

pub(super) mod chain;
pub(super) mod layout;

use focalis_core::Transform;

use self::chain::Step;
use self::layout::Layout;
use super::{cloudflare, imgix, imgproxy, thumbor};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Sizing {
    /// Each step works on the result of the one before.
    Chain(Vec<Step>),
    Thumbor(Box<thumbor::Geometry>),
    Imgproxy(Box<imgproxy::Geometry>),
    Limits(imgix::Limits),
    Margins(cloudflare::Margins),
}

impl Sizing {
    /// The size is that of the upright source.
    pub(crate) fn apply(
        &self,
        (width, height): (u32, u32),
        is_vector: bool,
        transform: &mut Transform,
    ) {
        let size = [width, height].map(|side| f64::from(side.max(1)));
        let mut layout = Layout::new(size);
        match self {
            Self::Chain(steps) => steps.iter().for_each(|step| step.apply(&mut layout)),
            Self::Thumbor(geometry) => geometry.apply(&mut layout),
            Self::Imgproxy(geometry) => geometry.apply(&mut layout, is_vector),
            Self::Limits(limits) => return limits.apply(size, transform),
            Self::Margins(margins) => return margins.apply(size, transform),
        }
        layout.write_to(transform);
    }

    /// Whether the request's own `Transform` means the same, but for the service's rounding and its
    /// treatment of a source that is too small.
    pub(crate) fn is_fine_tuning(&self) -> bool {
        match self {
            Self::Thumbor(geometry) => geometry.beyond_transform().is_none(),
            Self::Imgproxy(geometry) => geometry.beyond_transform().is_none(),
            Self::Chain(_) | Self::Limits(_) | Self::Margins(_) => false,
        }
    }
}
