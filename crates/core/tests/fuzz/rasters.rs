//! The formats whose structure Focalis walks itself.

use focalis_fuzz::{Shape, Target};
use gif::DisposalMethod::{Background, Keep, Previous};
use image::ImageFormat;
use jpeg_encoder::{ColorType, SamplingFactor};
use png::{BitDepth, ColorType as PngColour};

use crate::draw::{self, BLUE, CLEAR, GREEN, RED, fixture};

fn fuzz(name: &'static str, shape: Shape, seeds: Vec<Vec<u8>>, tokens: &[&[u8]]) {
    Target { name, shape, seeds, tokens: tokens.to_vec(), rounds: 1000, helper: None }
        .run(crate::probe_and_render);
}

fn display_p3() -> Vec<u8> {
    moxcms::ColorProfile::new_display_p3().encode().unwrap()
}

fn veiled() -> image::RgbaImage {
    draw::quarters(24, 16, [RED, GREEN, BLUE, CLEAR])
}

#[test]
fn jpeg() {
    let card = draw::card(72, 66);
    let seeds = vec![
        draw::jpeg(&card),
        draw::oriented_jpeg(&card, 6),
        draw::jpeg_with(&card, ColorType::Rgba, |e| e.set_progressive(true)),
        draw::jpeg_with(&card, ColorType::Rgba, |e| e.set_restart_interval(2)),
        draw::jpeg_with(&card, ColorType::Rgba, |e| e.set_sampling_factor(SamplingFactor::R_4_2_2)),
        draw::jpeg_with(&card, ColorType::Rgba, |e| e.add_icc_profile(&display_p3()).unwrap()),
        draw::jpeg_with(&card, ColorType::CmykAsYcck, |_| {}),
        draw::jpeg_with(&card, ColorType::Luma, |_| {}),
        fixture("rgb.jpg"),
        fixture("arithmetic.jpg"),
    ];
    let tokens: &[&[u8]] = &[
        b"\xff\xc0",
        b"\xff\xc2",
        b"\xff\xc9",
        b"\xff\xd0",
        b"\xff\xd8",
        b"\xff\xd9",
        b"\xff\xda",
        b"\xff\xff",
        b"\xff\xdd\0\x04\0\x01",
        b"\xff\xdc\0\x04\0\x10",
        b"\x11",
        b"\x41",
        b"\x44",
        b"\xff\xee\0\x0eAdobe\0\x64\0\0\0\0\x02",
        b"\xff\xe2\0\x11ICC_PROFILE\0\x02\x02x",
        b"\xff\xe1\0\x18Exif\0\0II+\0\x08\0\0\0\x08\0\0\0\0\0\0\0",
    ];
    fuzz("jpeg", Shape::Jpeg, seeds, tokens);
}

#[test]
fn gif() {
    let frames = [
        ([0, 0, 24, 16], RED, 10, Keep),
        ([12, 0, 12, 8], GREEN, 0, Previous),
        ([0, 8, 12, 8], BLUE, 4, Background),
        ([20, 12, 12, 8], RED, 150, Keep),
    ];
    let seeds = vec![
        draw::gif(24, 16, Some(gif::Repeat::Finite(2)), &frames),
        draw::gif(24, 16, None, &frames[1..3]),
        draw::save(&veiled(), ImageFormat::Gif),
        draw::save(&draw::photo(12, 12), ImageFormat::Gif),
    ];
    let tokens: &[&[u8]] = &[
        b"\x3b",
        b"\x21\xf9\x04\x0d\0\0\0\0",
        b"\x21\xff\x0bANIMEXTS1.0\x03\x01\xff\xff\0",
        b"\x21\x01\x01x\0",
        b"\x2c\0\0\0\0\x01\0\x01\0\x40\x02\x02\x44\x01\0",
    ];
    fuzz("gif", Shape::Gif, seeds, tokens);
}

fn apng() -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 24, 16);
    encoder.set_color(PngColour::Rgba);
    encoder.set_animated(3, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&veiled()).unwrap();
    writer.set_frame_dimension(8, 8).unwrap();
    for disposal in [png::DisposeOp::Previous, png::DisposeOp::Background] {
        writer.set_frame_position(9, 3).unwrap();
        writer.set_dispose_op(disposal).unwrap();
        writer.write_image_data(&draw::card(8, 8)).unwrap();
    }
    writer.finish().unwrap();
    bytes
}

