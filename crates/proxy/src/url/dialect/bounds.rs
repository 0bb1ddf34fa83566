//! What a request's box does, whichever service's URL gave it.

use focalis_core::{Fit, Focal, Length, Point, Transform};

/// The faces, or else the middle.
pub(super) const FACES: Focal = Focal::Faces(Point { x: 0.5, y: 0.5 });
/// A thumbnail of a face shows the head and shoulders. No service publishes its figure.
pub(super) const THUMBNAIL_PADDING: f64 = 2.0;

/// Whether the picture only has to lie inside the box, so that each side is a limit of its own.
pub(super) fn is_limit(fit: Fit) -> bool {
    matches!(fit, Fit::ScaleDown | Fit::Contain | Fit::ScaleUp)
}

pub(super) fn pads(transform: &Transform) -> bool {
    matches!(transform.fit, Fit::Pad | Fit::PadDown) && has_shape(transform)
}

fn has_shape(transform: &Transform) -> bool {
    transform.aspect.is_some() || transform.width.and(transform.height).is_some()
}

/// Pages write a huge side, as in `width=300,height=99999`, to mean "any". A plan shrinks a box to
/// the top size in proportion, which would take the other side down with it.
pub(super) fn cap_limits(transform: &mut Transform, top_size: u32) {
    let (Some(width), Some(height)) = (transform.width, transform.height) else { return };
    let (dpr, top) = (transform.dpr, f64::from(top_size));
    let passes = |side| matches!(side, Length::Pixels(pixels) if f64::from(pixels) * dpr > top);
    if is_limit(transform.fit) && (passes(width) || passes(height)) {
        let cap = |side| match side {
            Length::Pixels(pixels) => {
                Length::Pixels((f64::from(pixels) * dpr).round().min(top).max(1.0) as u32)
            }
            Length::Fraction(share) => Length::Fraction(share * dpr),
        };
        (transform.width, transform.height) = (Some(cap(width)), Some(cap(height)));
        transform.dpr = 1.0;
    }
}
