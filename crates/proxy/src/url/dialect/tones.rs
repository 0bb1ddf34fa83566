//! Other services' numbers for brightness, contrast and saturation, as those of CSS.

use focalis_core::Transform;

/// Multiplies a tone by a factor. Returns whether the product is within our range.
pub(super) fn scale(tone: &mut f32, factor: f64) -> bool {
    let product = f64::from(*tone) * factor.clamp(0.0, 1e3);
    *tone = (product as f32).min(Transform::MAX_TONE);
    product <= Transform::MAX_TONE.into()
}

/// The factor of a change from -100 to 100.
pub(super) fn of_percent(change: f64) -> f64 {
    1.0 + change.clamp(-100.0, 100.0) / 100.0
}

/// Adds a share of white, from -1 to 1, to every level. Returns whether that is exact.
///
/// CSS only multiplies. Less brightness and then more contrast make a subtraction, but the reverse
/// would clip the highlights to grey, so an addition is matched at middle grey only.
pub(super) fn shift(transform: &mut Transform, share: f64) -> bool {
    let factor = 1.0 + 2.0 * share.abs().min(1.0);
    if share > 0.0 {
        scale(&mut transform.brightness, factor);
        return false;
    }
    scale(&mut transform.brightness, 1.0 / factor) & scale(&mut transform.contrast, factor)
}
