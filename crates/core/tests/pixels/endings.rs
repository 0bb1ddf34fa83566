//! Files that lack their end marker, their last few bytes, or much more.

use base64::prelude::{BASE64_STANDARD, Engine};
use focalis_core::{Encoding, Error, Format};
use image::{ImageFormat, RgbaImage};
use jpeg_encoder::{ColorType, SamplingFactor};

use crate::animation::{apng, partial_frames};
use crate::draw::{self, BLACK, CLEAR, SECRET, WHITE};
use crate::support::{BOTH, ask, assert_near, at, contains, difference, open};

const EOI: &[u8] = b"\xff\xd9";

/// Grain over a ramp, in few enough colours for a GIF. The bottom is far from grey.
fn tall(width: u32, height: u32) -> RgbaImage {
    let mut random = fastrand::Rng::with_seed(2);
    draw::paint(width, height, |x, y| {
        let red = (x * 4 / width * 56) as u8 + random.u8(..2) * 24;
        [red, (y * 8 / height * 32) as u8, random.u8(..4) * 9, 255]
    })
}

fn interlaced_gif(image: &RgbaImage) -> Vec<u8> {
    let (width, height) = (image.width() as u16, image.height() as u16);
    let rows: Vec<_> = image.chunks(4 * usize::from(width)).collect();
    let passes = [(0, 8), (4, 8), (2, 4), (1, 2)];
    let stored = passes.iter().flat_map(|&(top, step)| rows[top..].iter().step_by(step));
    let mut stored = stored.copied().collect::<Vec<_>>().concat();
    let frame =
        gif::Frame { interlaced: true, ..gif::Frame::from_rgba(width, height, &mut stored) };
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, &[]).unwrap();
    encoder.write_frame(&frame).unwrap();
    encoder.into_inner().unwrap()
}

fn interlaced_png(image: &RgbaImage) -> Vec<u8> {
    let passes = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4)];
    let mut rows = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    for (left, top, across, down) in passes.into_iter().chain([(1, 0, 2, 2), (0, 1, 1, 2)]) {
        for y in (top..image.height()).step_by(down) {
            let row = (left..image.width()).step_by(across).flat_map(|x| image[(x, y)].0);
            let row: Vec<_> = [0].into_iter().chain(row).collect();
            std::io::Write::write_all(&mut rows, &row).unwrap();
        }
    }
    let mut info =
        draw::png_info(image.width(), image.height(), png::ColorType::Rgba, png::BitDepth::Eight);
    info.interlaced = true;
    let mut bytes = Vec::new();
    let mut writer = png::Encoder::with_info(&mut bytes, info).unwrap().write_header().unwrap();
    writer.write_chunk(png::chunk::IDAT, &rows.finish().unwrap()).unwrap();
    drop(writer);
    bytes
}

fn scans(jpeg: &[u8]) -> Vec<usize> {
    (0..jpeg.len()).filter(|at| jpeg[*at..].starts_with(b"\xff\xda")).collect()
}

/// With zeros where its scan's header names the last coefficient.
fn without_band(mut jpeg: Vec<u8>) -> Vec<u8> {
    let scan = scans(&jpeg)[0];
    jpeg[scan + 12] = 0;
    jpeg
}

fn jpegs(image: &RgbaImage) -> Vec<(&'static str, Vec<u8>)> {
    let plain = draw::jpeg(image);
    let mut odd_version = plain.clone();
    odd_version[11] = 3;
    let with = |set_up: fn(&mut jpeg_encoder::Encoder<&mut Vec<u8>>)| {
        draw::jpeg_with(image, ColorType::Rgba, set_up)
    };
    let refining = mozjpeg_rs::Encoder::new(mozjpeg_rs::Preset::ProgressiveBalanced).quality(95);
    let rgb = image::DynamicImage::from(image.clone()).into_rgb8();
    vec![
        ("Se = 0", without_band(plain.clone())),
        ("unknown JFIF version", odd_version),
        ("baseline", plain),
        ("4:4:4", with(|e| e.set_sampling_factor(SamplingFactor::R_4_4_4))),
        ("restarts", with(|e| e.set_restart_interval(3))),
        ("a scan for each channel", with(|e| e.set_optimized_huffman_tables(true))),
        ("progressive", with(|e| e.set_progressive_scans(2))),
        ("mozjpeg", refining.encode_rgb(&rgb, rgb.width(), rgb.height()).unwrap()),
    ]
}

