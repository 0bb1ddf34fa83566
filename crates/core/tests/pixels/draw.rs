//! The pictures that the tests start from. None is symmetric.

use std::io::Cursor;
use std::path::Path;

use image::{DynamicImage, ImageFormat, Rgba, RgbaImage};
use jpeg_encoder::{ColorType, Encoder, SamplingFactor};

pub(crate) const RED: [u8; 4] = [200, 40, 40, 255];
pub(crate) const GREEN: [u8; 4] = [40, 160, 60, 255];
pub(crate) const BLUE: [u8; 4] = [40, 60, 200, 255];
pub(crate) const YELLOW: [u8; 4] = [230, 210, 60, 255];
pub(crate) const WHITE: [u8; 4] = [255; 4];
pub(crate) const BLACK: [u8; 4] = [0, 0, 0, 255];
pub(crate) const CLEAR: [u8; 4] = [0; 4];
/// The quarters of the test card, in reading order.
pub(crate) const CARD: [[u8; 4]; 4] = [RED, GREEN, BLUE, YELLOW];

pub(crate) fn paint(
    width: u32,
    height: u32,
    mut colour: impl FnMut(u32, u32) -> [u8; 4],
) -> RgbaImage {
    RgbaImage::from_fn(width, height, |x, y| Rgba(colour(x, y)))
}

pub(crate) fn quarters(width: u32, height: u32, colours: [[u8; 4]; 4]) -> RgbaImage {
    paint(width, height, |x, y| colours[(x * 2 / width + y * 2 / height * 2) as usize])
}

pub(crate) fn card(width: u32, height: u32) -> RgbaImage {
    quarters(width, height, CARD)
}

/// Red grows to the right and green downwards, so a pixel tells where it came from.
pub(crate) fn ramp(width: u32, height: u32) -> RgbaImage {
    paint(width, height, |x, y| [(x * 256 / width) as u8, (y * 256 / height) as u8, 128, 255])
}

/// Waves of colour with grain, which encoders take for a photograph.
pub(crate) fn photo(width: u32, height: u32) -> RgbaImage {
    let mut random = fastrand::Rng::with_seed(1);
    paint(width, height, |x, y| {
        let (x, y, grain) =
            (x as f32 / width as f32, y as f32 / height as f32, random.f32() * 24.0);
        let wave = |across: f32, down: f32| {
            (110.0 + 70.0 * (x * across + y * y * down).sin() + grain) as u8
        };
        [wave(31.0, 9.0), wave(11.0, 23.0), wave(-17.0, 14.0), 255]
    })
}

/// Without an alpha channel if the picture is opaque.
pub(crate) fn save(image: &RgbaImage, format: ImageFormat) -> Vec<u8> {
    let opaque = image.pixels().all(|pixel| pixel[3] == 255) && format != ImageFormat::Ico;
    let image = DynamicImage::from(image.clone());
    let mut bytes = Cursor::new(Vec::new());
    if opaque { image.to_rgb8().into() } else { image }.write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

pub(crate) fn png(image: &RgbaImage) -> Vec<u8> {
    save(image, ImageFormat::Png)
}

/// A PNG of raw samples, with extra chunks before them.
pub(crate) fn raw_png(
    info: png::Info<'_>,
    chunks: &[(&[u8; 4], &[u8])],
    samples: &[u8],
) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = png::Encoder::with_info(&mut bytes, info).unwrap().write_header().unwrap();
    for (name, data) in chunks {
        writer.write_chunk(png::chunk::ChunkType(**name), data).unwrap();
    }
    writer.write_image_data(samples).unwrap();
    writer.finish().unwrap();
    bytes
}

pub(crate) fn png_info(
    width: u32,
    height: u32,
    colour: png::ColorType,
    depth: png::BitDepth,
) -> png::Info<'static> {
    let mut info = png::Info::with_size(width, height);
    (info.color_type, info.bit_depth) = (colour, depth);
    info
}

pub(crate) fn png_with(image: &RgbaImage, chunks: &[(&[u8; 4], &[u8])]) -> Vec<u8> {
    raw_png(
        png_info(image.width(), image.height(), png::ColorType::Rgba, png::BitDepth::Eight),
        chunks,
        image,
    )
}

/// 4:2:0 at quality 92.
pub(crate) fn jpeg(image: &RgbaImage) -> Vec<u8> {
    jpeg_with(image, ColorType::Rgba, |_| {})
}

/// `colour` says what the image's four channels hold.
pub(crate) fn jpeg_with(
    image: &RgbaImage,
    colour: ColorType,
    set_up: impl FnOnce(&mut Encoder<&mut Vec<u8>>),
) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, 92);
    encoder.set_sampling_factor(SamplingFactor::R_4_2_0);
    set_up(&mut encoder);
    encoder.encode(image, image.width() as u16, image.height() as u16, colour).unwrap();
    bytes
}

