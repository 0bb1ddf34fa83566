//! The small record of a source, which outlives its bytes.

use std::sync::OnceLock;

use crate::decode::{self, Header, Kind};
use crate::error::{Error, Result, contain};
use crate::fit::Framing;
use crate::geometry::Size;
use crate::level;
use crate::limits::Limits;
use crate::saliency::Saliency;

/// What a file's header says, and where its subject is once that has been worked out.
#[derive(Debug)]
pub struct Source {
    pub(crate) header: Header,
    pub(crate) limits: Limits,
    pub(crate) saliency: OnceLock<Saliency>,
    byte_len: usize,
}

impl Source {
    /// Recognises the bytes, checks the limits and that the file's structure is whole. It decodes
    /// no pixels.
    pub fn probe(bytes: &[u8], limits: &Limits) -> Result<Self> {
        let header = contain(Error::decoder_panicked, || decode::probe(bytes, limits))?;
        Ok(Self { header, limits: *limits, saliency: OnceLock::new(), byte_len: bytes.len() })
    }

    pub fn byte_len(&self) -> usize {
        self.byte_len
    }

    /// Whether the file lacks its end marker, so that only decoding can tell if it was cut short.
    pub fn is_open_ended(&self) -> bool {
        self.header.open_ended
    }

    /// An upper bound on the memory that this record holds.
    pub fn weight(&self) -> usize {
        size_of::<Self>() + Saliency::HEAP_BYTES
    }

    /// The upright size in the units that windows are measured in: see [`Header::grain`].
    pub(crate) fn extent(&self) -> Size {
        self.header.orientation.size(self.header.size)
    }

    /// The upright size in pixels.
    pub(crate) fn size(&self) -> Size {
        self.extent().scaled(1.0 / f64::from(self.header.grain))
    }

    pub(crate) fn is_vector(&self) -> bool {
        self.header.kind == Kind::Svg
    }

    /// The memory that decoding and resizing take.
    pub(crate) fn decoding_bytes(&self, framing: &Framing) -> u64 {
        let (window, content) = (framing.window.size(), framing.turn.size(framing.content));
        let pixels = match self.header.kind {
            Kind::Svg => return self.header.decoder_bytes + decode::svg::layer_budget(content),
            Kind::Jpeg if cfg!(feature = "tuned") => {
                let eighths = decode::jpeg::eighths_for(level::scale_for(window, content));
                self.header.size.area() * u64::from(eighths * eighths) / 64
            }
            _ => self.header.size.area(),
        };
        // The resizer's first pass changes one side only.
        let half_resized = (window.area().min(pixels) as f64 * content.area() as f64).sqrt() as u64;
        self.header.decoder_bytes + (pixels + half_resized) * if self.header.alpha { 4 } else { 3 }
    }
}