/// Each with the length of its end marker.
fn files(image: &RgbaImage) -> Vec<(&'static str, Vec<u8>, usize)> {
    let gif = draw::save(image, ImageFormat::Gif);
    let mut files = vec![
        ("PNG", draw::png(image), 12),
        ("interlaced PNG", interlaced_png(image), 12),
        ("GIF without a trailer", gif.clone(), 1),
        ("GIF without a terminator", gif, 2),
        ("interlaced GIF", interlaced_gif(image), 2),
    ];
    files.extend(jpegs(image).into_iter().map(|(name, file)| (name, file, 2)));
    // The portable build refuses it.
    files.retain(|(name, ..)| cfg!(feature = "tuned") || *name != "a scan for each channel");
    files
}

#[test]
fn a_file_without_its_end_marker_is_whole_whatever_follows() {
    let mut random = fastrand::Rng::with_seed(3);
    let noise: Vec<u8> = std::iter::repeat_with(|| random.u8(..)).take(300_000).collect();
    let second = draw::jpeg(&draw::card(40, 40));
    let tails = [&[][..], &[0; 5000], &SECRET.repeat(20_000), &noise, &noise[999..], &second];
    for (name, file, marker) in files(&tall(50, 70)) {
        assert!(!ask(&file).plan().unwrap().0.is_open_ended(), "{name}");
        let (whole, stripped) = (ask(&file).image(), ask(&file).format(Format::Source).render());
        for (index, tail) in tails.iter().enumerate() {
            let open_file = [&file[..file.len() - marker], tail].concat();
            let (request, context) = (ask(&open_file), format!("{name}, tail {index}"));
            assert!(request.plan().expect(&context).0.is_open_ended(), "{context}");
            let shown = request.try_render().expect(&context).bytes;
            assert!(open(&shown) == whole, "{context}");
            let served = request.format(Format::Source).render().bytes;
            if name.contains("GIF") {
                assert!(served.ends_with(b"\0;") && open(&served) == whole, "{context}");
                assert!(served.len() < file.len() + 20 && !contains(&served, SECRET), "{context}");
            } else {
                assert!(served == stripped.bytes, "{context}");
            }
        }
    }
}

#[test]
fn an_animation_without_its_end_marker_keeps_every_frame() {
    for (file, marker) in [(apng(), 12), (apng(), 17), (partial_frames(None), 2)] {
        let animated = |bytes| ask(bytes).width(16).to(Encoding::Gif).render().bytes;
        assert_eq!(animated(&file[..file.len() - marker]), animated(&file));
    }
}

#[test]
fn the_least_gifs_are_one_pixel() {
    for (base64, colour) in [
        ("R0lGODlhAQABAAD/ACwAAAAAAQABAAACADs=", CLEAR),
        ("R0lGODlhAQABAAAAACw=", CLEAR),
        ("R0lGODlhAQABAAAAACH5BAEAAAAALAAAAAABAAEAAAI=", CLEAR),
        ("R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==", CLEAR),
        ("R0lGODlhAQABAAAAACwAAAAAAQABAAACAkQBADs=", BLACK),
        ("R0lGODlhAQABAIAAAP///wAAACwAAAAAAQABAAACAkQB", WHITE),
        ("R0lGODlhAQABAIAAAP///wAAACwAAAAAAQABAAACAUQAOw==", WHITE),
    ] {
        let file = BASE64_STANDARD.decode(base64).unwrap();
        for request in [ask(&file), ask(&file).format(Format::Source)] {
            let shown = ask(&request.try_render().expect(base64).bytes).image();
            assert_eq!((shown.dimensions(), shown[(0, 0)].0), ((1, 1), colour), "{base64}");
        }
    }
}

