//! What the services' marks and texts have in common.

use focalis_core::{Anchor, Distance, Text};

/// At the start (0), the middle or the end (1) of a side, or with `None` repeated along it.
pub(super) fn anchor(share: Option<f64>, by: Distance) -> Anchor {
    match share {
        None => Anchor::Repeated(by),
        Some(0.0) => Anchor::Start(by),
        Some(1.0) => Anchor::End(by),
        Some(_) => Anchor::Middle(by),
    }
}

/// Black text of this size in pixels, and whether it is all there and in that size.
pub(super) fn text_of(content: &str, size: f64) -> (Text, bool) {
    let mut text = Text::new(content.chars().take(Text::MAX_CHARACTERS).collect::<String>());
    let bounded = size.clamp(4.0, 1000.0);
    (text.size, text.colour) = (Some(Distance::Pixels(bounded)), [0, 0, 0, 255]);
    let is_whole = text.content.len() == content.len() && bounded == size;
    (text, is_whole)
}

/// `opacity` is from 0 to 1.
pub(super) fn faded([red, green, blue, alpha]: [u8; 4], opacity: f64) -> [u8; 4] {
    [red, green, blue, (f64::from(alpha) * opacity).round() as u8]
}
