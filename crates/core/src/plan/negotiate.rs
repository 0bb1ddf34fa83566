//! Which format a picture goes out in.

use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::kind::Kind;
use crate::model::transform::{Accepted, Encoding, Format};

/// What the format has to carry.
#[derive(Clone, Copy)]
pub(crate) struct FormatNeeds {
    pub(crate) size: Size,
    pub(crate) alpha: bool,
    pub(crate) animated: bool,
}

pub(crate) fn choose(
    format: Format,
    source: Kind,
    accepted: Accepted,
    needs: FormatNeeds,
) -> Result<Encoding> {
    let own = source.encoding();
    let (accepted, wishes) = match format {
        Format::Exact(encoding) if encoding.holds(needs.size) => return Ok(encoding),
        Format::Exact(encoding) => return Err(too_large(encoding, needs.size)),
        Format::Auto { fallback } => {
            (accepted, [fallback, own.filter(|_| source.is_shown_by(accepted))])
        }
        _ => (Accepted::default(), [own, None]),
    };
    let listed = [accepted.avif.then_some(Encoding::Avif), accepted.webp.then_some(Encoding::WebP)];
    let universal = [Encoding::Jpeg, Encoding::Png, Encoding::Gif];
    let mut candidates = listed.into_iter().chain(wishes).flatten().chain(universal);
    candidates
        .find(|encoding| encoding.carries(needs))
        .ok_or_else(|| too_large(Encoding::Gif, needs.size))
}

/// Whether the source's own format is an answer to this request.
pub(crate) fn allows_source(format: Format, source: Kind, accepted: Accepted) -> bool {
    match format {
        Format::Exact(encoding) => source.encoding() == Some(encoding),
        Format::Auto { .. } => source.is_shown_by(accepted),
        _ => source.encoding().is_some(),
    }
}

fn too_large(encoding: Encoding, size: Size) -> Error {
    Error::BadParameter(format!(
        "format {} holds at most {} pixels a side and the result would be {size}: \
         set a smaller width or height, or another format",
        encoding.kind().name(),
        encoding.longest_side(),
    ))
}

impl Encoding {
    fn longest_side(self) -> u32 {
        match self {
            // The format allows more, but common decoders stop here.
            Self::Avif => 16_384,
            Self::WebP => 16_383,
            Self::Jpeg => 65_500,
            Self::Gif => 65_535,
            Self::Png => i32::MAX as u32,
        }
    }

    fn holds(self, size: Size) -> bool {
        size.longest() <= self.longest_side()
    }

    pub(super) fn carries(self, needs: FormatNeeds) -> bool {
        self.holds(needs.size)
            && (self != Self::Jpeg || !needs.alpha)
            && (self.animates() || !needs.animated)
    }

    pub(crate) fn animates(self) -> bool {
        matches!(self, Self::WebP | Self::Gif)
    }
}
