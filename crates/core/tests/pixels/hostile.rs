//! Files that are cut short, mutated, or built to exhaust memory.

use fastrand::Rng;
use focalis_core::{Encoding, Error, Fit, Focal, Format, Limits, Source};
use image::ImageFormat;
use jpeg_encoder::ColorType;

use crate::animation::{apng, partial_frames};
use crate::draw::{self, RED, fixture};
use crate::support::{Ask, NEITHER, ask};

fn probe_refusal(bytes: &[u8]) -> String {
    format!("{:?}", Source::probe(bytes, &Limits::default()).unwrap_err())
}

#[test]
fn a_header_over_a_limit_is_refused_before_any_pixel() {
    let png = |width, height| {
        let mut bytes = Vec::new();
        drop(png::Encoder::new(&mut bytes, width, height).write_header());
        bytes
    };
    let mut jpeg = draw::jpeg(&draw::card(16, 16));
    let frame = jpeg.windows(2).position(|marker| marker == b"\xff\xc0").unwrap();
    jpeg[frame + 5..frame + 9].fill(0x75);
    let mut bmp = draw::save(&draw::card(16, 16), ImageFormat::Bmp);
    bmp[18..26].copy_from_slice(&30_000u32.to_le_bytes().repeat(2));
    let dot = ([0, 0, 1, 1], RED, 2, gif::DisposalMethod::Keep);
    for (bytes, limit) in [
        (png(30_000, 30_000), "max_pixels"),
        (png(40_000, 1), "max_side"),
        (jpeg, "max_pixels"),
        (bmp, "max_pixels"),
        (draw::gif(1, 1, None, &[dot; 5000]), "max_frames"),
        (draw::gif(2000, 2000, None, &[dot; 31]), "max_pixels"),
    ] {
        let refusal = format!("{:?}", ask(&bytes).to(Encoding::Gif).plan().unwrap_err());
        assert!(refusal.starts_with("OverLimit") && refusal.contains(limit), "{limit}: {refusal}");
    }
}

#[test]
fn the_pixel_limit_holds_for_every_raster_format() {
    let mut limits = Limits::default();
    limits.max_pixels = 96 * 64 - 1;
    for (name, bytes) in draw::cards().iter().filter(|(name, _)| !name.starts_with("SVG")) {
        assert!(matches!(Ask { limits, ..ask(bytes) }.plan(), Err(Error::OverLimit(_))), "{name}");
    }
}

#[test]
fn a_jpeg_of_endless_scans_is_refused() {
    let jpeg = draw::jpeg_with(&draw::card(16, 16), ColorType::Rgba, |e| e.set_progressive(true));
    let (head, last_scan) =
        jpeg[..jpeg.len() - 2].split_at(jpeg.windows(2).rposition(|m| m == b"\xff\xda").unwrap());
    assert!(probe_refusal(&[head, &last_scan.repeat(500), b"\xff\xd9"].concat()).contains("scans"));
}

#[test]
fn a_file_cut_short_is_damaged_however_it_is_asked_for() {
    let photo = draw::photo(300, 200);
    let mut files = vec![
        draw::jpeg(&photo),
        draw::jpeg_with(&photo, ColorType::Rgba, |e| e.set_progressive(true)),
        draw::jpeg_with(&photo, ColorType::Rgba, |e| e.set_restart_interval(4)),
        webp::Encoder::from_rgba(&photo, 300, 200).encode(80.0).to_vec(),
        draw::svg_card(r#"viewBox="0 0 96 64""#),
        apng(),
    ];
    files.extend(
        [ImageFormat::Png, ImageFormat::Gif, ImageFormat::WebP, ImageFormat::Bmp]
            .map(|f| draw::save(&photo, f)),
    );
    files.push(draw::save(&draw::photo(64, 64), ImageFormat::Ico));
    let mut tiff = std::io::Cursor::new(Vec::new());
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut tiff).unwrap();
    encoder.write_image::<tiff::encoder::colortype::RGBA8>(300, 200, &photo).unwrap();
    files.push(tiff.into_inner());
    files.extend(["420.avif", "grid.avif", "lossy.jxl", "arithmetic.jpg"].map(fixture));
    for (index, file) in files.iter().enumerate() {
        for percent in [30, 60, 90, 97] {
            let request = ask(&file[..file.len() * percent / 100]);
            let corner = request.rect(0, 0, 20, 20).to(Encoding::WebP);
            for request in [request.width(90).to(Encoding::Gif), request.accepting(NEITHER), corner]
            {
                let refusal = request.try_render().map(|rendered| rendered.content_type);
                assert!(
                    matches!(refusal, Err(Error::Damaged(_))),
                    "file {index} at {percent}%: {refusal:?}"
                );
            }
        }
    }
}

