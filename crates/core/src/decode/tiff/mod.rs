//! TIFF, a page at a time. The `tiff` crate decompresses the samples; their meaning is read here.

mod fax;
mod pages;
mod pixels;

use std::cell::Cell;

use tiff::decoder::{ChunkType, Decoder, DecodingResult};
use tiff::tags::Tag;
use tiff::{TiffError, TiffResult};

use self::pages::AtPage;
pub(super) use self::pages::later_pages;
use super::ifd::Ifd;
use super::recognise::CAMERA_RAW;
use super::{Decoding, Frame, Reader, jpeg};
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;

pub(super) const READER: Reader = Reader {
    probe: |bytes, limits| probe(bytes, &pages::directory(bytes, 0)?, limits, &Cell::new(0)),
    decoding: Decoding::Frames(|bytes, header, _, sink| sink(decode(bytes, header)?)),
    without_metadata: |_, _| None,
};

const PHOTOMETRIC: u16 = 262;
const BLACK_IS_ZERO: u32 = 1;
const JPEG_COMPRESSION: u16 = 7;
/// None, the three of fax, LZW, JPEG, the two of Deflate, and PackBits.
const COMPRESSIONS: [u16; 9] = [1, 2, 3, 4, 5, JPEG_COMPRESSION, 8, 32946, 32773];
const MOST_CHANNELS: usize = 16;
/// The `tiff` crate takes 32 bytes for each value in a list, such as that of the strips.
pub(super) const LONGEST_LIST: u64 = 1 << 18;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Model {
    WhiteIsZero,
    BlackIsZero,
    Rgb,
    Palette,
    Cmyk,
    Ycbcr,
    Lab { signed: bool },
}

impl Model {
    fn channels(self) -> usize {
        match self {
            Self::WhiteIsZero | Self::BlackIsZero | Self::Palette => 1,
            Self::Rgb | Self::Ycbcr | Self::Lab { .. } => 3,
            Self::Cmyk => 4,
        }
    }
}

/// How a page's samples are laid out and what they mean.
struct Page {
    size: Size,
    model: Model,
    channels: usize,
    bits: usize,
    planar: bool,
    /// The channel after the colours is alpha.
    alpha: bool,
    premultiplied: bool,
    compression: u16,
    /// The size of a strip or tile.
    chunk: Size,
    tiled: bool,
    /// The offset and length of each strip or tile.
    chunks: Vec<(usize, usize)>,
}

fn failure(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(_) => Error::unsupported("this kind of TIFF"),
        TiffError::IoError(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
            Error::cut_short("TIFF")
        }
        other => Error::damaged("TIFF", other),
    }
}

fn open<'a>(bytes: &'a [u8], ifd: &Ifd<'_>) -> Result<Decoder<AtPage<'a>>> {
    Decoder::new(AtPage::new(bytes, ifd)).map_err(failure)
}

impl Page {
    fn read(decoder: &mut Decoder<AtPage<'_>>, ifd: &Ifd<'_>) -> Result<Self> {
        let model = match ifd.get(PHOTOMETRIC) {
            Some(0) => Model::WhiteIsZero,
            Some(1) => Model::BlackIsZero,
            Some(2) => Model::Rgb,
            Some(3) => Model::Palette,
            Some(5) => Model::Cmyk,
            Some(6) => Model::Ycbcr,
            Some(code @ (8 | 9)) => Model::Lab { signed: code == 8 },
            _ => return Err(Error::unsupported("this TIFF's colour model")),
        };
        let page = Self::read_tags(decoder, model).map_err(failure)?;
        let subsampling =
            decoder.find_tag_unsigned_vec::<u16>(Tag::ChromaSubsampling).map_err(failure)?;
        if model == Model::Ycbcr
            && page.compression != JPEG_COMPRESSION
            && subsampling != Some(vec![1, 1])
        {
            return Err(Error::unsupported("TIFF in subsampled YCbCr"));
        }
        if !(model.channels()..=MOST_CHANNELS).contains(&page.channels) {
            return Err(Error::unsupported("this TIFF's layout of channels"));
        }
        if !matches!(page.bits, 1..=8 | 16 | 32 | 64) {
            return Err(Error::unsupported(format_args!("{}-bit TIFF", page.bits)));
        }
        if !COMPRESSIONS.contains(&page.compression) {
            return Err(Error::unsupported(format_args!(
                "TIFF with compression {}",
                page.compression
            )));
        }
        Ok(page)
    }

