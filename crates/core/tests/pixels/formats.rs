//! Every format in, every format out.

use focalis_core::{AvifEncoder, Decoded, Effort, Encoding, Fit};
use image::ImageFormat;
use jpeg_encoder::{ColorType, SamplingFactor};

use crate::draw::{self, BLACK, BLUE, CARD, GREEN, RED, WHITE, fixture};
use crate::support::{Ask, ENCODINGS, ask, assert_near, assert_quarters, at, difference, open};

#[test]
fn every_kind_of_file_shows_the_card() {
    for (name, bytes) in draw::cards() {
        for (width, height) in [(96, 64), (48, 32), (9, 6)] {
            let rendered =
                ask(&bytes).width(width).try_render().unwrap_or_else(|e| panic!("{name}: {e}"));
            let image = open(&rendered.bytes);
            assert_eq!(image.dimensions(), (width, height), "{name}");
            assert_quarters(&image, CARD, if width < 48 { 24 } else { 5 }, (&name, width));
        }
        let enlarged = ask(&bytes).fit(Fit::Fill, 201, 133).to(Encoding::Jpeg).image();
        assert_quarters(&enlarged, CARD, 8, &name);
    }
}

#[test]
fn every_encoder_keeps_a_photograph_at_every_effort() {
    let photo = draw::photo(402, 267);
    for source in [draw::jpeg(&photo), draw::png(&photo)] {
        let request = ask(&source).width(201);
        let reference = request.image();
        let ravif = Ask { avif_encoder: AvifEncoder::Ravif, ..request.to(Encoding::Avif) };
        for request in ENCODINGS.map(|encoding| request.to(encoding)).into_iter().chain([ravif]) {
            for effort in [Effort::Fast, Effort::Refined] {
                let apart = difference(&Ask { effort, ..request }.image(), &reference);
                assert!(apart < 7.0, "{:?} {effort:?}: {apart}", request.transform.format);
            }
        }
    }
}

#[test]
fn bytes_grow_with_quality_and_shrink_with_effort() {
    let source = draw::jpeg(&draw::photo(600, 400));
    for encoding in [Encoding::Avif, Encoding::WebP, Encoding::Jpeg] {
        let request = ask(&source).width(400).to(encoding);
        let sizes =
            [1, 30, 75, 95, 100].map(|q| request.with(|t| t.quality = q).render().bytes.len());
        assert!(sizes.is_sorted_by(|a, b| a < b), "{encoding:?}: {sizes:?}");
        assert!(request.plan().unwrap().1.is_refinable());
        let refined = Ask { effort: Effort::Refined, ..request }.render().bytes.len();
        assert!(refined < sizes[2], "{encoding:?}: {refined} against {}", sizes[2]);
    }
}

#[test]
fn the_smallest_pictures_encode() {
    for (width, height) in [(1, 1), (2, 1), (1, 3), (3, 3), (67, 1)] {
        let source = draw::png(&draw::paint(width, height, |_, _| GREEN));
        for encoding in ENCODINGS {
            let image = ask(&source).to(encoding).image();
            assert_eq!(image.dimensions(), (width, height));
            assert_near(at(&image, 1.0, 1.0), GREEN, 6, (encoding, width, height));
        }
    }
}

#[test]
fn alpha_is_read_from_every_format_that_has_it() {
    let veiled = [RED, GREEN, BLUE, [230, 210, 60, 128]];
    let image = draw::quarters(96, 64, veiled);
    let formats = [ImageFormat::Png, ImageFormat::WebP, ImageFormat::Bmp, ImageFormat::Ico];
    let mut files = formats.map(|format| draw::save(&image, format)).to_vec();
    files.extend(["veiled.avif", "veiled.jxl", "veiled.tiff"].map(fixture));
    for (index, file) in files.iter().enumerate() {
        assert!(ask(file).describe().alpha, "file {index}");
        assert_quarters(&ask(file).width(48).image(), veiled, 4, index);
    }
}

#[test]
fn grids_fax_and_lab_are_read() {
    assert_quarters(&ask(&fixture("grid.avif")).image(), CARD, 4, "grid");
    // ImageMagick measures CIELAB against D65, where TIFF readers take D50.
    assert_quarters(&ask(&fixture("lab.tiff")).image(), CARD, 45, "lab");
    for name in ["bilevel-fax.tiff", "bilevel-group4.tiff"] {
        assert_quarters(&ask(&fixture(name)).image(), [BLACK, WHITE, WHITE, WHITE], 0, name);
    }
}

#[test]
fn png_and_webp_follow_their_exif_orientation() {
    let stored = image::imageops::rotate270(&draw::card(96, 64));
    for file in
        [draw::png_with(&stored, &[(b"eXIf", &draw::exif(6))]), draw::webp_with_exif(&stored, 6)]
    {
        assert_eq!(ask(&file).image(), draw::card(96, 64));
    }
}

