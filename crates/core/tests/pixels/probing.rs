//! Probing reads headers only, and what it learns of a drawing's pictures is counted.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use focalis_core::{Format, Limits, Source};
use image::ImageFormat;

use crate::draw::{self, CARD, fixture, svg};
use crate::support::{Ask, BOTH, ask, assert_quarters};

fn image(bytes: &[u8]) -> String {
    format!(r#"<image id="i" href="data:;base64,{}"/>"#, BASE64_STANDARD.encode(bytes))
}

/// A lossless WebP that has a header and no pixels, so that no size can come from decoding it.
fn hollow_webp(width: u32, height: u32) -> Vec<u8> {
    let sides = ((width - 1) | ((height - 1) << 14)).to_le_bytes();
    [&b"RIFF\x12\0\0\0WEBPVP8L\x06\0\0\0\x2f"[..], &sides, &[0]].concat()
}

#[test]
fn a_drawing_without_a_size_is_measured_by_the_headers_of_its_pictures() {
    let inner = svg("", &image(&hollow_webp(3000, 2000)));
    let turned = svg("", &image(&draw::oriented_jpeg(&draw::card(96, 64), 6)));
    for (drawing, expected) in [
        (svg("", &image(&draw::gzip(&inner))), (3000, 2000)),
        (inner, (3000, 2000)),
        (turned, (96, 64)),
    ] {
        let described = ask(&drawing).describe();
        assert_eq!((described.width, described.height), expected);
    }
}

#[test]
fn embedded_pictures_count_in_the_estimates() {
    let inner = svg(r#"viewBox="0 0 9 9""#, &image(&hollow_webp(10_000, 10_000)));
    for drawing in [svg("", &image(&inner)), inner] {
        let (source, plan) = ask(&drawing).width(100).plan().unwrap();
        assert!(plan.working_bytes(&source) > 800_000_000);
        assert!(plan.cost(&source) > Duration::from_millis(1500));
    }
}

#[test]
fn embedded_pictures_share_the_pixel_limit_over_all_their_uses() {
    let picture = image(&draw::save(&draw::card(96, 64), ImageFormat::WebP));
    let mut limits = Limits::default();
    limits.max_pixels = 3 * 96 * 64;
    let used = |uses| format!("<defs>{picture}</defs>{}", r##"<use href="#i"/>"##.repeat(uses));
    let drawing = |body: &str| svg(r#"viewBox="0 0 96 64""#, body);
    assert_quarters(&Ask { limits, ..ask(&drawing(&used(3))) }.image(), CARD, 0, "three uses");
    // The fill reaches the shapes only through `use`.
    let tiled = format!(
        r##"<pattern id="p" width="1" height="1">{picture}</pattern><use href="#g" fill="url(#p)"/>
        <defs><g id="g">{}</g></defs>"##,
        r#"<rect width="9" height="9"/>"#.repeat(4)
    );
    let nested = image(&drawing(&used(2))).repeat(2);
    for body in [used(4), picture.repeat(4), tiled, nested, image(&hollow_webp(16_000, 16_000))] {
        let source = drawing(&body);
        let request = Ask { limits, ..ask(&source) };
        let refusal = request.refusal();
        assert!(refusal.starts_with("OverLimit") && refusal.contains("max_pixels"), "{refusal}");
        assert_eq!(request.accepting(BOTH).render().bytes, source, "it is still delivered");
    }
}

#[test]
fn a_few_lines_that_multiply_are_not_laid_out_to_measure_them() {
    let level = |i| format!(r##"<g id="u{i}"><use href="#u{0}"/><use href="#u{0}"/></g>"##, i + 1);
    let levels: String = (0..13).map(level).collect();
    let body =
        format!(r##"<defs>{levels}<rect id="u13" width="9" height="9"/></defs><use href="#u0"/>"##);
    let planned = |attributes| ask(&svg(attributes, &body)).plan().unwrap().1;
    assert_eq!(planned(""), planned(r#"width="300" height="150""#));
}

#[test]
fn text_that_is_costly_to_read_is_refused_for_drawing() {
    let nest = "<g>".repeat(100) + &"</g>".repeat(100);
    let attributes: String = (0..5000).map(|i| format!(r#" a{i}="""#)).collect();
    for body in [
        format!("<style>x {} {{color:red}}</style>{nest}", "g ".repeat(20)),
        format!("<style>{}a{{{}}}</style>", "a,".repeat(3000), "b:c;".repeat(3000)),
        format!("<g{attributes}/>"),
        image(&draw::gzip(&svg("", &" ".repeat(8 << 20)))),
    ] {
        assert!(ask(&svg("", &body)).refusal().starts_with("OverLimit"), "{}", &body[..20]);
    }
}

#[test]
fn the_cost_of_probing_allows_for_inflating_and_the_trailer_cannot_lie() {
    let text = svg("", &" ".repeat(4 << 20));
    let mut svgz = draw::gzip(&text);
    assert_eq!(Source::probing_cost(&svgz), Source::probing_cost(&text));
    assert!(Source::probing_cost(&text).1 > 2 * text.len());
    let photo = draw::jpeg(&draw::photo(300, 200));
    assert!(Source::probing_cost(&photo) < (Duration::from_millis(5), 0));
    *svgz.last_chunk_mut().unwrap() = [0; 4];
    assert!(ask(&svgz).refusal().contains("trailer"));
    let padded = [draw::gzip(&draw::svg_card("")), vec![0; 9]].concat();
    assert_eq!(ask(&padded).format(Format::Source).render().bytes, draw::svg_card(""));
}

#[test]
fn the_compressed_metadata_of_a_jpeg_xl_is_never_opened() {
    let boxed =
        |name: &[u8], data: &[u8]| [&(data.len() as u32 + 8).to_be_bytes(), name, data].concat();
    let codestream = fixture("lossy.jxl");
    let (first, second) = codestream.split_at(20);
    let file = [
        boxed(b"JXL ", b"\r\n\x87\n"),
        boxed(b"ftyp", b"jxl \0\0\0\0jxl "),
        boxed(b"jxlp", &[&[0; 4], first].concat()),
        boxed(b"brob", b"xml \x11 is not Brotli"),
        boxed(b"jxlp", &[&[0x80, 0, 0, 1], second].concat()),
    ];
    assert_eq!(ask(&file.concat()).image(), ask(&codestream).image());
}

#[test]
fn the_metadata_of_a_png_in_an_icon_is_never_opened() {
    // The decoder would refuse text without a keyword.
    let png = draw::png_with(&draw::card(96, 64), &[(b"zTXt", b"\0\0")]);
    let place = [png.len() as u32, 22].map(u32::to_le_bytes);
    let icon =
        [&[0, 0, 1, 0, 1, 0, 96, 64, 0, 0, 1, 0, 32, 0], place.as_flattened(), &png].concat();
    assert_quarters(&ask(&icon).width(48).image(), CARD, 0, "icon");
}

#[test]
fn a_tiff_with_an_endless_list_is_refused_before_it_is_read() {
    let mut tiff = fixture("lzw.tiff");
    let entry = tiff.windows(4).rposition(|entry| entry == [0x11, 1, 4, 0]).unwrap();
    tiff[entry + 4..entry + 8].copy_from_slice(&5_000_000u32.to_le_bytes());
    assert!(ask(&tiff).refusal().contains("too long"));
}
