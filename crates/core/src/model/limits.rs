//! Bounds on sources and results, checked before anything is allocated for them.

use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::kind::Kind;

/// How large a source and a result may be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The top size: the longest side of a box, and where enlarging stops.
    pub max_output_side: u32,
    /// Pixels over all frames, of what a request decodes and of its result.
    pub max_pixels: u64,
    /// The longest side of a source.
    pub max_side: u32,
    /// The most frames that a request decodes.
    pub max_frames: u32,
    /// Whether a PDF is a source. A store of pictures may hold documents that are not public.
    pub pdf: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_output_side: 4096,
            max_pixels: 120_000_000,
            max_side: 32_768,
            max_frames: 1000,
            pdf: false,
        }
    }
}

impl Limits {
    pub(crate) fn check_sides(&self, size: Size) -> Result<()> {
        if size.area() == 0 {
            return Err(Error::damaged("image", "it has no pixels"));
        }
        if size.longest() > self.max_side {
            return Err(Error::OverLimit(format!(
                "the image is {size}, over the limit of {} pixels a side (limits.max_side)",
                self.max_side
            )));
        }
        Ok(())
    }

    /// `size` is that at which each of the `frames` is decoded.
    pub(crate) fn check_decoded(&self, size: Size, frames: u32) -> Result<()> {
        if frames > self.max_frames {
            return Err(self.too_many_frames());
        }
        self.check_pixels("the image would be decoded at", size, frames)
    }

    /// The most frames of a format whose decoder keeps a record of each, even to give only one.
    pub(crate) fn most_listed_frames(&self) -> u32 {
        self.max_frames.max(5000)
    }

    pub(crate) fn too_many_frames(&self) -> Error {
        Error::OverLimit(format!(
            "the animation passes the limit of {} frames (limits.max_frames)",
            self.max_frames
        ))
    }

    pub(crate) fn check_result(&self, size: Size, frames: u32) -> Result<()> {
        self.check_pixels("the result would be", size, frames)
    }

    /// `pixels` are those of all the pictures in a drawing, once for each use.
    pub(crate) fn check_embedded(&self, kind: Kind, pixels: u64) -> Result<()> {
        if pixels <= self.max_pixels {
            return Ok(());
        }
        Err(Error::OverLimit(format!(
            "the pictures in the {} together pass the limit of {} pixels (limits.max_pixels)",
            kind.title(),
            self.max_pixels
        )))
    }

    fn check_pixels(&self, subject: &str, size: Size, frames: u32) -> Result<()> {
        if size.area().saturating_mul(frames.into()) <= self.max_pixels {
            return Ok(());
        }
        let frames = if frames > 1 { format!(" in {frames} frames") } else { String::new() };
        Err(Error::OverLimit(format!(
            "{subject} {size}{frames}, over the limit of {} pixels (limits.max_pixels)",
            self.max_pixels
        )))
    }
}
