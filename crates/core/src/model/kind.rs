//! The source formats, and what planning needs to know of each.

use crate::model::transform::{Accepted, Encoding};

/// A format that Focalis reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Jpeg,
    Png,
    Gif,
    WebP,
    Avif,
    Tiff,
    Bmp,
    Ico,
    JpegXl,
    Heic,
    Svg,
    Pdf,
}

impl Kind {
    pub(crate) const ALL: &[Self] = &[
        Self::Jpeg,
        Self::Png,
        Self::Gif,
        Self::WebP,
        Self::Avif,
        Self::Tiff,
        Self::Bmp,
        Self::Ico,
        Self::JpegXl,
        Self::Heic,
        Self::Svg,
        Self::Pdf,
    ];

    /// The name in URLs and JSON, the name in prose, and the media type.
    fn names(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Jpeg => ("jpeg", "JPEG", "image/jpeg"),
            Self::Png => ("png", "PNG", "image/png"),
            Self::Gif => ("gif", "GIF", "image/gif"),
            Self::WebP => ("webp", "WebP", "image/webp"),
            Self::Avif => ("avif", "AVIF", "image/avif"),
            Self::Tiff => ("tiff", "TIFF", "image/tiff"),
            Self::Bmp => ("bmp", "BMP", "image/bmp"),
            Self::Ico => ("ico", "ICO", "image/x-icon"),
            Self::JpegXl => ("jxl", "JPEG XL", "image/jxl"),
            Self::Heic => ("heic", "HEIC", "image/heic"),
            Self::Svg => ("svg", "SVG", "image/svg+xml"),
            Self::Pdf => ("pdf", "PDF", "application/pdf"),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.names().0
    }

    pub(crate) fn title(self) -> &'static str {
        self.names().1
    }

    pub(crate) fn content_type(self) -> &'static str {
        self.names().2
    }

    /// Whether a browser that lists `accepted` can show the format.
    pub(crate) fn is_shown_by(self, accepted: Accepted) -> bool {
        match self {
            Self::Jpeg | Self::Png | Self::Gif | Self::Bmp | Self::Ico | Self::Svg => true,
            Self::WebP => accepted.webp,
            Self::Avif => accepted.avif,
            Self::Tiff | Self::JpegXl | Self::Heic | Self::Pdf => false,
        }
    }

    /// This format as an output, if Focalis writes it.
    pub(crate) fn encoding(self) -> Option<Encoding> {
        [Encoding::Avif, Encoding::WebP, Encoding::Jpeg, Encoding::Png, Encoding::Gif]
            .into_iter()
            .find(|encoding| encoding.kind() == self)
    }
}

impl Encoding {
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
