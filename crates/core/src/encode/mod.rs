//! Writing every output format.

pub(crate) mod appearance;
mod auto;
mod avif;
mod gif;
mod halving;
mod jpeg;
pub(crate) mod metadata;
mod palette;
pub(crate) mod placeholder;
mod png;
mod quality;
mod quantise;
mod webp;

use self::appearance::Appearance;
use crate::ffi::libwebp::AnimationEncoder;
use crate::model::error::{Error, Result};
use crate::model::gamut::Gamut;
use crate::model::raster::Raster;
use crate::model::stop::Stop;
use crate::model::transform::Encoding;
use crate::model::ycbcr::{Chroma, Ycbcr};
use crate::plan::writing::Writing;

/// Browsers show a frame with this delay or less for a tenth of a second.
const IGNORED_DELAY_MS: u32 = 10;

/// Which library writes AVIF.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AvifEncoder {
    /// libaom. Needs the `tuned` feature.
    Aom,
    Ravif,
}

impl Default for AvifEncoder {
    fn default() -> Self {
        if Self::Aom.is_available() { Self::Aom } else { Self::Ravif }
    }
}

impl AvifEncoder {
    /// Whether this build has the encoder. A renderer given one that it lacks uses the other.
    pub fn is_available(self) -> bool {
        self == Self::Ravif || cfg!(feature = "tuned")
    }
}

/// How hard an encoder tries. Both give the same look.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// For a waiting client.
    Fast,
    /// Several times the work for fewer bytes.
    Refined,
}

#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub(crate) encoding: Encoding,
    pub(crate) quality: u8,
    pub(crate) writing: Writing,
    /// What the pixels are in.
    pub(crate) gamut: Gamut,
    /// The source's length, if it has a palette and the result may be given one again.
    pub(crate) indexed_source_bytes: Option<usize>,
    pub(crate) effort: Effort,
    pub(crate) avif_encoder: AvifEncoder,
    pub(crate) threads: usize,
    pub(crate) stop: Stop<'a>,
}

impl Settings<'_> {
    /// Whether a photograph is encoded from 4:2:0 planes.
    pub(crate) fn halves_chroma(&self) -> bool {
        let is_ravif = self.encoding == Encoding::Avif && self.avif_encoder == AvifEncoder::Ravif;
        !is_ravif && self.encoding.halves_chroma_at(self.quality)
    }
}

/// A finished picture.
pub(crate) enum Finished {
    /// Grey, RGB or straight RGBA.
    Packed(Raster),
    Planar(Ycbcr),
}

impl Finished {
    fn into_packed(self) -> Raster {
        match self {
            Self::Packed(raster) => raster,
            Self::Planar(planes) => planes.to_rgb(),
        }
    }

    pub(crate) fn into_rgba(self) -> Raster {
        self.into_packed().into_rgba()
    }

    /// Planes for a format that can hold chroma whole or halved.
    fn into_planes(self, settings: &Settings<'_>) -> Ycbcr {
        match self {
            Self::Planar(planes) => planes,
            Self::Packed(raster) => {
                let halve = settings.halves_chroma() && !Appearance::of(&raster).coloured_text;
                Ycbcr::from_raster(&raster, if halve { Chroma::Halved } else { Chroma::Full })
            }
        }
    }
}

pub(crate) fn still(image: Finished, settings: &Settings<'_>) -> Result<Vec<u8>> {
    let image = match image {
        Finished::Packed(raster) => Finished::Packed(raster.without_idle_alpha()),
        planar => planar,
    };
    match settings.writing.auto_quality {
        true => auto::encode(image.into_packed(), settings),
        false => at_fixed_quality(image, settings),
    }
}

fn at_fixed_quality(image: Finished, settings: &Settings<'_>) -> Result<Vec<u8>> {
    match settings.encoding {
        Encoding::Avif => avif::encode(image, settings),
        Encoding::WebP => webp::encode(image, settings),
        Encoding::Jpeg => jpeg::encode(image, settings),
        Encoding::Png => png::encode(image.into_packed(), settings),
        Encoding::Gif => gif::still(image.into_rgba()),
    }
}

/// An animated WebP or GIF that is given its frames one at a time.
pub(crate) struct Animation<'a> {
    settings: Settings<'a>,
    /// 0 is for ever.
    plays: u32,
    /// Made from the first frame.
    writer: Option<Writer<'a>>,
}

enum Writer<'a> {
    WebP(AnimationEncoder<'a>),
    Gif(gif::Writer),
}

impl<'a> Animation<'a> {
    pub(crate) fn new(settings: Settings<'a>, plays: u32) -> Self {
        Self { settings, plays, writer: None }
    }

    pub(crate) fn push(&mut self, rgba: Raster, delay_ms: u32) -> Result<()> {
        let plays = self.plays.min(u16::MAX.into()) as u16;
        let writer = match self.writer.take() {
            Some(writer) => writer,
            None if self.settings.encoding == Encoding::Gif => {
                Writer::Gif(gif::Writer::new(rgba.size, plays)?)
            }
            None => Writer::WebP(webp::animation(&rgba, plays, &self.settings)?),
        };
        match self.writer.insert(writer) {
            // libwebp adds up the delays of equal frames, so each must be what a browser would show.
            Writer::WebP(writer) => {
                writer.push(&rgba, if delay_ms <= IGNORED_DELAY_MS { 100 } else { delay_ms })
            }
            Writer::Gif(writer) => writer.push(rgba, delay_ms),
        }
    }

    pub(crate) fn finish(self) -> Result<Vec<u8>> {
        match self.writer {
            Some(Writer::WebP(writer)) => writer.finish(),
            Some(Writer::Gif(writer)) => writer.finish(),
            None => Err(Error::codec("an animation", "it has no frames")),
        }
    }
}
