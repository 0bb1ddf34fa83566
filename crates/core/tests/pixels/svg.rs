//! Drawings: delivered as they are, or rasterised within bounds.

use base64::prelude::{BASE64_STANDARD, Engine};
use focalis_core::Fit;

use crate::draw::{self, BLUE, CARD, CLEAR, GREEN, RED, YELLOW, svg};
use crate::support::{BOTH, ask, assert_quarters, at};

const BOX: &str = r#"width="100" height="100""#;

#[test]
fn svg_passes_through_unless_a_raster_format_is_named() {
    let source = draw::svg_card(r#"viewBox="0 0 96 64""#);
    let request = ask(&source).width(10).accepting(BOTH);
    assert_eq!(request.plan().unwrap().1.passthrough(), Some("image/svg+xml"));
    let inflated = ask(&draw::gzip(&source)).accepting(BOTH).render();
    assert_eq!((inflated.content_type, &inflated.bytes[..]), ("image/svg+xml", &source[..]));
}

#[test]
fn a_drawing_is_sharp_at_the_size_asked_for() {
    let source = draw::svg_card(r#"width="1.5" height="1" viewBox="0 0 96 64""#);
    assert_eq!(ask(&source).width(900).image(), draw::card(900, 600));
    let cropped = ask(&source).fit(Fit::Cover, 100, 200).focal(1.0, 0.5).image();
    assert_quarters(&cropped, [GREEN, GREEN, YELLOW, YELLOW], 0, "right");
    let huge = svg(r#"viewBox="0 0 900000 450000""#, "");
    assert_eq!(ask(&huge).width(100).image().dimensions(), (100, 50));
    let source = draw::svg_card(r#"viewBox="0 0 96 64""#);
    assert_quarters(&ask(&source).rect(0, 16, 48, 32).image(), [RED, RED, BLUE, BLUE], 0, "rect");
}

#[test]
fn prologues_and_other_encodings_are_read() {
    let card = String::from_utf8(draw::svg_card(r#"viewBox="&view;""#)).unwrap();
    let text = format!(
        "<?xml version=\"1.0\"?>\n<!-- é -->\n<!DOCTYPE svg [\n<!ENTITY view \"0 0 96 64\">\n] >\n{card}"
    );
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = text.chars().map(|c| c as u8).collect();
    for source in [format!("\u{feff}{text}").into_bytes(), utf16, latin1] {
        assert_quarters(&ask(&source).image(), CARD, 0, source.len());
    }
    assert_eq!(ask(&draw::svg_card("")).image().dimensions(), (96, 64), "sized by its content");
}

#[test]
fn embedded_pictures_are_drawn_and_files_are_not() {
    let picture = draw::png(&draw::paint(8, 8, |_, _| RED));
    let file = tempfile::Builder::new().suffix(".png").tempfile().unwrap();
    std::fs::write(&file, &picture).unwrap();
    let showing = |href: &str| svg(BOX, &format!(r#"<image href="{href}" {BOX}/>"#));
    let inline = |kind: &str, bytes: &[u8]| {
        showing(&format!("data:image/{kind};base64,{}", BASE64_STANDARD.encode(bytes)))
    };
    let path = file.path().to_str().unwrap();
    for (source, expected) in [
        (inline("png", &picture), RED),
        (inline("svg+xml", &inline("png", &picture)), RED),
        (showing(path), CLEAR),
        (showing(&format!("file://{path}")), CLEAR),
        (inline("svg+xml", &showing(path)), CLEAR),
    ] {
        assert_eq!(at(&ask(&source).image(), 0.5, 0.5), expected);
    }
}

#[test]
fn clips_masks_patterns_markers_and_filters_pass_the_guards() {
    let body = r##"<style>.tiled { fill: url(#tile) }</style>
        <pattern id="tile" width="10" height="10" patternUnits="userSpaceOnUse"><rect width="10" height="10" fill="#28a03c"/></pattern>
        <clipPath id="top"><rect width="100" height="50"/></clipPath>
        <mask id="left"><rect width="50" height="100" fill="white"/></mask>
        <marker id="dot" overflow="visible"><circle r="9" fill="#283cc8"/></marker>
        <filter id="soft"><feGaussianBlur stdDeviation="1"/></filter>
        <g id="all" clip-path="url(#top)" filter="url(#soft)"><a href="#all"><rect class="tiled" width="100" height="100"/></a>
        <rect width="100" height="100" fill="#c82828" mask="url(#left)"/></g>
        <path d="M0 75 25 75 30 99" fill="none" marker-mid="url(#dot)"/>"##;
    assert_quarters(
        &ask(&svg(BOX, body)).width(2000).image(),
        [RED, GREEN, BLUE, CLEAR],
        2,
        "features",
    );
}

#[test]
fn bombs_are_refused() {
    let numbered =
        |count: u32, element: &dyn Fn(u32) -> String| (0..count).map(element).collect::<String>();
    let filled = |paint: &str| format!(r#"<rect {BOX} {paint}/>"#);
    let mask = |id: u32, next: u32| {
        format!(r#"<mask id="m{id}">{}</mask>"#, filled(&format!(r#"mask="url(#m{next})""#)))
    };
    let styled = |i: u32| {
        format!(
            r#"<style>.c{i}{{fill:url(#p{})}}</style><pattern id="p{i}" {BOX}>{}</pattern>"#,
            (i + 1) % 3,
            filled(&format!(r#"class="c{i}""#))
        )
    };
    let bodies = [
        "<g>".repeat(100_000) + &"</g>".repeat(100_000),
        numbered(40, &|i| {
            format!(r##"<g id="u{i}"><use href="#u{0}"/><use href="#u{0}"/></g>"##, i + 1)
        }),
        numbered(20_000, &|i| mask(i, i + 1)) + &filled(r#"mask="url(#m0)""#),
        numbered(3, &|i| mask(i, (i + 1) % 3)) + &filled(r#"mask="url(#m0)""#),
        numbered(3, &styled) + &filled(r#"class="c0""#),
        format!(
            r#"<pattern id="p" width="900000" height="900000" patternUnits="userSpaceOnUse">{}</pattern>"#,
            filled("")
        ) + &filled(r#"fill="url(#p)""#),
        r#"<filter id="f"><feTurbulence numOctaves="99999999"/></filter>"#.to_owned()
            + &filled(r#"filter="url(#f)""#),
        filled(r#"opacity=".5" filter="blur(3px)""#).repeat(5000),
    ];
    let mut sources: Vec<_> = bodies.iter().map(|body| svg(BOX, body)).collect();
    let entity = format!(r#"<!DOCTYPE svg [<!ENTITY a "{}">]>"#, "a".repeat(100_000));
    sources.push([entity.into_bytes(), svg(BOX, &"&a;".repeat(100_000))].concat());
    sources.push(draw::gzip(&svg(BOX, &" ".repeat(40 << 20))));
    for (index, source) in sources.iter().enumerate() {
        let refusal = ask(source).width(1000).refusal();
        assert!(
            refusal.starts_with("OverLimit") || refusal.contains("cycle"),
            "bomb {index}: {refusal}"
        );
    }
}

#[test]
fn newer_colour_syntax_is_not_painted_black() {
    for (paint, expected) in [
        (r#"style="fill:#c82828;fill:color(display-p3 0.7 0.2 0.2)""#, RED),
        (r#"fill="rgb(0 0 255 / 50%)""#, [0, 0, 255, 128]),
        (r#"style="--ink: #28a03c; fill: var(--ink, red)""#, GREEN),
        (r#"fill="var(--missing, #283cc8)""#, BLUE),
    ] {
        let source = svg(BOX, &format!("<rect {BOX} {paint}/>"));
        assert_eq!(at(&ask(&source).image(), 0.5, 0.5), expected, "{paint}");
    }
}

#[test]
fn an_embedded_photograph_is_shown_upright() {
    let turned = BASE64_STANDARD.encode(draw::oriented_jpeg(&draw::card(96, 96), 6));
    let source = svg(BOX, &format!(r#"<image href="data:image/jpeg;base64,{turned}" {BOX}/>"#));
    assert_quarters(&ask(&source).image(), CARD, 4, "upright");
}

#[test]
fn curves_too_large_to_measure_are_refused() {
    let along = |outline: &str, transform: &str| {
        format!(
            r##"<path id="t" d="{outline}"/><text transform="{transform}"><textPath href="#t">a</textPath></text>"##
        )
    };
    ask(&svg(BOX, &along("M0 20 A9 9 0 0130 20", "scale(2)"))).render();
    for body in [
        along("M1e38 20 30 20", "scale(1)"),
        along("M1e9 20 30 20", "scale(1e20)"),
        r#"<path d="M0 0A1e30 1e30 0 1 0 1e30 3"/>"#.into(),
        r#"<circle r="1e38"/>"#.into(),
    ] {
        assert!(ask(&svg(BOX, &body)).refusal().contains("a curve is too large"), "{body}");
    }
}

#[test]
fn shapes_that_would_overflow_the_rasteriser_are_refused() {
    let background =
        svg(BOX, r##"<rect x="-1e6" y="-1e6" width="2e6" height="2e6" fill="#c82828"/>"##);
    assert_eq!(at(&ask(&background).width(1000).image(), 0.5, 0.5), RED);
    for body in [
        r#"<path d="M0 5 15 15C20 0 9 9 30 29A5 4294967296 0 1 0 3 3z"/>"#,
        r#"<path d="M0 5 15 15" stroke="red" stroke-width="1e9"/>"#,
        r#"<pattern id="p" width="1" height="1"><circle r="1e7"/></pattern><rect width="9" height="9" fill="url(#p)"/>"#,
        r#"<pattern id="p" width="1" height="1"><circle r="1e9"/></pattern><g transform="scale(9)"><rect transform="translate(1e38)" width="9" height="9" fill="url(#p)"/></g>"#,
        r#"<clipPath id="c" transform="scale(1e7)"><circle r="9"/></clipPath><rect width="9" height="9" clip-path="url(#c)"/>"#,
    ] {
        assert!(ask(&svg(BOX, body)).refusal().contains("too far outside"), "{body}");
    }
}
