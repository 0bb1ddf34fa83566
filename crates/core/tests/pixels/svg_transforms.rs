//! Shapes that CSS places are drawn where a browser puts them, or not at all.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::draw::{CLEAR, RED, svg};
use crate::support::{BOTH, ask, at, difference};

const VIEW: &str = r#"viewBox="0 0 200 100""#;

fn drawing(sheet: &str, attributes: &str) -> Vec<u8> {
    let shape =
        format!(r##"<path class="a" d="M10 10h40v10H20v20H10z" fill="#c82828" {attributes}/>"##);
    svg(VIEW, &format!("<style>{sheet}</style><g>{shape}</g>"))
}

#[test]
fn a_css_transform_does_what_the_same_attribute_does() {
    let moved = ask(&drawing("", "style='transform: translate(100px, 50px)'")).image();
    assert_eq!([at(&moved, 0.7, 0.65), at(&moved, 0.2, 0.15)], [RED, CLEAR]);
    for (css, attribute) in [
        ("transform:translateX(1in) translateY(15pt)", "translate(96 20)"),
        ("transform:translate3d(30px,5px,0) scale(2,150%)", "translate(30 5) scale(2 1.5)"),
        ("transform:rotate(.25turn);transform-origin:50px 40px", "rotate(90 50 40)"),
        ("transform-origin:center;transform:rotate(180deg)", "rotate(180 100 50)"),
        ("transform:scaleX(-1);transform-origin:25% 0", "matrix(-1 0 0 1 100 0)"),
        ("transform:skew(45deg) matrix(1,0,0,2,5,0)", "skewX(45) matrix(1 0 0 2 5 0)"),
        ("-webkit-transform:ROTATE(20DEG)", "rotate(20)"),
        (
            "scale:2;rotate:10deg;translate:40px 2px;transform:none",
            "translate(40 2) rotate(10) scale(2)",
        ),
        ("transform:translate(70px);transform-box:fill-box", "translate(70)"),
        ("--x:60px;transform:translate(var(--x),9px)", "translate(60 9)"),
        ("transform:none", ""),
    ] {
        let expected = ask(&drawing("", &format!("transform='{attribute}'"))).image();
        for source in [
            drawing("", &format!(r#"transform="scale(3)" style="{css}""#)),
            drawing(&format!("g > .a, .a:hover {{ {css} }} path {{ transform: scale(3) }}"), ""),
        ] {
            assert!(difference(&ask(&source).image(), &expected) < 0.02, "{css}");
        }
    }
}

#[test]
fn what_does_not_move_a_still_picture_is_no_reason_to_refuse() {
    let expected = ask(&drawing("", "")).image();
    for sheet in [
        "@keyframes spin { to { transform: rotate(1turn) } } .a { transform-box: fill-box }",
        ".a:hover { transform: translate(50%) } /* .a { transform: scale(2) } */",
        ".other { transform: translate(50%) } .a { text-transform: none; transition: transform 1s }",
        "svg { transform: translate3d(0px, 0px, 0px) }",
    ] {
        assert_eq!(ask(&drawing(sheet, "")).image(), expected, "{sheet}");
    }
}

#[test]
fn a_transform_that_cannot_be_followed_is_refused_and_the_file_still_delivered() {
    let own_box = ".a { transform-box: fill-box; transform-origin: center }";
    let inner = BASE64_STANDARD.encode(drawing(own_box, "transform='scale(2)'"));
    for source in [
        drawing(own_box, "style='transform:rotate(45deg)'"),
        svg(VIEW, &format!("<image href='data:image/svg+xml;base64,{inner}'/>")),
        drawing("", "style='transform:translate(50%,0)'"),
        drawing("", "style='transform:translate(30,10)'"),
        drawing("", "style='transform:translate(calc(1px + 2em))'"),
        drawing("", "style='transform:rotateY(60deg)'"),
        drawing("", "style='width:calc((1px));transform:scale(2)'"),
        drawing("g { --x: 5px } .a { --x: 50px; transform: translateX(var(--x)) }", ""),
        drawing("@media (min-width: 1px) { .a { transform: scale(2) } }", ""),
        drawing("path:nth-child(1) { transform: scale(2) }", ""),
        drawing(".a { transform: rotate(9deg) !important }", ""),
        drawing("svg { transform: rotate(9deg) }", ""),
    ] {
        let (refusal, text) = (ask(&source).try_render().err(), String::from_utf8_lossy(&source));
        let refusal = format!("{refusal:?}");
        assert!(refusal.contains("OverLimit") && refusal.contains("CSS transform"), "{text}");
        assert_eq!(ask(&source).accepting(BOTH).render().bytes, source);
    }
}
