//! The plan of a raster: its format, and whether the source itself will do.

use super::effects::{Coverage, Effects};
use super::fit::Framing;
use super::negotiate::{self, FormatNeeds};
use super::overlays::OverlayDigest;
use super::writing::{USUAL_AUTO_QUALITY, Writing};
use crate::model::error::Result;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::source::Source;
use crate::model::transform::{Accepted, Encoding, Format, Transform};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Picture {
    pub(crate) framing: Framing,
    pub(crate) effects: Effects,
    pub(crate) overlays: Option<OverlayDigest>,
    pub(crate) encoding: Encoding,
    pub(crate) quality: u8,
    pub(crate) writing: Writing,
    pub(crate) animated: bool,
    pub(crate) reuse: Reuse,
}

/// When the source itself, less its metadata, is the answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Reuse {
    Never,
    UnlessBeaten,
    Always,
}

impl Picture {
    pub(super) fn new(
        transform: &Transform,
        source: &Source,
        framing: Framing,
        overlays: Option<OverlayDigest>,
        accepted: Accepted,
        limits: &Limits,
    ) -> Result<Self> {
        let header = &source.header;
        let coverage = Coverage::of(transform, source, &framing);
        let alpha = coverage.needs_alpha;
        let animated = transform.animate && header.frames > 1;
        let needs = FormatNeeds { size: framing.canvas, alpha, animated };
        // AVIF has no lossless coding here, so it must not come before a WebP that was asked for it.
        let prefers_webp = transform.lossless && accepted.webp && Encoding::WebP.carries(needs);
        let wanted = Accepted { avif: accepted.avif && !prefers_webp, ..accepted };
        let encoding = negotiate::choose(transform.format, header.kind, wanted, needs)?;
        let written_as =
            |encoding| Self::written_as(encoding, transform, source, framing, overlays, accepted);
        let mut picture = written_as(encoding);
        // No encoder that keeps alpha is quicker, but PNG's, whose files are many times the size.
        if matches!(transform.format, Format::Auto { .. })
            && picture.is_too_slow()
            && coverage.is_opaque
        {
            // From anything but planes, WebP may try its lossless coder, which is slower still.
            let webp = written_as(Encoding::WebP);
            let suits =
                accepted.webp && Encoding::WebP.carries(needs) && webp.is_from_planes(source);
            picture = if suits { webp } else { written_as(Encoding::Jpeg) };
        }
        let frames = if picture.animated { header.frames } else { 1 };
        source.check_work(&framing, frames, limits)?;
        limits.check_result(framing.canvas, frames)?;
        Ok(picture)
    }

    /// Whether [`Effort::Refined`](crate::Effort::Refined) may give fewer bytes.
    pub(super) fn is_refinable(&self) -> bool {
        self.reuse != Reuse::Always && !self.animated && self.encoding != Encoding::Gif
    }

    /// Whether a source that is written as asked wins without a contest. A quality below the usual
    /// asks for fewer bytes, so the encoder gets its chance.
    pub(crate) fn prefers_source(&self, source: Kind) -> bool {
        self.reuse != Reuse::Never
            && self.encoding.kind() == source
            && self.quality >= Transform::default().quality
            && !self.writing.auto_quality
    }

    fn is_too_slow(&self) -> bool {
        self.encoding == Encoding::Avif && self.framing.is_great() && self.reuse != Reuse::Always
    }

    fn written_as(
        encoding: Encoding,
        transform: &Transform,
        source: &Source,
        framing: Framing,
        overlays: Option<OverlayDigest>,
        accepted: Accepted,
    ) -> Self {
        let header = &source.header;
        let animated = transform.animate && header.frames > 1 && encoding.animates();
        let effects = Effects::new(transform, source, &framing, encoding == Encoding::Jpeg);

        let unchanged = header.fit_to_serve
            && framing == Framing::overview(source, u32::MAX)
            && effects == Effects::NONE
            && overlays.is_none()
            && animated == (header.frames > 1)
            && negotiate::allows_source(transform.format, header.kind, accepted)
            && !(transform.progressive && header.kind == Kind::Jpeg && !header.multi_scan);
        let writing = Writing::new(transform, source, &framing, encoding);
        let usual_quality = Transform::default().quality;
        let quality = match encoding {
            Encoding::Png | Encoding::Gif => usual_quality,
            Encoding::WebP if writing.lossless => 100,
            // It is planned for the most that the search may come to.
            _ if writing.auto_quality => 100,
            _ if transform.auto_quality => USUAL_AUTO_QUALITY,
            _ => transform.quality.clamp(1, 100),
        };
        let reuse = if unchanged { Reuse::UnlessBeaten } else { Reuse::Never };
        let picture =
            Self { framing, effects, overlays, encoding, quality, writing, animated, reuse };
        match picture.prefers_source(header.kind) && writing.suits_any_file(header.kind) {
            true => Self { reuse: Reuse::Always, quality: usual_quality, ..picture },
            false => picture,
        }
    }
}
