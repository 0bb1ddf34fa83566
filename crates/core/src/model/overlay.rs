//! What a request lays over its picture: marks and text.

use crate::model::source::Source;
use crate::model::transform::Fit;

/// One thing to lay over the picture.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Overlay<'a> {
    /// `digest` is of the source's bytes, so that the plan changes when they do.
    Mark {
        mark: Mark,
        source: &'a Source,
        digest: [u8; 32],
    },
    Text(&'a Text),
}

/// A length in the result.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Distance {
    Pixels(f64),
    /// A share of the result's width.
    OfWidth(f64),
    OfHeight(f64),
}

/// Where an overlay lies along one side of the result. A distance may be negative.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Anchor {
    /// Its start is this far from the left or the top.
    Start(Distance),
    /// Its middle is this far past the result's.
    Middle(Distance),
    /// Its end is this far from the right or the bottom.
    End(Distance),
    /// Again and again from the start, with this gap. Text is not repeated.
    Repeated(Distance),
}

impl Anchor {
    pub const CENTRE: Self = Self::Middle(Distance::Pixels(0.0));
}

/// How a picture is laid over the result.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Mark {
    /// Its box. Without either side it keeps its own size.
    pub width: Option<Distance>,
    pub height: Option<Distance>,
    pub fit: Fit,
    pub across: Anchor,
    pub down: Anchor,
    /// 0 to 1.
    pub opacity: f64,
    /// It shrinks and moves as far as it must to lie whole on the picture, and not on its padding.
    pub stays_on_picture: bool,
}

impl Default for Mark {
    fn default() -> Self {
        Self {
            width: None,
            height: None,
            fit: Fit::Contain,
            across: Anchor::CENTRE,
            down: Anchor::CENTRE,
            opacity: 1.0,
            stays_on_picture: false,
        }
    }
}

/// Plain text, which is shaped and wrapped. Its lines are aligned as `across` is.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Text {
    /// Up to [`Self::MAX_CHARACTERS`].
    pub content: String,
    /// The height of an em. `None` suits the result's size, and shrinks until all the text fits.
    pub size: Option<Distance>,
    pub colour: [u8; 4],
    /// Of a plate behind the text.
    pub background: Option<[u8; 4]>,
    /// A family's name, or `sans-serif`, `serif` or `monospace`.
    pub font: Option<String>,
    /// Where the font is not installed, that is an error, and `sans-serif` does not stand in.
    pub font_is_required: bool,
    pub bold: bool,
    pub italic: bool,
    /// Where lines wrap. `None` is at the margins.
    pub width: Option<Distance>,
    pub across: Anchor,
    pub down: Anchor,
}

impl Text {
    pub const MAX_CHARACTERS: usize = 300;

    /// White, in the middle.
    pub fn new(content: impl Into<String>) -> Self {
        Self {
            content: content.into(),
            size: None,
            colour: [255; 4],
            background: None,
            font: None,
            font_is_required: false,
            bold: false,
            italic: false,
            width: None,
            across: Anchor::CENTRE,
            down: Anchor::CENTRE,
        }
    }
}