    fn read_tags(decoder: &mut Decoder<AtPage<'_>>, model: Model) -> TiffResult<Self> {
        let (width, height) = decoder.dimensions()?;
        let (chunk_width, chunk_height) = decoder.chunk_dimensions();
        let tiled = decoder.get_chunk_type() == ChunkType::Tile;
        let mut list =
            |tag| decoder.find_tag_unsigned_vec::<usize>(tag).map(Option::unwrap_or_default);
        let offsets = [list(Tag::StripOffsets)?, list(Tag::TileOffsets)?].concat();
        let lengths = [list(Tag::StripByteCounts)?, list(Tag::TileByteCounts)?].concat();
        let mut first = |tag| list(tag).map(|values| values.first().copied());
        let (channels, extra) =
            (first(Tag::SamplesPerPixel)?.unwrap_or(1), first(Tag::ExtraSamples)?);
        Ok(Self {
            size: Size::new(width, height),
            model,
            channels,
            bits: first(Tag::BitsPerSample)?.unwrap_or(1),
            planar: first(Tag::PlanarConfiguration)? == Some(2),
            // An extra channel marked as unspecified is a saved selection or a spot colour.
            alpha: channels > model.channels() && extra != Some(0),
            premultiplied: extra == Some(1),
            compression: first(Tag::Compression)?.unwrap_or(1) as u16,
            chunk: Size::new(
                chunk_width,
                if tiled { chunk_height } else { chunk_height.min(height) },
            ),
            tiled,
            chunks: offsets.into_iter().zip(lengths).collect(),
        })
    }

    /// The size in whole tiles.
    fn padded_size(&self) -> Size {
        let covered = |side: u32, step: u32| {
            if self.tiled { side.div_ceil(step).saturating_mul(step) } else { side }
        };
        Size::new(
            covered(self.size.width, self.chunk.width),
            covered(self.size.height, self.chunk.height),
        )
    }

    fn stored_bytes(&self) -> usize {
        self.chunks.iter().fold(0, |sum, (_, length)| sum.saturating_add(*length))
    }

    fn chunk_data<'a>(&self, bytes: &'a [u8]) -> impl Iterator<Item = Result<&'a [u8]>> {
        let data = |&(offset, length): &(usize, usize)| bytes.get(offset..)?.get(..length);
        self.chunks.iter().map(move |chunk| data(chunk).ok_or_else(|| Error::cut_short("TIFF")))
    }
}

/// Most RAW files are TIFFs whose first page is a small preview.
fn is_camera_raw(bytes: &[u8], ifd: &Ifd<'_>) -> bool {
    let [subfile_type, compression, make, sub_pages, dng_version] =
        [254, 259, 271, 330, 50706].map(|tag| ifd.get(tag));
    bytes.get(8..10) == Some(b"CR")
        || dng_version.is_some()
        || (subfile_type == Some(1) && make.is_some() && sub_pages.is_some())
        || matches!(ifd.get(PHOTOMETRIC), Some(32803 | 34892))
        || compression == Some(65535)
}

/// `scanned` is raised by the bytes of JPEG that are looked through.
fn probe(bytes: &[u8], ifd: &Ifd<'_>, limits: &Limits, scanned: &Cell<u64>) -> Result<Header> {
    if is_camera_raw(bytes, ifd) {
        return Err(Error::unsupported(CAMERA_RAW));
    }
    if pages::list_lengths(ifd).any(|length| length > LONGEST_LIST) {
        return Err(Error::damaged("TIFF", "a list in its header is too long"));
    }
    let mut decoder = open(bytes, ifd)?;
    let mut page = Page::read(&mut decoder, ifd)?;
    limits.check_sides(page.size)?;
    let (chunk, padded) = (page.chunk, page.padded_size());
    if padded.area() > 4 * page.size.area() + (4 << 20) {
        return Err(Error::damaged("TIFF", "its tiles are far larger than the picture"));
    }
    // Equal tiles may share their bytes, but not so many that reading them would never end.
    let shared = page.stored_bytes();
    page.chunks.sort_unstable();
    page.chunks.dedup();
    if shared > bytes.len().saturating_mul(4).saturating_add(256 << 20)
        || (page.compression == JPEG_COMPRESSION && page.stored_bytes() / 4 > bytes.len())
    {
        return Err(Error::damaged("TIFF", "its strips overlap"));
    }
    if page.compression == JPEG_COMPRESSION {
        scanned.set(scanned.get() + page.stored_bytes() as u64);
    }
    for data in page.chunk_data(bytes) {
        let data = data?;
        if page.compression == JPEG_COMPRESSION
            && jpeg::size_of_embedded(data)?.area() > 2 * chunk.area() + 256
        {
            return Err(Error::damaged("TIFF", "a strip is larger than its header says"));
        }
    }
    let sample_bytes = padded.area() * (page.channels * page.bits.div_ceil(8)) as u64;
    Ok(Header {
        orientation: ifd.orientation(),
        alpha: page.alpha,
        decoder_bytes: bytes.len() as u64 + 2 * sample_bytes,
        ..Header::new(Kind::Tiff, page.size)
    })
}

