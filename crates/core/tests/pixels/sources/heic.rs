//! HEIC.

use std::sync::atomic::AtomicBool;

use bytes::Bytes;
use focalis_core::{AvifEncoder, Decoded, Encoding, Format, Job, Limits, Renderer};
use image::RgbaImage;
use image::imageops::{self, FilterType, crop_imm, flip_horizontal, flip_vertical, rotate270};

use super::heif_file::{Item, aperture, boxed, companion, heif, mosaic, nclx, size};
use crate::draw::{self, BLUE, CARD, GREEN, RED, fixture};
use crate::support::{Ask, BOTH, ask, assert_near, assert_quarters, at, difference};

fn drawn_mosaic() -> RgbaImage {
    let (card, mut image) = (draw::card(96, 64), RgbaImage::new(280, 120));
    for index in 0..6 {
        let tile = if matches!(index, 2 | 3) { flip_horizontal(&card) } else { card.clone() };
        imageops::replace(&mut image, &tile, index % 3 * 96, index / 3 * 64);
    }
    image
}

#[test]
fn every_depth_and_sampling_shows_the_card() {
    for name in ["420", "422", "444", "10-bit"] {
        let file = fixture(&format!("{name}.heic"));
        for (width, encoding) in [(96, Encoding::Png), (96, Encoding::Jpeg), (16, Encoding::Png)] {
            assert_quarters(&ask(&file).width(width).to(encoding).image(), CARD, 6, (name, width));
        }
    }
    let grey = ask(&fixture("grey.heic")).image();
    let [red, _, blue, yellow] =
        [(0.2, 0.2), (0.7, 0.2), (0.2, 0.7), (0.7, 0.7)].map(|(x, y)| at(&grey, x, y));
    assert!(blue[0] < red[0] && red[0] + 100 < yellow[0] && red[0] == red[2], "{red:?} {yellow:?}");
}

#[test]
fn a_grid_is_joined_and_any_window_of_it_is_right() {
    let (file, whole) = (heif(&mosaic(&[]), &[]), drawn_mosaic());
    assert!(difference(&ask(&file).image(), &whole) < 3.0);
    for (x, y, width, height) in [(0, 0, 40, 40), (171, 45, 50, 41), (230, 99, 50, 21)] {
        let expected = crop_imm(&ask(&file).image(), x, y, width, height).to_image();
        assert!(difference(&ask(&file).rect(x, y, width, height).image(), &expected) < 0.1, "{x}");
    }
    let small = imageops::resize(&whole, 35, 15, FilterType::Lanczos3);
    assert!(difference(&ask(&file).width(35).image(), &small) < 3.0);
}

#[test]
fn transforms_apply_in_the_order_of_the_file() {
    let whole = drawn_mosaic();
    let (turn, mirror) = (boxed(b"irot", &[&[1]]), |axis| boxed(b"imir", &[&[axis]]));
    let crop = |image: &RgbaImage, x, y| crop_imm(image, x, y, 60, 100).to_image();
    let cases = [
        (vec![turn.clone()], rotate270(&whole)),
        (vec![mirror(0)], flip_vertical(&whole)),
        (vec![turn.clone(), mirror(1)], flip_horizontal(&rotate270(&whole))),
        (vec![mirror(1), turn.clone()], rotate270(&flip_horizontal(&whole))),
        (vec![aperture(60, 100, (-40, 4)), turn.clone()], rotate270(&crop(&whole, 70, 14))),
        (vec![turn, aperture(60, 100, (-20, 4))], crop(&rotate270(&whole), 10, 94)),
    ];
    for (index, (properties, expected)) in cases.into_iter().enumerate() {
        let apart = difference(&ask(&heif(&mosaic(&properties), &[])).image(), &expected);
        assert!(apart < 3.5, "case {index}: {apart}");
    }
}

#[test]
fn alpha_is_read_also_in_tiles() {
    let veiled = fixture("veiled.heic");
    assert_quarters(
        &ask(&veiled).width(48).image(),
        [RED, GREEN, BLUE, [230, 210, 60, 128]],
        6,
        "",
    );
    let alpha = Item::grid(3, 2, (280, 120), 9).with(companion("urn:mpeg:hevc:2015:auxid:1"));
    let items = [mosaic(&[]), vec![alpha], vec![Item::coded("grey.heic"); 6]].concat();
    let image = ask(&heif(&items, &[(b"auxl", 8, 1)])).image();
    let grey = ask(&fixture("grey.heic")).image();
    for (x, y) in [(20, 10), (170, 50), (260, 110)] {
        assert_eq!(image.get_pixel(x, y)[3], grey.get_pixel(x % 96, y % 64)[0]);
    }
}

#[test]
fn of_a_motion_or_hdr_photograph_only_the_primary_picture_counts() {
    let gain = Item::coded("grey.heic").with(companion("urn:com:apple:photo:2020:aux:hdrgainmap"));
    let items = [Item::coded("420.heic"), gain, Item::coded("mirrored.heic")];
    let mut file = heif(&items, &[(b"auxl", 2, 1), (b"thmb", 3, 1)]);
    file.extend(&boxed(b"mpvd", &[&[7; 900]])[..500]);
    let facts = ask(&file).describe();
    assert_eq!((facts.format, facts.alpha, facts.frames), ("heic", false, 1));
    assert_quarters(&ask(&file).image(), CARD, 6, "");
    assert_ne!(ask(&file).accepting(BOTH).render().content_type, "image/heic");
    assert_eq!(ask(&file).format(Format::Source).render().content_type, "image/jpeg");
}

