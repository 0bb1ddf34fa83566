//! Photographs inside drawings.

use base64::prelude::{BASE64_STANDARD, Engine};
use image::RgbaImage;
use image::imageops::{crop_imm, rotate90};

use crate::draw::{self, BLUE, CARD, CLEAR, RED, svg};
use crate::support::{ask, assert_quarters, at};

fn href(file: &[u8]) -> String {
    format!(r#"href="data:;base64,{}""#, BASE64_STANDARD.encode(file))
}

/// Rings that get finer towards the bottom right, which alias at any scale.
fn rings() -> RgbaImage {
    draw::paint(960, 640, |x, y| {
        let level = 128.0 + 70.0 * ((x * x + 2 * y * y) as f32 / 900.0).sin();
        [level as u8, (level / 2.0) as u8 + (x / 8) as u8, (y / 3) as u8, 255]
    })
}

#[track_caller]
fn assert_as_sharp(drawn: &RgbaImage, alone: &RgbaImage, context: impl std::fmt::Debug) {
    assert_eq!(drawn.dimensions(), alone.dimensions());
    let squared = drawn.iter().zip(alone.iter()).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2));
    let mean = squared.sum::<f64>() / f64::from(3 * alone.width() * alone.height());
    let decibels = 10.0 * (255.0 * 255.0 / mean).log10();
    assert!(decibels > 39.0, "{context:?}: {decibels:.1} dB");
}

#[test]
fn a_photograph_drawn_small_is_as_sharp_as_it_is_alone() {
    let view = r#"viewBox="0 0 960 640""#;
    for file in [draw::jpeg(&rings()), draw::png(&rings()), draw::oriented_jpeg(&rings(), 6)] {
        let unsized_image = format!("<image id='i' {}/>", href(&file));
        // As Figma writes a picture.
        let as_fill = format!(
            r##"<pattern id="p" patternContentUnits="objectBoundingBox" width="1" height="1">
            <use href="#i" transform="scale(0.00104167 0.0015625)"/></pattern>
            <defs>{unsized_image}</defs><rect width="960" height="640" fill="url(#p)"/>"##
        );
        let nested = format!("<image {}/>", href(&svg(view, &unsized_image)));
        for (index, body) in [&unsized_image, &as_fill, &nested].into_iter().enumerate() {
            for width in [3, 24, 100, 240] {
                let drawn = ask(&svg(view, body)).width(width).image();
                assert_as_sharp(&drawn, &ask(&file).width(width).image(), (index, width));
            }
        }
    }
}

#[test]
fn each_use_is_made_for_its_own_size_and_angle() {
    let file = draw::png(&rings());
    let body = format!(
        r##"<defs><image id="i" {}/></defs><use href="#i" transform="scale(.25)"/>
        <use href="#i" transform="translate(300 10) rotate(90) scale(.0625)"/>"##,
        href(&file)
    );
    let drawn = ask(&svg(r#"width="300" height="160""#, &body)).image();
    let part = |x, y, width, height| crop_imm(&drawn, x, y, width, height).to_image();
    assert_as_sharp(&part(0, 0, 240, 160), &ask(&file).width(240).image(), "large");
    assert_as_sharp(&part(260, 10, 40, 60), &rotate90(&ask(&file).width(60).image()), "turned");
    assert_eq!(drawn[(250, 100)].0, CLEAR);
}

#[test]
fn a_shrunk_picture_keeps_its_place_and_its_alpha() {
    let veiled = draw::png(&draw::quarters(900, 300, [RED, CLEAR, CLEAR, BLUE]));
    let sliced = format!(
        r#"<image {} width="60" height="60" preserveAspectRatio="xMidYMid slice"/>"#,
        href(&veiled)
    );
    let drawn = ask(&svg(r#"viewBox="0 0 60 60""#, &sliced)).image();
    assert_quarters(&drawn, [RED, CLEAR, CLEAR, BLUE], 1, "sliced");
    let fitted = format!(r#"<image {} width="60" height="60"/>"#, href(&veiled));
    let drawn = ask(&svg(r#"viewBox="0 0 60 60""#, &fitted)).image();
    assert_eq!([0.3, 0.4, 0.6].map(|y| at(&drawn, 0.2, y)), [CLEAR, RED, CLEAR]);
}

#[test]
fn a_picture_that_asks_for_hard_pixels_keeps_them() {
    let card = href(&draw::png(&draw::card(96, 64)));
    let body = format!(r#"<image {card} style="image-rendering:pixelated"/>"#);
    let drawn = ask(&svg(r#"viewBox="0 0 96 64""#, &body)).width(12).image();
    assert!(drawn.pixels().all(|pixel| CARD.contains(&pixel.0)));
}
