//! An SVG's text, style sheets, references and embedded pictures.

use base64::prelude::{BASE64_STANDARD, Engine};
use focalis_fuzz::{Helper, Shape, Target, words};

use crate::draw;

const BODIES: [&str; 5] = [
    r##"<style>:root{--ink: #28a03c;--b:red} g > .a, rect:first-child{fill:var(--ink, red);stroke:rgb(0 0 255 / 50%)} g g [id]{fill:url(#g);fill:color(display-p3 1 0 0)}</style><linearGradient id="g" x2="1"><stop offset="0.2" stop-color="hsl(9 50% 50% / .5)"/><stop offset="1"/></linearGradient><g><g><rect id="r" class="a" width="20" height="20" style="--c: blue; stroke: var(--c)"/></g></g>"##,
    r##"<defs><pattern id="p" width="10" height="10" patternUnits="userSpaceOnUse"><circle r="4"/></pattern><symbol id="s" viewBox="0 0 9 9"><rect width="9" height="9" fill="url(#p)"/></symbol></defs><use href="#s" x="2" width="20" height="20" transform="rotate(9) scale(2)"/>"##,
    r##"<clipPath id="c"><rect width="30" height="15"/></clipPath><mask id="m"><rect width="15" height="30" fill="white"/></mask><marker id="d" overflow="visible"><circle r="2"/></marker><g clip-path="url(#c)" mask="url(#m)" opacity="0.5"><path d="M0 5 15 15 C20 0 9 9 30 29 A5 5 0 1 0 3 3z" stroke="red" stroke-width="2" stroke-dasharray="3 1" marker-mid="url(#d)"/></g>"##,
    r##"<filter id="f" x="0" width="1.5"><feGaussianBlur stdDeviation="1"/><feOffset dx="2"/><feMorphology radius="1"/><feTurbulence baseFrequency="0.1" numOctaves="2"/><feBlend in2="SourceGraphic"/></filter><rect width="20" height="20" filter="url(#f)"/>"##,
    r##"<path id="t" d="M0 20 30 20"/><text x="2" y="12" font-size="9">é<tspan dy="2">b</tspan><textPath href="#t">c</textPath></text>"##,
];
const TOKENS: &str = r##"<g> </g> <svg> </svg> <!-- --> <![CDATA[ ]]> <?x?> <!ENTITY <!DOCTYPE [ ] &a; &b; &#x41; &amp;
    " ' ( ) { } ; : , / % é 日 -- --ink: var( var(--ink) var(--é,) rgb( rgba(1/2) hsla(/%) oklch( light-dark(
    url(#p) url(#m) url(#c) url(#f) url(#d) url(#g) #s #r #t inherit none context-fill 100% 1em 1in
    blur(2px) !important * > + @media data:, data:;base64,"##;

#[test]
fn svg() {
    let image = |bytes: &[u8]| {
        format!(r#"<image href="data:;base64,{}" width="20"/>"#, BASE64_STANDARD.encode(bytes))
    };
    let picture = image(&draw::save(&draw::card(4, 4), image::ImageFormat::WebP));
    let nested = image(&draw::gzip(&draw::svg("", &image(&draw::png(&draw::card(4, 4))))));
    let prologue = br#"<?xml version="1.0"?><!-- c --><!DOCTYPE svg [<!ENTITY a "0 0 96 64"><!ENTITY b '<g id="&a;"/>'>]>"#;
    let card = String::from_utf8(draw::svg_card(r#"width="1in" height="50%" viewBox="0 0 96 64""#));
    let mut seeds = BODIES.map(|body| draw::svg(r#"viewBox="0 0 32 32""#, body)).to_vec();
    seeds.extend([
        draw::svg("", &(picture + &nested)),
        draw::svg("", BODIES[1]),
        [&prologue[..], &draw::svg(r#"viewBox="&a;""#, "&b;")].concat(),
        format!("\u{feff}{}", card.unwrap()).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        draw::gzip(&draw::svg_card("")),
    ]);
    let (shape, tokens) = (Shape::Xml, words(TOKENS));
    // Its geometry unwraps sizes that overflow, and the drawing is refused as damaged. A panic in
    // the rasteriser itself is not excused, since it can end the process.
    let helper = Some(Helper { thread_name: "svg", excused: &["/tiny-skia-path-"] });
    Target { name: "svg", shape, seeds, tokens, rounds: 600, helper }.run(crate::probe_and_render);
}
