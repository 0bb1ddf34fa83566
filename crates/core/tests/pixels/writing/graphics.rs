//! Screenshots and drawings: lossy or lossless, and palettes.

use focalis_core::{Effort, Encoding};
use image::RgbaImage;

use super::{matters, score, shared};
use crate::draw::{self, WHITE};
use crate::support::{Ask, ask, open};

/// Lines of strokes in these inks.
fn page(paper: [u8; 4], inks: &[[u8; 4]]) -> RgbaImage {
    let mut random = fastrand::Rng::with_seed(5);
    let glyphs: Vec<_> = (0..1000).map(|_| random.u32(..)).collect();
    draw::paint(720, 480, |x, y| {
        let glyph = glyphs[(x / 14 + y / 40 * 52) as usize];
        let is_ink = x % 14 < 12 && y % 40 < 16 && glyph >> (x % 14 / 2 + y % 40 / 4 * 6) & 1 == 1;
        if is_ink { inks[(x / 70 + y / 40) as usize % inks.len()] } else { paper }
    })
}

fn with_palette(image: &RgbaImage) -> Vec<u8> {
    ask(&draw::png(image)).with(|t| t.palette = true).render().bytes.into()
}

fn is_lossless(webp: &[u8]) -> bool {
    &webp[12..16] == b"VP8L"
}

const QUIET: [[u8; 4]; 4] =
    [[0, 0, 0, 255], [60, 70, 120, 255], [110, 60, 50, 255], [50, 90, 60, 255]];
const LOUD: [[u8; 4]; 3] = [[255, 0, 0, 255], [255, 0, 255, 255], [0, 200, 0, 255]];

#[test]
fn a_shrunk_screenshot_is_lossy_where_that_has_the_quality() {
    let source = draw::png(&page(WHITE, &QUIET));
    let request = ask(&source).width(430).to(Encoding::WebP);
    let bytes = request.render().bytes;
    assert!(!is_lossless(&bytes) && score(request, &bytes) > 75.0);
    assert!(bytes.len() < request.with(|t| t.lossless = true).render().bytes.len());
}

#[test]
fn it_is_lossless_where_halved_chroma_would_miss_the_quality() {
    let source = draw::png(&page([10, 30, 200, 255], &LOUD));
    let request = ask(&source).width(430).to(Encoding::WebP);
    for effort in [Effort::Fast, Effort::Refined] {
        let bytes = Ask { effort, ..request }.render().bytes;
        assert!(is_lossless(&bytes) && score(request, &bytes) > 80.0, "{effort:?}");
    }
    assert!(!is_lossless(&request.with(|t| t.quality = 10).render().bytes));
}

#[test]
fn few_colours_are_lossless_only_where_that_is_smaller() {
    let crisp = page(WHITE, &QUIET);
    let bytes = ask(&draw::png(&crisp)).to(Encoding::WebP).render().bytes;
    assert!(is_lossless(&bytes) && open(&bytes) == crisp);
    let photo = draw::photo(300, 200);
    let grey = draw::paint(300, 400, |x, y| {
        photo.get_pixel_checked(x, y).map_or(WHITE, |pixel| [pixel[0], pixel[0], pixel[0], 255])
    });
    assert!(!is_lossless(&ask(&draw::png(&grey)).to(Encoding::WebP).render().bytes));
}

#[test]
fn coloured_text_keeps_its_brightness_in_lossy_webp() {
    let mut banner = draw::photo(201, 151);
    for (x, y) in (0..201).flat_map(|x| (60..90).map(move |y| (x, y))) {
        banner.put_pixel(
            x,
            y,
            image::Rgba(if x % 4 == 0 { [255, 0, 0, 255] } else { [0, 0, 255, 255] }),
        );
    }
    let shown = ask(&draw::png(&banner)).to(Encoding::WebP).with(|t| t.quality = 90).image();
    let brightness = |image: &RgbaImage| {
        let light = |level: u8| (f64::from(level) / 255.0).powf(2.2);
        let row = (0..200).map(|x| image.get_pixel(x, 75));
        row.map(|p| 0.21 * light(p[0]) + 0.72 * light(p[1]) + 0.07 * light(p[2])).sum::<f64>()
    };
    // Plain halving leaves little more than half of it.
    assert!((0.85..1.25).contains(&(brightness(&shown) / brightness(&banner))));
}

#[test]
fn a_shrunk_palette_picture_gets_a_palette_again_unless_told_otherwise() {
    let picture = page([250, 240, 200, 255], &[&QUIET[..], &LOUD].concat());
    let source = with_palette(&picture);
    let request = ask(&source).width(430);
    let (bytes, exact) =
        (request.render().bytes, request.with(|t| t.lossless = true).render().bytes);
    assert!(bytes.len() * 2 < exact.len() && score(request, &bytes) > 75.0);
    assert_eq!(request.with(|t| t.quality = 100).render().bytes, exact);
    assert_eq!(ask(&draw::png(&picture)).width(430).render().bytes, exact);
    assert!(!matters(ask(&source), |t| t.lossless = true));
}

#[test]
#[ignore = "needs ../shared/data"]
fn real_screenshots_have_the_quality_and_do_not_swell() {
    for (name, screen) in shared("screens") {
        for width in [500, 800] {
            let request = ask(&screen).width(width).to(Encoding::WebP);
            let bytes = request.render().bytes;
            assert!(score(request, &bytes) > 75.0, "{name} at {width}");
            assert!(bytes.len() < 4 * screen.len(), "{name} at {width}");
            if name.contains("windows95") {
                assert!(request.to(Encoding::Png).render().bytes.len() < 5 * screen.len());
            }
        }
    }
}