#[test]
fn a_jpeg_with_a_hole_is_damaged_though_its_end_is_there() {
    let jpeg = draw::jpeg(&draw::photo(300, 200));
    let holed = [&jpeg[..20], b"stray", &jpeg[20..jpeg.len() / 2], b"\xff\xd9"].concat();
    for request in [ask(&holed).width(100), ask(&holed).format(Format::Source)] {
        assert!(request.refusal().starts_with("Damaged"));
    }
}

#[test]
fn a_tiff_that_gives_its_width_twice_is_damaged() {
    let mut tiff = fixture("tiled.tiff");
    let entry =
        |tag: u16| tiff.windows(4).rposition(|e| e == [tag, 3].map(u16::to_le_bytes).concat());
    let (width, page_number) = (entry(256).unwrap(), entry(297).unwrap());
    tiff.copy_within(width..width + 12, page_number);
    assert!(ask(&tiff).refusal().contains("ambiguous"));
}

fn mutate(file: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = file.to_vec();
    if random.u8(..5) == 0 {
        bytes.truncate(random.usize(1..bytes.len()));
    }
    for _ in 0..random.usize(1..5) {
        // Headers, where most can go wrong, lie at either end.
        let reach = if random.bool() { bytes.len() } else { bytes.len().min(200) };
        let at = if random.u8(..4) == 0 {
            bytes.len() - 1 - random.usize(..reach)
        } else {
            random.usize(..reach)
        };
        match random.u8(..8) {
            0 => bytes.insert(at, random.u8(..)),
            1 => bytes[at] = 0,
            2 => bytes[at] = 255,
            3 | 4 => bytes[at] = random.u8(..),
            _ => bytes[at] ^= 1 << random.u8(..8),
        }
    }
    bytes
}

/// Set `FOCALIS_MUTATIONS` for a longer run.
#[test]
fn mutated_files_give_a_picture_or_a_refusal() {
    let rounds = std::env::var("FOCALIS_MUTATIONS").map_or(60, |rounds| rounds.parse().unwrap());
    let mut files = draw::cards();
    let others = [
        "veiled.avif",
        "grid.avif",
        "veiled.jxl",
        "veiled.tiff",
        "lab.tiff",
        "bilevel-fax.tiff",
        "bilevel-group4.tiff",
    ];
    files.extend(others.map(|name| (name.into(), fixture(name))));
    let p3 = moxcms::ColorProfile::new_display_p3().encode().unwrap();
    files.extend([
        ("APNG".into(), apng()),
        ("animated GIF".into(), partial_frames(None)),
        ("animated WebP".into(), ask(&apng()).to(Encoding::WebP).render().bytes.to_vec()),
        (
            "P3 JPEG".into(),
            draw::jpeg_with(&draw::card(96, 64), ColorType::Rgba, |e| {
                e.add_icc_profile(&p3).unwrap()
            }),
        ),
        ("turned JPEG".into(), draw::oriented_jpeg(&draw::card(96, 64), 6)),
    ]);
    let (mut random, mut shown, mut refused) = (Rng::with_seed(6), 0, 0);
    for (name, file) in &files {
        for round in 0..rounds {
            let bytes = mutate(file, &mut random);
            let mut request = match round % 3 {
                0 => ask(&bytes)
                    .fit(Fit::Cover, 70, 66)
                    .with(|t| t.focal = Focal::Auto)
                    .to(Encoding::WebP),
                1 => ask(&bytes).rect(40, 0, 16, 16),
                _ => ask(&bytes).format(Format::Source),
            };
            request.limits.max_pixels = 1_000_000;
            match request.try_render() {
                Ok(_) => shown += 1,
                Err(error @ Error::Codec(_)) => panic!("{name}, round {round}: {error}"),
                Err(error) => {
                    assert!(
                        !error.to_string().contains("gave up"),
                        "{name}, round {round}: a decoder panicked"
                    );
                    refused += 1;
                }
            }
        }
    }
    assert!(shown > rounds && refused > rounds, "{shown} shown, {refused} refused");
}
