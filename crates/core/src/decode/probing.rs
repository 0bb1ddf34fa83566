//! What reading a header may take, known before it is read.

use std::time::Duration;

use super::recognise::recognise;
use super::{jxl, pdf, png, svg, tiff};
use crate::model::kind::Kind;
use crate::model::source::Source;

/// The most that a colour profile takes, joined and parsed.
const PROFILE_BYTES: u64 = 32 << 20;

impl Source {
    /// The time and the most memory that [`Source::probe`] may take. It looks only at the length,
    /// the signature and a gzip trailer, so it takes no time itself.
    pub fn probing_cost(bytes: &[u8]) -> (Duration, usize) {
        let length = bytes.len() as u64;
        let (nanos, memory) = match recognise(bytes) {
            Err(_) => (0, 0),
            #[cfg(feature = "heic")]
            Ok(Kind::Heic) => (length, 24 * length.min(super::heic::LONGEST_INDEX as u64)),
            #[cfg(not(feature = "heic"))]
            Ok(Kind::Heic) => (0, 0),
            Ok(Kind::Pdf) => (5_000_000 + 20 * length, pdf::probing_bytes(bytes.len())),
            Ok(Kind::Svg) => {
                let text = svg::most_text(bytes);
                (10_000_000 + text as u64 * 100, svg::probing_bytes(text))
            }
            Ok(Kind::Jpeg) => (length, (2 * length).min(PROFILE_BYTES)),
            Ok(Kind::Png) => (length, 3 * png::most_metadata(bytes) as u64),
            Ok(Kind::Tiff) => (length, 96 * length.min(tiff::LONGEST_LIST)),
            Ok(Kind::JpegXl) => (20_000_000 + 5 * length, 3 * length + 16 * jxl::LONGEST_PROFILE),
            Ok(Kind::Gif | Kind::WebP | Kind::Avif | Kind::Bmp | Kind::Ico) => (length, 3 * length),
        };
        let memory = usize::try_from(memory + (1 << 20)).unwrap_or(usize::MAX);
        (Duration::from_nanos(nanos) + Duration::from_millis(1), memory)
    }
}
