//! Which format a picture goes out in.

use crate::decode::Kind;
use crate::error::{Error, Result};
use crate::geometry::Size;
use crate::transform::{Accepted, Encoding, Format};

/// What the format has to carry.
#[derive(Clone, Copy)]
pub(crate) struct Cargo {
    pub(crate) size: Size,
    pub(crate) alpha: bool,
    pub(crate) animated: bool,
}

pub(crate) fn choose(
    format: Format,
    source: Kind,
    accepted: Accepted,
    cargo: Cargo,
) -> Result<Encoding> {
    let own = source.encoding();
    let (accepted, wishes) = match format {
        Format::Exact(encoding) if encoding.holds(cargo.size) => return Ok(encoding),
        Format::Exact(encoding) => return Err(too_large(encoding, cargo.size)),
        Format::Auto { fallback } => {
            (accepted, [fallback, own.filter(|_| can_show(source, accepted))])
        }
        _ => (Accepted::default(), [own, None]),
    };
    let listed = [accepted.avif.then_some(Encoding::Avif), accepted.webp.then_some(Encoding::WebP)];
    let universal = [Encoding::Jpeg, Encoding::Png, Encoding::Gif];
    let mut candidates = listed.into_iter().chain(wishes).flatten().chain(universal);
    candidates
        .find(|encoding| encoding.carries(cargo))
        .ok_or_else(|| too_large(Encoding::Gif, cargo.size))
}

/// Whether the source's own format is an answer to this request.
pub(crate) fn allows_source(format: Format, source: Kind, accepted: Accepted) -> bool {
    match format {
        Format::Exact(encoding) => source.encoding() == Some(encoding),
        Format::Auto { .. } => can_show(source, accepted),
        _ => source.encoding().is_some(),
    }
}

fn can_show(source: Kind, accepted: Accepted) -> bool {
    match source {
        Kind::Jpeg | Kind::Png | Kind::Gif | Kind::Bmp | Kind::Ico | Kind::Svg => true,
        Kind::WebP => accepted.webp,
        Kind::Avif => accepted.avif,
        Kind::Tiff | Kind::JpegXl => false,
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

    fn carries(self, cargo: Cargo) -> bool {
        self.holds(cargo.size)
            && (self != Self::Jpeg || !cargo.alpha)
            && (self.animates() || !cargo.animated)
    }

    pub(crate) fn animates(self) -> bool {
        matches!(self, Self::WebP | Self::Gif)
    }

    pub(crate) fn kind(self) -> Kind {
        match self {
            Self::Avif => Kind::Avif,
            Self::WebP => Kind::WebP,
            Self::Jpeg => Kind::Jpeg,
            Self::Png => Kind::Png,
            Self::Gif => Kind::Gif,
        }
    }
}
