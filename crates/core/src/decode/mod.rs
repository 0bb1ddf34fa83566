//! Reading every source format: headers, pixels, and the same file without its metadata.

#[cfg(feature = "tuned")]
mod avif;
mod bitmap;
mod canvas;
mod deep_stack;
mod gif;
#[cfg(feature = "heic")]
mod heic;
mod ifd;
mod jpeg;
mod jxl;
pub(crate) mod kept;
mod mend;
pub(crate) mod part;
pub(crate) mod pdf;
mod planes;
mod png;
mod probing;
mod recognise;
pub(crate) mod shelf;
pub(crate) mod svg;
mod tiff;
mod webp;

use std::sync::Arc;

use self::part::{DecodedPart, Demand};
use self::recognise::recognise;
use crate::model::error::{Error, Result, contain};
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::orientation::Orientation;
use crate::model::raster::Raster;
use crate::model::source::Source;
use crate::model::stop::Stop;
use crate::pixels::colour::Profile;

/// A whole picture: in an animation, with the earlier frames drawn under it.
pub(crate) struct Frame {
    pub(crate) raster: Raster,
    pub(crate) profile: Arc<Profile>,
    pub(crate) delay_ms: u32,
    /// See [`DecodedPart::mended`].
    pub(crate) mended: bool,
}

impl Frame {
    fn new(raster: Raster, profile: impl Into<Arc<Profile>>) -> Self {
        Self { raster, profile: profile.into(), delay_ms: 0, mended: false }
    }

    pub(crate) fn into_part(self) -> DecodedPart {
        DecodedPart { mended: self.mended, ..DecodedPart::whole(self.raster, self.profile) }
    }
}

pub(crate) type Sink<'a> = &'a mut dyn FnMut(Frame) -> Result<()>;

/// How one raster format is read.
struct Reader {
    probe: fn(&[u8], &Limits) -> Result<Header>,
    decoding: Decoding,
    without_metadata: fn(&[u8], &Limits) -> Option<Vec<u8>>,
}

/// What a render can lend to a decoder.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "heic"), allow(dead_code, reason = "only HEIC is decoded in tiles"))]
pub(crate) struct Means<'a> {
    pub(crate) threads: usize,
    pub(crate) stop: Stop<'a>,
    /// It is a JPEG, and there is no memory for the library that reads the unusual ones.
    pub(crate) is_frugal: bool,
}

impl Means<'_> {
    pub(crate) const LEAST: Self = Self { threads: 1, stop: Stop(None), is_frugal: false };
}