#[test]
fn png() {
    let raw = |colour, depth, chunks: &[(&[u8; 4], &[u8])], length| {
        draw::raw_png(draw::png_info(8, 8, colour, depth), chunks, &vec![0x1b; length])
    };
    let mut profiled = draw::png_info(24, 16, PngColour::Rgba, BitDepth::Eight);
    profiled.icc_profile = Some(display_p3().into());
    let mut indexed = draw::png_info(8, 8, PngColour::Indexed, BitDepth::Two);
    (indexed.palette, indexed.trns) = (Some(vec![90; 12].into()), Some(vec![0, 128].into()));
    let primaries =
        [31270u32, 32900, 68000, 32000, 26500, 69000, 15000, 6000].map(u32::to_be_bytes);
    let gamma = 45455u32.to_be_bytes();
    let seeds = vec![
        apng(),
        draw::png(&draw::card(24, 16)),
        draw::png_with(&veiled(), &[(b"eXIf", &draw::exif(6)), (b"tEXt", b"a\0b")]),
        draw::png_with(&veiled(), &[(b"cHRM", primaries.as_flattened()), (b"gAMA", &gamma)]),
        draw::raw_png(profiled, &[], &veiled()),
        draw::raw_png(indexed, &[], &[0x1b; 16]),
        raw(PngColour::Rgb, BitDepth::Sixteen, &[(b"cICP", &[9, 16, 0, 1])], 384),
        raw(PngColour::GrayscaleAlpha, BitDepth::Sixteen, &[], 256),
        raw(PngColour::Grayscale, BitDepth::One, &[], 8),
    ];
    let tokens: &[&[u8]] = &[
        b"IHDR",
        b"IDAT",
        b"fdAT",
        b"fcTL",
        b"PLTE",
        b"\0\0\0\0IEND....",
        b"\0\0\0\x01sRGB\0....",
        b"\0\0\0\x08acTL\0\0\0\x01\0\0\0\0....",
        b"\0\0\0\x02tRNS\0\x01....",
        b"\0\0\0\x04cICP\x0c\x12\0\x01....",
    ];
    fuzz("png", Shape::Png, seeds, tokens);
}

fn animated_webp(lossless: bool) -> Vec<u8> {
    let config = webp::WebPConfig { lossless: lossless.into(), ..webp::WebPConfig::new().unwrap() };
    let frames = [veiled(), draw::card(24, 16), draw::quarters(24, 16, [CLEAR, RED, CLEAR, CLEAR])];
    let mut encoder = webp::AnimEncoder::new(24, 16, &config);
    for (frame, index) in frames.iter().zip(0..) {
        encoder.add_frame(webp::AnimFrame::from_rgba(frame, 24, 16, index * 50));
    }
    encoder.encode().to_vec()
}

#[test]
fn webp() {
    let seeds = vec![
        animated_webp(false),
        animated_webp(true),
        draw::save(&draw::photo(12, 12), ImageFormat::WebP),
        draw::webp_with_exif(&veiled(), 6),
        webp::Encoder::from_rgba(&veiled(), 24, 16).encode(80.0).to_vec(),
        webp::Encoder::from_rgba(&draw::photo(24, 16), 24, 16).encode(80.0).to_vec(),
    ];
    let tokens: &[&[u8]] = &[
        b"VP8 ",
        b"VP8L",
        b"VP8X",
        b"ALPH",
        b"ANMF",
        b"EXIF",
        b"ICCP\x02\0\0\0..",
        b"XMP \x01\0\0\0.\0",
        b"ANIM\x06\0\0\0\0\0\0\0\x01\0",
    ];
    fuzz("webp", Shape::Riff, seeds, tokens);
}

#[test]
fn tiff() {
    let names = "lzw palette 16-bit planar tiled jpeg cmyk big rotated veiled lab bilevel-fax \
        bilevel-group4 pages";
    let seeds = names.split_whitespace().map(|name| fixture(&format!("{name}.tiff"))).collect();
    // Whole entries of one SHORT: depth, compression, colour model, fill order, channels, rows in a
    // strip, planes, predictor, extra channels and sample format.
    let choices: [(u16, &[u16]); 10] = [
        (258, &[1, 3, 4, 8, 16, 32, 64]),
        (259, &[1, 2, 3, 4, 5, 7, 8, 32773]),
        (262, &[0, 1, 2, 3, 5, 6, 8, 9]),
        (266, &[2]),
        (277, &[1, 2, 4, 5, 16]),
        (278, &[0, 1]),
        (284, &[1, 2]),
        (317, &[2, 3]),
        (338, &[0, 1, 2]),
        (339, &[2, 3]),
    ];
    let entry = |tag, value| [tag, 3, 1, 0, value, 0].map(u16::to_le_bytes).concat();
    let entries: Vec<_> = choices
        .into_iter()
        .flat_map(|(tag, values)| values.iter().map(move |value| entry(tag, *value)))
        .collect();
    fuzz("tiff", Shape::Tiff, seeds, &entries.iter().map(Vec::as_slice).collect::<Vec<_>>());
}