/// The card's full-range BT.601 planes, read with another matrix or range.
fn relabelled(matrix: u16, full_range: bool) -> [[u8; 4]; 4] {
    CARD.map(|colour| {
        let [r, g, b, _] = colour.map(f64::from);
        let y = 0.299 * r + 0.587 * g + 0.114 * b;
        let (cb, cr) = ((b - y) / 1.772, (r - y) / 1.402);
        let luma = |value: f64| if full_range { value } else { (value - 16.0) * 255.0 / 219.0 };
        let [u, v] = [cb, cr].map(|value| if full_range { value } else { value * 255.0 / 224.0 });
        let y = luma(y);
        let [r, g, b] = match matrix {
            0 => [luma(cr + 128.0), y, luma(cb + 128.0)],
            1 => [y + 1.5748 * v, y - 0.1873 * u - 0.4681 * v, y + 1.8556 * u],
            8 => [y - u + v, y + u, y - u - v],
            9 => [y + 1.4746 * v, y - 0.1646 * u - 0.5714 * v, y + 1.8814 * u],
            _ => [y + 1.402 * v, y - 0.3441 * u - 0.7141 * v, y + 1.772 * u],
        };
        [r, g, b, 255.0].map(|value| value.round() as u8)
    })
}

#[test]
fn the_matrix_and_range_are_the_containers_and_else_the_bitstreams() {
    assert_quarters(&ask(&fixture("video.heic")).image(), relabelled(1, false), 3, "bitstream");
    for name in ["video.heic", "422.heic", "444.heic", "10-bit.heic"] {
        for (matrix, full_range) in
            [0, 1, 6, 8, 9].into_iter().flat_map(|m| [(m, true), (m, false)])
        {
            let file = heif(&[Item::coded(name).with(nclx(1, 13, matrix, full_range))], &[]);
            for encoding in [Encoding::Png, Encoding::Jpeg] {
                let (image, context) =
                    (ask(&file).to(encoding).image(), (name, matrix, full_range));
                assert_quarters(&image, relabelled(matrix, full_range), 5, context);
            }
        }
    }
}

#[test]
fn wide_and_hdr_colour_is_converted() {
    let red = |item: Item| at(&ask(&heif(&[item], &[])).width(24).image(), 0.25, 0.25);
    let (plain, deep) = (Item::coded("420.heic"), Item::coded("10-bit.heic"));
    let p3 = moxcms::ColorProfile::new_display_p3().encode().unwrap();
    for colour in [boxed(b"colr", &[b"prof", &p3]), nclx(12, 13, 6, true)] {
        assert_near(red(plain.clone().with(colour)), [218, 0, 27, 255], 9, "Display P3");
    }
    for transfer in [16, 18] {
        let ours = deep.clone().with(nclx(9, transfer.into(), 6, true));
        let same = draw::png_with(&draw::card(96, 64), &[(b"cICP", &[9, transfer, 0, 1])]);
        let ours = ask(&heif(&[ours], &[])).width(24).image();
        let same = ask(&same).image();
        let quarters =
            [(0.2, 0.2), (0.7, 0.2), (0.2, 0.7), (0.7, 0.7)].map(|(x, y)| at(&same, x, y));
        // One level of an HDR signal is several of the result.
        assert_quarters(&ours, quarters, 10, transfer);
        assert!(difference(&ours, &draw::card(24, 16)) > 15.0, "{transfer}");
    }
}

#[test]
fn a_file_that_lacks_a_tile_is_damaged() {
    let file = heif(&mosaic(&[]), &[]);
    for length in (24..file.len()).step_by(13) {
        assert!(ask(&file[..length]).refusal().starts_with("Damaged"), "{length}");
    }
    let mut items = mosaic(&[]);
    items[4].data.fill(0xff);
    let file = heif(&items, &[]);
    assert!(ask(&file).plan().is_ok(), "probing decodes nothing");
    assert!(ask(&file).refusal().starts_with("Damaged"));
    assert!(ask(&heif(&items[..6], &[])).refusal().starts_with("Damaged"));
}

#[test]
fn limits_count_what_is_coded_and_not_what_is_shown() {
    let mut limits = Limits::default();
    limits.max_pixels = 5000;
    let mut shrunk = Item::coded("420.heic");
    shrunk.properties[1] = size(8, 8);
    for items in [vec![shrunk], mosaic(&[aperture(8, 8, (0, 0))])] {
        let file = heif(&items, &[]);
        assert_eq!(ask(&file).image().dimensions(), (8, 8));
        let refusal = Ask { limits, ..ask(&file) }.plan().unwrap_err().to_string();
        assert!(refusal.contains("limits.max_pixels"), "{refusal}");
    }
}

#[test]
fn threads_give_the_same_picture_and_a_srcset_decodes_once() {
    let file = Bytes::from(heif(&mosaic(&[]), &[]));
    let (source, plan) = ask(&file).plan().unwrap();
    let mut job = Job::new(&file, &source, &plan);
    job.threads = 3;
    let threaded = Renderer::new(AvifEncoder::default()).render(job).unwrap();
    assert_eq!(crate::support::open(&threaded.bytes), ask(&file).image());

    let decoded = Decoded::default();
    let request = Ask { decoded: Some(&decoded), ..ask(&file).to(Encoding::Jpeg) };
    let reused = [160, 240].map(|width| request.width(width).render().timings.reused_pixels);
    assert_eq!(reused, [false, true]);
    assert_eq!(Ask { stop: Some(&AtomicBool::new(true)), ..request }.refusal(), "Stopped");
}
