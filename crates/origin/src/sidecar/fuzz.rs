//! Fuzzing the reading and rewriting of sidecars.

use focalis_fuzz::{Shape, Target, words};

use super::{Sidecar, with_focal};
use crate::metadata::FocalPoint;

const SEEDS: [&str; 4] = [
    r#"{"focal": {"x": 0.3, "y": 0.7}, "surrogateKeys": ["a", " b "]}"#,
    r#"{"focal": {"x": 100, "y": "150", "width": 400, "height": 200, "by": "dam"}}"#,
    r#"{"id": 123456789012345678901234567890, "z": [1.10, {"\u00e9\n": null}], "focal": null}"#,
    "\u{feff}{}",
];
const TOKENS: &str = r#"{ } [ ] , : " \ null true [] {} "NaN" \u0000 \ud800 é ,"focal":{"x":1,"y":0}
    ,"foc\u0061l":7 ,"surrogateKeys":["k"] ,"width":0 ,"height":"1" ,"x":-0.0
    ,"$serde_json::private::RawValue":"1" {"$serde_json::private::RawValue":"{}"}"#;

#[test]
fn sidecars() {
    let mut seeds = SEEDS.map(|text| text.as_bytes().to_vec()).to_vec();
    seeds.push(SEEDS[0].encode_utf16().flat_map(u16::to_le_bytes).collect());
    let (shape, tokens) = (Shape::Text, words(TOKENS));
    Target { name: "sidecars", shape, seeds, tokens, rounds: 20_000, helper: None }
        .run(read_and_rewrite);
}

/// A new point is read back, and costs the keys nothing.
fn read_and_rewrite(bytes: &[u8]) -> String {
    let before = Sidecar::parse(bytes);
    let inside = |FocalPoint { x, y }| [x, y].iter().all(|share| (0.0..=1.0).contains(share));
    assert!(before.focal.is_none_or(inside));
    for focal in [FocalPoint::new(0.25, 1.0), None] {
        let text = match with_focal(bytes, focal) {
            Ok(text) => text,
            Err(why) if before.fault.is_some() || why.contains("comments") => continue,
            Err(why) => panic!("a sound sidecar cannot be written: {why}"),
        };
        let after = Sidecar::parse(text.as_bytes());
        assert_eq!((after.focal, &after.keys), (focal, &before.keys));
        assert!(with_focal(text.as_bytes(), focal).is_ok());
    }
    format!(
        "{} {} {}",
        before.focal.is_some(),
        before.keys.is_empty(),
        before.fault.unwrap_or_default()
    )
}