#[test]
fn the_last_rows_are_made_up_from_the_last_good_one() {
    let image = tall(48, 2400);
    for (name, file, marker) in files(&image) {
        // Its last scan has so little to say that a few bytes hold many rows.
        let lost = if name == "mozjpeg" { 2 } else { 16 };
        let (whole, cut) = (ask(&file).image(), &file[..file.len() - marker - lost]);
        let closed = [cut, EOI].concat();
        for cut in [cut].into_iter().chain(file.ends_with(EOI).then_some(&closed[..])) {
            let shown = open(&ask(cut).try_render().expect(name).bytes);
            let wrong = shown.rows().zip(whole.rows()).filter(|(a, b)| a.clone().ne(b.clone()));
            assert!(wrong.count() < 24, "{name}");
            let small = ask(cut).width(12).image();
            let planar = ask(cut).to(Encoding::Jpeg).with(|t| t.flip_horizontal = true).image();
            for (picture, x) in [(&shown, 0.9), (&small, 0.9), (&planar, 0.1)] {
                assert_near(at(picture, x, 1.0), [180, 224, 14, 255], 30, name);
            }
            for request in [ask(cut).format(Format::Source), ask(cut).accepting(BOTH)] {
                let served = request.render().bytes;
                assert!(!contains(&served, &cut[cut.len() - 200..cut.len() - 20]), "{name}");
            }
            let served = ask(cut).format(Format::Source).render().bytes;
            assert!(difference(&open(&served), &whole) < 8.0, "{name}");
        }
    }
}

#[test]
fn planes_are_made_up_too() {
    let file = draw::jpeg(&tall(256, 2400));
    for width in [250, 100, 64] {
        let shown = ask(&file[..file.len() - 200]).width(width).to(Encoding::Jpeg).image();
        assert_near(at(&shown, 0.9, 1.0), [180, 224, 14, 255], 30, width);
    }
}

#[track_caller]
fn assert_damaged(file: &[u8], context: impl std::fmt::Debug) {
    let request = ask(file);
    for request in [request.width(64).to(Encoding::Jpeg), request, request.format(Format::Source)] {
        let outcome = request.try_render().map(|rendered| rendered.content_type);
        assert!(matches!(outcome, Err(Error::Damaged(_))), "{context:?}: {outcome:?}");
    }
}

#[test]
fn more_than_a_hundredth_of_the_rows_is_not_made_up() {
    for (name, file, _) in files(&tall(80, 400)) {
        for percent in [50, 96] {
            let cut = &file[..file.len() * percent / 100];
            for tail in [&[][..], EOI, &vec![0; file.len()]] {
                assert_damaged(&[cut, tail].concat(), (name, percent, tail.len()));
            }
        }
    }
}

#[test]
fn a_jpeg_cut_between_scans_or_at_a_restart_is_damaged() {
    for (name, file) in jpegs(&tall(80, 400)) {
        let restart = file.windows(2).position(|marker| marker == b"\xff\xd3");
        let restart = restart.filter(|_| name == "restarts");
        for cut in scans(&file).into_iter().skip(1).chain(restart) {
            assert_damaged(&file[..cut], (name, cut));
            // With an end marker, one that lacks only its finest bit is a valid and a fair picture.
            let closed = [&file[..cut], EOI].concat();
            match ask(&closed).try_render() {
                Ok(shown) if name == "mozjpeg" => {
                    assert!(difference(&open(&shown.bytes), &ask(&file).image()) < 3.0, "{cut}");
                }
                _ => assert_damaged(&closed, (name, cut)),
            }
        }
    }
}

#[test]
#[cfg(feature = "tuned")]
fn a_motion_jpeg_frame_needs_neither_tables_nor_an_end() {
    let file = draw::jpeg(&tall(50, 70));
    let tables = file.windows(2).position(|marker| marker == b"\xff\xc4").unwrap();
    let frame = [&file[..tables], &file[scans(&file)[0]..file.len() - 2]].concat();
    assert_eq!(ask(&frame).image(), ask(&file).image());
}
