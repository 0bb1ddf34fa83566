//! Reading every source format: headers, pixels, and the same file without its metadata.

#[cfg(feature = "tuned")]
mod avif;
mod bitmap;
mod canvas;
mod gif;
mod ifd;
pub(crate) mod jpeg;
mod jxl;
mod kind;
mod png;
pub(crate) mod svg;
mod tiff;
mod webp;

use std::sync::Arc;

pub(crate) use self::kind::Kind;
use crate::colour::Profile;
use crate::error::{Error, Result, contain};
use crate::geometry::Size;
use crate::level::{Demand, Level};
use crate::limits::Limits;
use crate::orientation::Orientation;
use crate::raster::Raster;
use crate::source::Source;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Header {
    pub(crate) kind: Kind,
    /// As stored, before `orientation`.
    pub(crate) size: Size,
    /// Units of `size` to a pixel: 1, but more for a drawing, whose sides need not be whole.
    pub(crate) grain: u32,
    pub(crate) orientation: Orientation,
    pub(crate) alpha: bool,
    pub(crate) frames: u32,
    /// How often an animation plays; 0 is for ever.
    pub(crate) plays: u32,
    /// With its metadata removed, a browser would show the file upright and in the right colours.
    pub(crate) fit_to_serve: bool,
    pub(crate) gzipped: bool,
    /// The file stops without its end marker, so only decoding can tell whether it is whole.
    pub(crate) open_ended: bool,
    /// The memory that the decoder takes beside the pixels it gives.
    pub(crate) decoder_bytes: u64,
}

impl Header {
    /// An upright, opaque still.
    fn new(kind: Kind, size: Size) -> Self {
        Self {
            kind,
            size,
            grain: 1,
            orientation: Orientation::UPRIGHT,
            alpha: false,
            frames: 1,
            plays: 1,
            fit_to_serve: false,
            gzipped: false,
            open_ended: false,
            decoder_bytes: 0,
        }
    }
}

/// A whole picture: in an animation, with the earlier frames drawn under it.
pub(crate) struct Frame {
    pub(crate) raster: Raster,
    pub(crate) profile: Arc<Profile>,
    pub(crate) delay_ms: u32,
}

impl Frame {
    fn new(raster: Raster, profile: impl Into<Arc<Profile>>) -> Self {
        Self { raster, profile: profile.into(), delay_ms: 0 }
    }
}

pub(crate) type Sink<'a> = &'a mut dyn FnMut(Frame) -> Result<()>;

pub(crate) fn probe(bytes: &[u8], limits: &Limits) -> Result<Header> {
    let mut header = match Kind::recognise(bytes)? {
        Kind::Svg => return svg::probe(bytes, limits),
        Kind::Jpeg => jpeg::probe(bytes, limits),
        Kind::Png => png::probe(bytes, limits),
        Kind::Gif => gif::probe(bytes, limits),
        Kind::WebP => webp::probe(bytes),
        #[cfg(feature = "tuned")]
        Kind::Avif => avif::probe(bytes, limits),
        #[cfg(not(feature = "tuned"))]
        Kind::Avif => Err(Error::unsupported("in the portable build, AVIF input")),
        Kind::Tiff => tiff::probe(bytes, limits),
        kind @ (Kind::Bmp | Kind::Ico) => bitmap::probe(bytes, kind),
        Kind::JpegXl => jxl::probe(bytes, limits),
    }?;
    limits.check_source(header.size, header.frames)?;
    header.fit_to_serve &= header.orientation == Orientation::UPRIGHT;
    Ok(header)
}

/// The first frame, or as much of it as `demand` asks for where the format can give less.
pub(crate) fn level(bytes: &[u8], source: &Source, demand: &Demand) -> Result<Level> {
    if source.header.kind == Kind::Jpeg {
        return contain(Error::decoder_panicked, || jpeg::decode(bytes, demand));
    }
    let mut first = None;
    frames(bytes, source, 1, &mut |frame| {
        first = Some(Level::whole(frame.raster, frame.profile));
        Ok(())
    })?;
    first.ok_or_else(|| Error::cut_short(source.header.kind.title()))
}

/// Gives the first `count` frames to `sink`, one at a time. Not for JPEG or SVG.
pub(crate) fn frames(bytes: &[u8], source: &Source, count: u32, sink: Sink<'_>) -> Result<()> {
    let header = &source.header;
    let sink: Sink<'_> = &mut |frame| match frame.raster.size == header.size {
        true => sink(frame),
        false => Err(Error::damaged(header.kind.title(), "its pixels do not match its header")),
    };
    contain(Error::decoder_panicked, || match header.kind {
        Kind::Png => png::decode(bytes, header, count, sink),
        Kind::Gif => gif::decode(bytes, header, count, sink),
        Kind::WebP => webp::decode(bytes, header, count, sink),
        #[cfg(feature = "tuned")]
        Kind::Avif => avif::decode(bytes, header, count, sink),
        Kind::Tiff => sink(tiff::decode(bytes)?),
        Kind::Bmp | Kind::Ico => sink(bitmap::decode(bytes, header.kind)?),
        Kind::JpegXl => jxl::decode(bytes, header, count, sink),
        kind => Err(Error::unsupported(format_args!("{} as an animation", kind.title()))),
    })
}

/// Decodes every frame as cheaply as it can, so that a damaged file is not passed on.
pub(crate) fn verify(bytes: &[u8], source: &Source) -> Result<()> {
    if source.header.kind != Kind::Jpeg {
        return frames(bytes, source, source.header.frames, &mut |_| Ok(()));
    }
    let least =
        Demand { window: source.header.size.whole(), scale: 0.0, exact: false, planar: true };
    level(bytes, source, &least).map(drop)
}

/// The same pixels in no more bytes, with nothing else. `None` where that cannot be done.
pub(crate) fn without_metadata(bytes: &[u8], source: &Source) -> Option<Vec<u8>> {
    match source.header.kind {
        Kind::Jpeg => jpeg::without_metadata(bytes),
        Kind::Png => png::without_metadata(bytes),
        Kind::Gif => gif::without_metadata(bytes, &source.limits),
        Kind::WebP => webp::without_metadata(bytes),
        #[cfg(feature = "tuned")]
        Kind::Avif => avif::without_metadata(bytes),
        Kind::Bmp | Kind::Ico => Some(bytes.to_vec()),
        _ => None,
    }
}

/// The `N` bytes at `offset`.
fn array_at<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}
