//! Trimming, tones, corners and blurred padding. `e2e/operations.test.js` holds tones to Chromium's.

use bytes::Bytes;
use focalis_core::{Corners, Encoding, Fit, Format, Trim};
use image::{Rgba, RgbaImage};

use crate::draw::{
    BLUE, CARD, CLEAR, GREEN, RED, WHITE, YELLOW, card, jpeg, oriented_jpeg, png, svg,
};
use crate::support::{Ask, NEITHER, ask, assert_near, assert_quarters, at};

/// A card of 120×80 at (30, 50) on a ground of 300×200.
fn product(ground: [u8; 4]) -> RgbaImage {
    let mut picture = RgbaImage::from_pixel(300, 200, Rgba(ground));
    image::imageops::replace(&mut picture, &card(120, 80), 30, 50);
    picture
}

fn trimmed(asked: Ask<'_>, tolerance: Option<u8>) -> Ask<'_> {
    let mut trim = Trim::default();
    trim.tolerance = tolerance;
    let survey = asked.with(|t| t.trim = Some(trim));
    assert!(survey.plan().unwrap().1.is_survey());
    Ask { transform: survey.transform.after_survey(&survey.render().bytes).unwrap(), ..asked }
}

#[test]
fn a_border_goes_before_the_picture_is_fitted() {
    let cut_out = product(CLEAR);
    let hidden_colours = RgbaImage::from_fn(300, 200, |x, y| match cut_out.get_pixel(x, y).0 {
        CLEAR => Rgba([x as u8, y as u8, 9, 0]),
        pixel => Rgba(pixel),
    });
    let files = [
        png(&product(WHITE)),
        png(&hidden_colours),
        jpeg(&product(WHITE)),
        oriented_jpeg(&product([20, 20, 20, 255]), 6),
    ];
    for (index, bytes) in files.iter().enumerate() {
        let picture = trimmed(ask(bytes), None).image();
        let slack = if index < 2 { 0 } else { 2 };
        assert!(
            picture.width().abs_diff(120) <= slack && picture.height().abs_diff(80) <= slack,
            "{index}: {:?}",
            picture.dimensions()
        );
        assert_quarters(&trimmed(ask(bytes), None).fit(Fit::Cover, 60, 60).image(), CARD, 8, index);
    }
}

#[test]
fn the_tolerance_decides_what_is_border() {
    let mut picture = product(WHITE);
    picture.put_pixel(280, 10, Rgba([255, 250, 255, 255]));
    let bytes = png(&picture);
    let size = |tolerance| trimmed(ask(&bytes), Some(tolerance)).image().dimensions();
    assert_eq!([size(4), size(5), size(255)], [(251, 120), (120, 80), (300, 200)]);
    assert_eq!(trimmed(ask(&bytes).rect(0, 40, 100, 160), None).image().dimensions(), (70, 80));
}

#[test]
fn an_animation_loses_only_what_is_border_in_every_frame() {
    let mut bytes = Vec::new();
    let frames = [10, 60].map(|left| {
        image::Frame::new(RgbaImage::from_fn(100, 50, |x, y| {
            Rgba(if (left..left + 20).contains(&x) && y > 9 && y < 30 { RED } else { WHITE })
        }))
    });
    image::codecs::gif::GifEncoder::new(&mut bytes).encode_frames(frames).unwrap();
    let rendered = trimmed(ask(&bytes).to(Encoding::Gif), None).render().bytes;
    let facts = ask(&rendered).describe();
    assert_eq!((facts.width, facts.height, facts.frames), (70, 20, 2));
}

#[test]
fn a_drawing_is_drawn_when_it_is_retouched() {
    let bytes = svg(
        r#"viewBox="0 0 100 100" width="100" height="100""#,
        r#"<rect x="20" y="10" width="40" height="20" fill="red"/>"#,
    );
    let auto = ask(&bytes).accepting(NEITHER);
    assert_eq!(auto.render().bytes, Bytes::from(bytes.clone()));
    assert_eq!(trimmed(auto, None).width(200).image().dimensions(), (200, 100));
    assert_eq!(auto.with(|t| t.saturation = 0.0).render().content_type, "image/png");
    assert_eq!(
        auto.with(|t| t.saturation = 0.0).format(Format::Original).render().content_type,
        "image/svg+xml"
    );
}

#[test]
fn tones_follow_the_css_formulas_and_leave_alpha() {
    let bytes = png(&RgbaImage::from_pixel(4, 4, Rgba([200, 100, 40, 128])));
    let toned = |amounts| {
        at(
            &ask(&bytes).with(|t| (t.brightness, t.contrast, t.saturation) = amounts).image(),
            0.5,
            0.5,
        )
    };
    assert_near(toned((1.5, 1.0, 1.0)), [255, 150, 60, 128], 1, "brightness");
    assert_near(toned((1.0, 0.5, 1.0)), [164, 114, 84, 128], 1, "contrast");
    assert_near(toned((1.0, 1.0, 0.0)), [117, 117, 117, 128], 1, "saturation");
    assert_near(toned((2.0, 0.5, 0.0)), [165, 165, 165, 128], 1, "in this order, clamped between");
}

#[test]
fn corners_are_smooth_and_show_the_background() {
    let bytes = jpeg(&card(201, 120));
    let rounded = |corners| ask(&bytes).with(|t| t.corners = corners);
    let area = |picture: &RgbaImage| {
        picture.pixels().map(|pixel| f64::from(pixel[3]) / 255.0).sum::<f64>()
    };
    let cut = |radius: f64| (4.0 - std::f64::consts::PI) * radius * radius;
    for (corners, expected) in [
        (Corners::Rounded([30; 4]), 201.0 * 120.0 - cut(30.0)),
        (Corners::Rounded([u32::MAX; 4]), 201.0 * 120.0 - cut(60.0)),
        (Corners::Ellipse, std::f64::consts::PI * 100.5 * 60.0),
    ] {
        let picture = rounded(corners).image();
        assert!((area(&picture) - expected).abs() < 6.0, "{corners:?}: {}", area(&picture));
        assert!(picture.pixels().filter(|pixel| (20..235).contains(&pixel[3])).count() > 80);
        assert_eq!(
            image::imageops::rotate180(&picture).pixels().map(|it| it[3]).collect::<Vec<_>>(),
            picture.pixels().map(|it| it[3]).collect::<Vec<_>>()
        );
    }
    let one = rounded(Corners::Rounded([0, 40, 0, 0])).image();
    assert_eq!(
        [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)].map(|(x, y)| at(&one, x, y)[3]),
        [255, 0, 255, 255]
    );
    let ellipse = rounded(Corners::Ellipse);
    assert_eq!(ellipse.accepting(NEITHER).render().content_type, "image/png");
    assert_near(at(&ellipse.to(Encoding::Jpeg).image(), 0.0, 0.0), WHITE, 3, "JPEG");
    assert_near(
        at(&ellipse.to(Encoding::Jpeg).with(|t| t.background = Some(BLUE)).image(), 0.0, 0.0),
        BLUE,
        6,
        "JPEG",
    );
}

#[test]
fn blurred_padding_is_a_cover_of_the_picture() {
    let bytes = jpeg(&card(100, 200));
    let padded = ask(&bytes).fit(Fit::Pad, 400, 200).with(|t| t.blurred_padding = true);
    assert_eq!(padded.accepting(NEITHER).render().content_type, "image/jpeg");
    let picture = padded.image();
    for ((x, y), colour) in [
        ((0.05, 0.05), RED),
        ((0.95, 0.05), GREEN),
        ((0.05, 0.95), BLUE),
        ((0.95, 0.95), YELLOW),
        ((0.45, 0.46), RED),
    ] {
        assert_near(at(&picture, x, y), colour, 10, (x, y));
    }
    assert_near(at(&picture, 0.05, 0.5), [120, 50, 120, 255], 16, "between red and blue");
}