#[test]
fn other_formats_are_refused_by_name() {
    let mut deep = draw::jpeg(&draw::card(16, 16));
    let frame = deep.windows(2).position(|marker| marker == b"\xff\xc0").unwrap();
    let mut lossless = deep.clone();
    (deep[frame + 4], lossless[frame + 1]) = (12, 0xc3);
    let files: [(&[u8], &str); 12] = [
        (b"\0\0\0\x18ftypmsf1\0\0\0\0msf1hevc\0\0\0\x08moov", "HEIF"),
        (b"%PDF-1.7\n", "PDF"),
        (b"8BPS\0\x01", "PSD"),
        (b"\0\0\0\x0cjP  \r\n\x87\n", "JPEG 2000"),
        (b"II*\0\x0c\0\0\0CR\x02\0\0\0\0\0\0\0", "camera RAW"),
        (b"\0\0\0\x14ftypisom\0\0\0\0mp41", "video"),
        (&deep, "12-bit JPEG"),
        (&lossless, "lossless JPEG"),
        (b"<!DOCTYPE html><html><body><svg></svg></body></html>", "not an image"),
        (b"<?xml version=\"1.0\"?><Error><svg/></Error>", "not an image"),
        (&draw::gzip(b"a log file"), "not an image"),
        (b"", "not an image"),
    ];
    for (bytes, name) in files {
        let refusal = ask(bytes).refusal();
        assert!(refusal.starts_with("Unsupported") && refusal.contains(name), "{name}: {refusal}");
    }
}

#[test]
fn a_srcset_looks_the_same_in_any_order_and_is_held_between_renders() {
    let source = draw::jpeg(&draw::photo(1601, 1067));
    for widths in [[100, 333, 800], [800, 333, 100], [333, 100, 800]] {
        let decoded = Decoded::default();
        for (width, encoding) in
            widths.into_iter().zip([Encoding::Jpeg, Encoding::WebP, Encoding::Png])
        {
            let request = ask(&source).width(width).to(encoding);
            let shared = Ask { decoded: Some(&decoded), ..request }.image();
            assert!(difference(&shared, &request.image()) < 3.0, "{width} in {widths:?}");
            assert!(decoded.weight() > (width * width) as usize);
        }
        // The pixels are there, so bytes that could not be decoded go unread.
        let (probed, plan) = ask(&source).width(200).to(Encoding::Jpeg).plan().unwrap();
        let nothing = bytes::Bytes::new();
        let mut job = focalis_core::Job::new(&nothing, &probed, &plan);
        job.decoded = Some(&decoded);
        let rendered = focalis_core::Renderer::new(AvifEncoder::default()).render(job).unwrap();
        assert_eq!(open(&rendered.bytes).dimensions(), (200, 133));
    }
}

#[test]
fn coloured_text_does_not_bleed() {
    let strokes = |x: u32, y: u32| (20..180).contains(&x) && y % 40 > 28 && x % 5 < 1;
    let screenshot =
        draw::paint(200, 160, |x, y| if strokes(x, y) { [255, 0, 0, 255] } else { WHITE });
    let as_jpeg = draw::jpeg_with(&screenshot, ColorType::Rgba, |e| {
        e.set_sampling_factor(SamplingFactor::R_4_4_4)
    });
    for source in [draw::png(&screenshot), as_jpeg] {
        for encoding in [Encoding::Avif, Encoding::WebP, Encoding::Jpeg] {
            let image = ask(&source).rect(0, 0, 190, 160).to(encoding).image();
            // With halved chroma a stroke one pixel wide turns brown and its neighbour pink.
            assert_near(image.get_pixel(100, 75).0, [255, 0, 0, 255], 56, encoding);
            assert_near(image.get_pixel(101, 75).0, WHITE, 40, encoding);
        }
    }
}

#[test]
fn a_logo_is_lossless_in_webp_and_png() {
    let logo =
        draw::paint(300, 200, |x, y| if x * x + y * y < 30_000 { BLUE } else { draw::CLEAR });
    let source = draw::save(&logo, ImageFormat::Bmp);
    for encoding in [Encoding::WebP, Encoding::Png, Encoding::Gif] {
        assert_eq!(difference(&ask(&source).to(encoding).image(), &logo), 0.0, "{encoding:?}");
    }
}

#[test]
fn coloured_text_on_a_photograph_does_not_bleed() {
    let mut banner = draw::photo(300, 200);
    for (x, y) in (20..280).flat_map(|x| (90..110).map(move |y| (x, y))) {
        banner.put_pixel(x, y, image::Rgba(if x % 5 == 0 { [255, 0, 0, 255] } else { WHITE }));
    }
    for encoding in [Encoding::Avif, Encoding::Jpeg] {
        let image = ask(&draw::png(&banner)).to(encoding).image();
        assert_near(image.get_pixel(100, 100).0, [255, 0, 0, 255], 56, encoding);
    }
}

#[test]
fn another_format_at_the_same_size_does_not_change_the_pixels() {
    let (source, decoded) = (draw::jpeg(&draw::photo(1601, 1067)), Decoded::default());
    for encoding in [Encoding::Jpeg, Encoding::Png, Encoding::WebP] {
        let request = ask(&source).width(300).to(encoding);
        assert_eq!(
            Ask { decoded: Some(&decoded), ..request }.render().bytes,
            request.render().bytes
        );
    }
}
