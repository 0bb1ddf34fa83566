//! Reading every source format: headers, pixels, and the same file without its metadata.

#[cfg(feature = "tuned")]
mod avif;
mod bitmap;
mod canvas;
mod gif;
mod ifd;
mod jpeg;
mod jxl;
pub(crate) mod kept;
mod mend;
pub(crate) mod part;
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

enum Decoding {
    /// So many whole frames, one at a time.
    Frames(fn(&[u8], &Header, u32, Sink<'_>) -> Result<()>),
    /// A still that can be cropped or reduced while it is decoded.
    OnDemand(fn(&[u8], &Demand) -> Result<DecodedPart>),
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
        // A drawing has no pixels of its own: `svg::draw` makes them at the result's size.
        Kind::Svg | Kind::Pdf | Kind::Heic => Err(Error::unsupported(kind.title())),
    }
}

impl Source {
    /// Recognises the bytes, and checks the file's structure and `max_side`. It decodes no pixels:
    /// the limits on those are for [`Plan::new`](crate::Plan::new), which knows what is asked for.
    pub fn probe(bytes: &[u8], limits: &Limits) -> Result<Self> {
        match recognise(bytes)? {
            Kind::Svg => contain(Error::decoder_panicked, || svg::probe(bytes, limits))
                .map(|header| Self::new(header, *limits, bytes.len())),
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
    if let Decoding::OnDemand(decode) = reader(source.header.kind)?.decoding {
        return contain(Error::decoder_panicked, || decode(bytes, demand));
    }
    let mut first = None;
    frames(bytes, source, 1, &mut |frame| {
        first = Some(frame.into_part());
        Ok(())
    })?;
    first.ok_or_else(|| Error::cut_short(source.header.kind.title()))
}

/// Gives the first `count` frames to `sink`, one at a time. Not for JPEG or SVG.
pub(crate) fn frames(bytes: &[u8], source: &Source, count: u32, sink: Sink<'_>) -> Result<()> {
    let header = &source.header;
    let Decoding::Frames(decode) = reader(header.kind)?.decoding else {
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
    if let Decoding::OnDemand(_) = reader(source.header.kind)?.decoding {
        let window = source.header.size.whole();
        let least = Demand { window, scale: 0.0, exact: false, planar: true };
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