/// An EXIF block with an orientation and something private.
pub(crate) fn exif(orientation: u8) -> Vec<u8> {
    [&b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0"[..], &[orientation], &[0; 6], SECRET]
        .concat()
}

pub(crate) const SECRET: &[u8] = b"SECRET-PLACE";

/// A JPEG that shows as `upright` and is stored turned.
pub(crate) fn oriented_jpeg(upright: &RgbaImage, orientation: u8) -> Vec<u8> {
    let inverse = [1, 2, 3, 4, 5, 8, 7, 6][usize::from(orientation - 1)];
    let mut stored = DynamicImage::from(upright.clone());
    stored.apply_orientation(image::metadata::Orientation::from_exif(inverse).unwrap());
    jpeg_with(&stored.into_rgba8(), ColorType::Rgba, |encoder| {
        encoder.add_exif_metadata(&exif(orientation)).unwrap()
    })
}

pub(crate) fn webp_with_exif(image: &RgbaImage, orientation: u8) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = image_webp::WebPEncoder::new(&mut bytes);
    encoder.set_exif_metadata(exif(orientation));
    encoder.encode(image, image.width(), image.height(), image_webp::ColorType::Rgba8).unwrap();
    bytes
}

/// One frame of a GIF: a rectangle of one colour, its delay in hundredths, and its disposal.
pub(crate) type GifFrame = ([u16; 4], [u8; 4], u16, gif::DisposalMethod);

pub(crate) fn gif(
    width: u16,
    height: u16,
    repeat: Option<gif::Repeat>,
    frames: &[GifFrame],
) -> Vec<u8> {
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, &[]).unwrap();
    if let Some(repeat) = repeat {
        encoder.set_repeat(repeat).unwrap();
    }
    encoder.write_raw_extension(gif::Extension::Comment.into(), &[SECRET]).unwrap();
    for &([left, top, width, height], colour, delay, dispose) in frames {
        let pixels = vec![0; usize::from(width) * usize::from(height)];
        let frame = gif::Frame::from_palette_pixels(width, height, pixels, &colour[..3], None);
        encoder.write_frame(&gif::Frame { left, top, delay, dispose, ..frame }).unwrap();
    }
    encoder.into_inner().unwrap()
}

pub(crate) fn svg(attributes: &str, body: &str) -> Vec<u8> {
    format!(r#"<svg xmlns="http://www.w3.org/2000/svg" {attributes}>{body}</svg>"#).into_bytes()
}

pub(crate) fn svg_card(attributes: &str) -> Vec<u8> {
    let quarter = |(i, [r, g, b, _]): (usize, [u8; 4])| {
        format!(
            r#"<rect x="{}" y="{}" width="48" height="32" fill="rgb({r},{g},{b})"/>"#,
            i % 2 * 48,
            i / 2 * 32
        )
    };
    svg(attributes, &CARD.into_iter().enumerate().map(quarter).collect::<String>())
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

/// A file that `fixtures/make.sh` drew.
pub(crate) fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/pixels/fixtures").join(name))
        .unwrap()
}

/// The opaque test card, 96×64, in every kind of file that this build reads.
pub(crate) fn cards() -> Vec<(String, Vec<u8>)> {
    let image = card(96, 64);
    let plain = jpeg(&image);
    let mut files = vec![
        (
            "progressive JPEG".into(),
            jpeg_with(&image, ColorType::Rgba, |e| e.set_progressive(true)),
        ),
        (
            "JPEG with restarts".into(),
            jpeg_with(&image, ColorType::Rgba, |e| e.set_restart_interval(2)),
        ),
        ("JPEG with a second picture".into(), [plain.clone(), jpeg(&ramp(200, 200))].concat()),
        ("JPEG with trailing bytes".into(), [&plain[..], b"\xff\xda trailing"].concat()),
        ("JPEG with stray bytes".into(), [&plain[..20], b"stray", &plain[20..]].concat()),
        ("JPEG without an end marker".into(), plain[..plain.len() - 2].to_vec()),
        ("lossy WebP".into(), webp::Encoder::from_rgba(&image, 96, 64).encode(95.0).to_vec()),
        ("SVG".into(), svg_card(r#"viewBox="0 0 96 64""#)),
        ("SVGZ".into(), gzip(&svg_card(r#"width="1in" height="48pt""#))),
    ];
    use SamplingFactor::{R_4_1_1, R_4_2_0, R_4_2_2, R_4_4_0, R_4_4_4};
    for sampling in [R_4_4_4, R_4_2_2, R_4_4_0, R_4_2_0, R_4_1_1] {
        files.push((
            format!("JPEG {sampling:?}"),
            jpeg_with(&image, ColorType::Rgba, |e| e.set_sampling_factor(sampling)),
        ));
    }
    for format in
        [ImageFormat::Png, ImageFormat::Gif, ImageFormat::WebP, ImageFormat::Bmp, ImageFormat::Ico]
    {
        files.push((format!("{format:?}"), save(&image, format)));
    }
    let tiffs = ["lzw", "palette", "16-bit", "planar", "tiled", "jpeg", "cmyk", "big", "rotated"];
    let mut names: Vec<_> = tiffs.iter().map(|name| format!("{name}.tiff")).collect();
    names.extend(["rgb.jpg", "lossy.jxl", "animated.jxl"].map(String::from));
    if cfg!(feature = "tuned") {
        let avifs = ["420", "10-bit", "12-bit", "rotated", "mirrored", "cropped", "animated"];
        names.extend(
            avifs.iter().map(|name| format!("{name}.avif")).chain(["arithmetic.jpg".into()]),
        );
    }
    files.extend(names.into_iter().map(|name| (name.clone(), fixture(&name))));
    files
}
