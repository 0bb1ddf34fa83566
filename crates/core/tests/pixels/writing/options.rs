//! `progressive`, `lossless` and `png8`.

use focalis_core::{Effort, Encoding, Transform};
use jpeg_encoder::ColorType;

use super::matters;
use crate::draw::{self, CLEAR, RED, WHITE};
use crate::support::{Ask, BOTH, ENCODINGS, NEITHER, ask, contains, difference, open};

const PROGRESSIVE: fn(&mut Transform) = |t| t.progressive = true;
const LOSSLESS: fn(&mut Transform) = |t| t.lossless = true;
const PALETTE: fn(&mut Transform) = |t| t.palette = true;

fn is_progressive(jpeg: &[u8]) -> bool {
    contains(jpeg, b"\xff\xc2\0")
}

fn has_palette(file: &[u8]) -> bool {
    let reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
    reader.info().color_type == png::ColorType::Indexed
}

#[test]
fn an_option_makes_a_variant_of_its_own_format_only() {
    let source = draw::jpeg(&draw::card(96, 64));
    for (option, own) in
        [(PROGRESSIVE, Encoding::Jpeg), (LOSSLESS, Encoding::WebP), (PALETTE, Encoding::Png)]
    {
        for encoding in ENCODINGS {
            assert_eq!(matters(ask(&source).width(48).to(encoding), option), encoding == own);
        }
    }
    let lossless = ask(&source).width(48).to(Encoding::WebP).with(LOSSLESS);
    assert!(!matters(lossless, |t| t.quality = 30));
}

#[test]
fn a_progressive_jpeg_shows_the_same_picture() {
    let grey = image::DynamicImage::from(draw::photo(201, 133)).into_luma8();
    let info = draw::png_info(201, 133, png::ColorType::Grayscale, png::BitDepth::Eight);
    for source in [draw::jpeg(&draw::photo(201, 133)), draw::raw_png(info, &[], &grey)] {
        let request = ask(&source).width(151).to(Encoding::Jpeg);
        assert!(!is_progressive(&request.render().bytes));
        for effort in [Effort::Fast, Effort::Refined] {
            let bytes = Ask { effort, ..request.with(PROGRESSIVE) }.render().bytes;
            assert!(is_progressive(&bytes), "{effort:?}");
            let most = if effort == Effort::Fast { 0.5 } else { 4.0 };
            assert!(difference(&open(&bytes), &request.image()) < most, "{effort:?}");
        }
    }
}

#[test]
fn only_a_progressive_source_stands_in_for_a_progressive_jpeg() {
    let photo = draw::photo(96, 64);
    let coarse = ask(&draw::png(&photo)).to(Encoding::Jpeg).with(|t| t.quality = 5).render().bytes;
    // Optimised tables make this encoder write a scan for each channel.
    let scans = draw::jpeg_with(&photo, ColorType::Rgba, |encoder| {
        encoder.set_sampling_factor(jpeg_encoder::SamplingFactor::R_4_4_4);
        encoder.set_optimized_huffman_tables(true);
    });
    for source in [&coarse[..], &scans] {
        assert!(!is_progressive(source));
        assert!(is_progressive(&ask(source).accepting(NEITHER).with(PROGRESSIVE).render().bytes));
    }
    let source = draw::jpeg_with(&photo, ColorType::Rgba, |encoder| encoder.set_progressive(true));
    assert_eq!(ask(&source).to(Encoding::Jpeg).with(PROGRESSIVE).render().bytes, source);
}

#[test]
fn lossless_webp_has_every_pixel_and_is_negotiated_before_avif() {
    let mut veiled = draw::photo(96, 64);
    veiled.enumerate_pixels_mut().for_each(|(x, _, pixel)| pixel[3] = (x * 3).min(255) as u8);
    for source in [draw::jpeg(&draw::photo(192, 128)), draw::png(&veiled)] {
        let request = ask(&source).width(96).with(|t| t.flip_vertical = true).with(LOSSLESS);
        let rendered = request.accepting(BOTH).render();
        assert_eq!(rendered.content_type, "image/webp");
        assert_eq!(open(&rendered.bytes), request.image());
        assert!(!matters(ask(&source).width(48).accepting(NEITHER), LOSSLESS));
    }
}

#[test]
fn a_lossless_animation_has_no_lossy_frame() {
    let source = crate::animation::partial_frames(None);
    let request = ask(&source).width(61).with(LOSSLESS);
    let bytes = request.accepting(BOTH).render().bytes;
    assert!(contains(&bytes, b"ANMF") && contains(&bytes, b"VP8L") && !contains(&bytes, b"VP8 "));
    let frames = webp::AnimDecoder::new(&bytes).decode().unwrap();
    assert_eq!(frames.len(), 4);
    assert_eq!(frames.get_frame(0).unwrap().get_image(), request.image().as_raw());
}

#[test]
fn only_a_lossless_source_stands_in_for_a_lossless_webp() {
    let photo = draw::photo(96, 64);
    let lossy = webp::Encoder::from_rgba(&photo, 96, 64).encode(50.0).to_vec();
    let bytes = ask(&lossy).to(Encoding::WebP).with(LOSSLESS).render().bytes;
    assert_eq!(&bytes[12..16], b"VP8L");
    let exact = draw::save(&photo, image::ImageFormat::WebP);
    assert_eq!(ask(&exact).to(Encoding::WebP).with(LOSSLESS).render().bytes, exact);
}

#[test]
fn png8_is_a_small_likeness_even_of_a_png_at_its_own_size() {
    let photo = draw::photo(200, 130);
    let source = draw::png(&photo);
    let bytes = ask(&source).with(PALETTE).render().bytes;
    assert!(has_palette(&bytes) && bytes.len() < source.len() / 2);
    assert!(difference(&open(&bytes), &photo) < 8.0);
    assert_eq!(ask(&bytes).with(PALETTE).render().bytes, bytes);
}

#[test]
fn png8_keeps_clear_opaque_and_all_between() {
    let photo = draw::photo(300, 100);
    let veiled = draw::paint(300, 100, |x, y| {
        let [r, g, b, _] = photo.get_pixel(x, y).0;
        if x < 256 && y < 30 { [200, 40, 40, x as u8] } else { [r, g, b, 255] }
    });
    let bytes = ask(&draw::png(&veiled)).with(PALETTE).render().bytes;
    assert!(has_palette(&bytes));
    for (shown, pixel) in open(&bytes).pixels().zip(veiled.pixels()) {
        let most = if matches!(pixel[3], 0 | 255) { 0 } else { 12 };
        assert!(shown[3].abs_diff(pixel[3]) <= most, "{shown:?} for {pixel:?}");
    }
    assert!(difference(&open(&bytes), &veiled) < 7.0);
}

#[test]
fn png8_keeps_flat_colours_and_a_lone_clear_pixel_exactly() {
    let photo = draw::photo(600, 100);
    let page = draw::paint(600, 400, |x, y| match (x, y) {
        (301, 200) => CLEAR,
        (_, ..100) => photo.get_pixel(x, y).0,
        (..200, _) => RED,
        _ => WHITE,
    });
    let shown = ask(&draw::png(&page)).with(PALETTE).image();
    assert!(shown.pixels().zip(page.pixels()).skip(600 * 100).all(|(a, b)| a == b));
}
