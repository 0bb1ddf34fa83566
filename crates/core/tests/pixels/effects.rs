//! Blur, sharpening, padding, placeholders and descriptions.

use base64::prelude::{BASE64_STANDARD, Engine};
use focalis_core::{Encoding, Fit, Format, Rect};
use image::RgbaImage;

use crate::draw::{self, BLACK, BLUE, CLEAR, GREEN, RED, WHITE, YELLOW};
use crate::support::{ask, assert_near, assert_quarters, at};

#[test]
fn blur_is_a_gaussian_in_output_pixels() {
    let source = draw::png(&draw::paint(1600, 40, |x, _| if x < 800 { BLACK } else { WHITE }));
    for sigma in [1.5, 3.5, 10.0, 60.0] {
        let image = ask(&source).width(800).with(|t| t.blur = sigma).image();
        // One sigma past the edge, a Gaussian has 84% of its weight behind it.
        let expected = [214, 214, 214, 255];
        assert_near(image.get_pixel(400 + sigma as u32, 10).0, expected, 5, sigma);
        assert_eq!((at(&image, 0.0, 0.0), at(&image, 1.0, 1.0)), (BLACK, WHITE));
    }
    for sigma in [0.01, 0.3, 250.0] {
        let dot = draw::png(&draw::paint(3, 2, |_, _| GREEN));
        assert_eq!(
            at(&ask(&dot).with(|t| (t.blur, t.sharpen) = (sigma, sigma)).image(), 0.5, 0.5),
            GREEN
        );
    }
}

#[test]
fn sharpening_overshoots_at_an_edge_and_nowhere_else() {
    let source = draw::png(&draw::paint(60, 10, |x, _| {
        if x < 30 { [80, 80, 80, 255] } else { [160, 160, 160, 255] }
    }));
    let image = ask(&source).with(|t| t.sharpen = 1.0).image();
    let levels = [0, 29, 30, 59].map(|x| image.get_pixel(x, 5)[0]);
    assert!(levels[0] == 80 && levels[1] < 60 && levels[2] > 180 && levels[3] == 160, "{levels:?}");
}

#[test]
fn padding_is_transparent_white_in_jpeg_or_the_background() {
    let source = draw::jpeg(&draw::card(200, 100));
    let request = ask(&source).fit(Fit::Pad, 400, 400);
    let tinted = request.with(|t| t.background = Some([0, 0, 255, 128]));
    for (request, padding) in [
        (request, CLEAR),
        (request.to(Encoding::Jpeg), WHITE),
        (tinted, [0, 0, 255, 128]),
        (tinted.to(Encoding::Jpeg), [127, 127, 255, 255]),
    ] {
        let image = request.image();
        for (y, colour) in [(0.22, padding), (0.3, RED), (0.7, BLUE), (0.78, padding)] {
            assert_near(at(&image, 0.1, y), colour, 5, (request.transform.format, y));
        }
    }
    let unenlarged = request.with(|t| t.fit = Fit::PadDown).image();
    assert_eq!(
        [(99, 150), (100, 149), (100, 150)].map(|(x, y)| unenlarged.get_pixel(x, y)[3]),
        [0, 0, 255]
    );
}

#[test]
fn placeholders_resemble_the_crop() {
    let source = draw::jpeg(&draw::card(600, 200));
    let request = ask(&source).fit(Fit::Cover, 300, 400).focal(1.0, 0.5);
    let text = |format| {
        let rendered = request.format(format).render();
        assert_eq!(rendered.content_type, "text/plain; charset=utf-8");
        String::from_utf8(rendered.bytes.to_vec()).unwrap()
    };
    let blurred = RgbaImage::from_raw(
        30,
        40,
        blurhash::decode(&text(Format::BlurHash), 30, 40, 1.0).unwrap(),
    );
    let hash = BASE64_STANDARD.decode(text(Format::ThumbHash)).unwrap();
    let (width, height, pixels) = thumbhash::thumb_hash_to_rgba(&hash).unwrap();
    assert!(width < height);
    for image in [blurred, RgbaImage::from_raw(width as u32, height as u32, pixels)] {
        assert_quarters(&image.unwrap(), [GREEN, GREEN, YELLOW, YELLOW], 60, "placeholder");
    }
}

#[test]
fn a_description_is_of_the_upright_source() {
    let source = draw::oriented_jpeg(&draw::card(600, 200), 6);
    let facts = ask(&source).fit(Fit::Cover, 50, 50).describe();
    assert_eq!(
        (facts.width, facts.height, facts.format, facts.alpha, facts.frames),
        (600, 200, "jpeg", false, 1)
    );
    assert_eq!(facts.crop, Rect { x: 200, y: 0, width: 200, height: 200 });
    assert_near(
        [facts.color[0], facts.color[1], facts.color[2], 255],
        [128, 118, 90, 255],
        3,
        "mean",
    );
    assert_eq!(facts.blurhash.as_bytes(), ask(&source).format(Format::BlurHash).render().bytes);
    assert_eq!(facts.thumbhash.as_bytes(), ask(&source).format(Format::ThumbHash).render().bytes);
}