/// Gives so many whole frames, one at a time.
type FrameDecoder = fn(&[u8], &Header, u32, Sink<'_>) -> Result<()>;

enum Decoding {
    Frames(FrameDecoder),
    /// The same, with a quicker way that takes some stills.
    FramesOrStill(FrameDecoder, fn(&[u8], &Header, &Demand) -> Option<DecodedPart>),
    /// A still that can be cropped or reduced while it is decoded.
    OnDemand(fn(&[u8], &Demand) -> Result<DecodedPart>),
    /// The same, in tiles, which threads can share and between which it can stop.
    #[cfg(feature = "heic")]
    InTiles(fn(&[u8], &Demand, Means<'_>) -> Result<DecodedPart>),
}

fn reader(kind: Kind) -> Result<Reader> {
    match kind {
        Kind::Jpeg => Ok(jpeg::READER),
        Kind::Png => Ok(png::READER),
        Kind::Gif => Ok(gif::READER),
        Kind::WebP => Ok(webp::READER),
        #[cfg(feature = "tuned")]
        Kind::Avif => Ok(avif::READER),
        #[cfg(not(feature = "tuned"))]
        Kind::Avif => Err(Error::unsupported("in the portable build, AVIF input")),
        Kind::Tiff => Ok(tiff::READER),
        Kind::Bmp => Ok(bitmap::BMP_READER),
        Kind::Ico => Ok(bitmap::ICO_READER),
        Kind::JpegXl => Ok(jxl::READER),
        #[cfg(feature = "heic")]
        Kind::Heic => Ok(heic::READER),
        #[cfg(not(feature = "heic"))]
        Kind::Heic => Err(Error::unsupported("HEIC (HEIF)")),
        // These have no pixels of their own, and are drawn at the result's size.
        Kind::Svg | Kind::Pdf => {
            Err(Error::unsupported(format_args!("{} as a raster", kind.title())))
        }
    }
}

impl Source {
    /// Recognises the bytes, and checks the file's structure and `max_side`. It decodes no pixels:
    /// the limits on those are for [`Plan::new`](crate::Plan::new), which knows what is asked for.
    pub fn probe(bytes: &[u8], limits: &Limits) -> Result<Self> {
        match recognise(bytes)? {
            Kind::Svg => contain(Error::decoder_panicked, || svg::probe(bytes, limits))
                .map(|header| Self::new(header, *limits, bytes.len())),
            Kind::Pdf => contain(Error::decoder_panicked, || pdf::probe(bytes, limits)),
            Kind::Tiff => {
                let first_page = probe_raster(bytes, Kind::Tiff, limits)?;
                Ok(first_page.with_later_pages(tiff::later_pages(bytes, limits)))
            }
            kind => probe_raster(bytes, kind, limits),
        }
    }
}

fn probe_raster(bytes: &[u8], kind: Kind, limits: &Limits) -> Result<Source> {
    let mut header = contain(Error::decoder_panicked, || (reader(kind)?.probe)(bytes, limits))?;
    limits.check_sides(header.size)?;
    if header.frames == 0 {
        return Err(Error::damaged("image", "it has no pixels"));
    }
    header.fit_to_serve &= header.orientation == Orientation::UPRIGHT;
    Ok(Source::new(header, *limits, bytes.len()))
}

/// The first frame, or as much of it as `demand` asks for where the format can give less.
fn first_frame(bytes: &[u8], source: &Source, demand: &Demand) -> Result<DecodedPart> {
    decode_part(bytes, source, &demand.with_margin_for(source), Means::LEAST)
}

/// [`first_frame`], for a demand that has its margin.
fn decode_part(
    bytes: &[u8],
    source: &Source,
    demand: &Demand,
    means: Means<'_>,
) -> Result<DecodedPart> {
    let decoding = reader(source.header.kind)?.decoding;
    let part = contain(Error::decoder_panicked, || match decoding {
        _ if means.is_frugal => jpeg::decode_frugally(bytes, demand).map(Some),
        Decoding::Frames(_) => Ok(None),
        Decoding::FramesOrStill(_, still) => Ok(still(bytes, &source.header, demand)),
        Decoding::OnDemand(decode) => decode(bytes, demand).map(Some),
        #[cfg(feature = "heic")]
        Decoding::InTiles(decode) => decode(bytes, demand, means).map(Some),
    })?;
    if let Some(part) = part {
        return Ok(part);
    }
    let mut first = None;
    frames(bytes, source, 1, &mut |frame| {
        first = Some(frame.into_part());
        Ok(())
    })?;
    first.ok_or_else(|| Error::cut_short(source.header.kind.title()))
}

/// Gives the first `count` frames to `sink`, one at a time. Not for JPEG, HEIC or a drawing.
pub(crate) fn frames(bytes: &[u8], source: &Source, count: u32, sink: Sink<'_>) -> Result<()> {
    let header = &source.header;
    let (Decoding::Frames(decode) | Decoding::FramesOrStill(decode, _)) =
        reader(header.kind)?.decoding
    else {
        return Err(Error::unsupported(format_args!("{} as an animation", header.kind.title())));
    };
    let sink: Sink<'_> = &mut |frame| match frame.raster.size == header.size {
        true => sink(frame),
        false => Err(Error::damaged(header.kind.title(), "its pixels do not match its header")),
    };
    contain(Error::decoder_panicked, || decode(bytes, header, count, sink))
}

/// Whether the file is fit to pass on, by decoding every frame as cheaply as can be.
pub(crate) fn is_intact(bytes: &[u8], source: &Source, stop: Stop<'_>) -> Result<bool> {
    if source.header.frames == 1 {
        let window = source.header.size.whole();
        let least = Demand { window, scale: 0.0, exact: false, planar: true, resized_to: None };
        return first_frame(bytes, source, &least).map(|part| !part.mended);
    }
    let mut intact = true;
    frames(bytes, source, source.header.frames, &mut |frame| {
        intact &= !frame.mended;
        stop.check()
    })?;
    Ok(intact)
}

/// The same pixels with nothing else, in no more bytes but for an ending that the file lacks.
/// `None` where that cannot be done.
pub(crate) fn without_metadata(bytes: &[u8], source: &Source) -> Option<Vec<u8>> {
    (reader(source.header.kind).ok()?.without_metadata)(bytes, &source.limits)
}

/// The `N` bytes at `offset`.
fn array_at<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}