fn decode(bytes: &[u8], header: &Header) -> Result<Frame> {
    let ifd = pages::directory(bytes, header.page_locator)?;
    let mut decoder = open(bytes, &ifd)?;
    let page = Page::read(&mut decoder, &ifd)?;
    let (size, page) = (page.size, Page { size: page.padded_size(), ..page });
    let icc = decoder.get_tag_u8_vec(Tag::IccProfile).ok();
    let palette = decoder.get_tag_u16_vec(Tag::ColorMap).unwrap_or_default();
    let samples = if fax::COMPRESSIONS.contains(&page.compression) {
        DecodingResult::U8(fax::decode(bytes, &ifd, &page)?)
    } else {
        raw_samples(bytes, &ifd, &page)?
    };
    let frame = pixels::interpret(&page, samples, &palette, icc.as_deref())?;
    Ok(if size == page.size {
        frame
    } else {
        Frame { raster: frame.raster.cropped(size.whole()), ..frame }
    })
}

/// The `tiff` crate refuses palettes and CIELAB, and fails on some tiles that hang over the edge.
/// So it is given a copy of the file that claims to be grey bands in whole tiles.
fn raw_samples(bytes: &[u8], ifd: &Ifd<'_>, page: &Page) -> Result<DecodingResult> {
    let mut relabelled = bytes.to_vec();
    ifd.set(&mut relabelled, PHOTOMETRIC, BLACK_IS_ZERO);
    ifd.set(&mut relabelled, Tag::ImageWidth.to_u16(), page.size.width);
    ifd.set(&mut relabelled, Tag::ImageLength.to_u16(), page.size.height);
    if fax::has_reversed_bits(ifd) && page.compression != JPEG_COMPRESSION {
        for &(offset, length) in &page.chunks {
            let chunk = relabelled[offset..][..length].iter_mut().zip(&bytes[offset..]);
            chunk.for_each(|(copy, byte)| *copy = byte.reverse_bits());
        }
    }
    let mut decoder = open(&relabelled, ifd)?.with_limits(tiff::decoder::Limits::unlimited());
    // A tag may be there twice, or be too narrow for its new value.
    if decoder.dimensions().map_err(failure)? != (page.size.width, page.size.height) {
        return Err(Error::damaged("TIFF", "its size is ambiguous"));
    }
    let mut samples = DecodingResult::U8(Vec::new());
    if page.tiled {
        read_tiles(&mut decoder, page, &mut samples)
    } else {
        decoder.read_image_to_buffer(&mut samples).map(drop)
    }
    .map_err(failure)?;
    Ok(samples)
}

/// One tile at a time: the crate's own way, row by row, can lose the end of an LZW tile.
fn read_tiles(
    decoder: &mut Decoder<AtPage<'_>>,
    page: &Page,
    samples: &mut DecodingResult,
) -> TiffResult<()> {
    samples.resize_to(&decoder.image_buffer_layout()?, &tiff::decoder::Limits::unlimited())?;
    let mut buffer = samples.as_buffer(0);
    let bits = page.bits * if page.planar { 1 } else { page.channels };
    let tile_row = (page.chunk.width as usize * bits).div_ceil(8);
    let mut tile = vec![0; tile_row * page.chunk.height as usize];
    let across = (page.size.width / page.chunk.width) as usize;
    for (index, band) in buffer.as_bytes_mut().chunks_exact_mut(tile.len() * across).enumerate() {
        for column in 0..across {
            decoder.read_chunk_bytes((index * across + column) as u32, &mut tile)?;
            let rows = band.chunks_exact_mut(tile_row).skip(column).step_by(across);
            rows.zip(tile.chunks_exact(tile_row)).for_each(|(dst, src)| dst.copy_from_slice(src));
        }
    }
    Ok(())
}
