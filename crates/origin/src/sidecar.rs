//! `photo.jpg.json`: a picture's focal point and surrogate keys, among whatever else it holds.

#[cfg(test)]
mod fuzz;

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use crate::metadata::FocalPoint;
use crate::text::{BadText, decode_text};

pub(crate) const MAX_SIDECAR_BYTES: u64 = 1 << 20;

/// What could be read. One broken field does not cost the other.
#[derive(Debug, Default)]
pub(crate) struct Sidecar {
    pub(crate) focal: Option<FocalPoint>,
    pub(crate) keys: Vec<String>,
    pub(crate) fault: Option<String>,
}

impl Sidecar {
    pub(crate) fn parse(bytes: &[u8]) -> Self {
        let fields = match text_of(bytes).and_then(|text| object(&as_strict_json(&text))) {
            Ok(fields) => fields,
            Err(fault) => return Self { fault: Some(fault), ..Self::default() },
        };
        let field = |name| fields.get(name).filter(|value| !value.is_null());
        let focal = field("focal").map(focal_point).transpose();
        let keys = field("surrogateKeys").map(surrogate_keys).transpose();
        Self {
            fault: focal.as_ref().err().or(keys.as_ref().err()).map(|&fault| fault.into()),
            focal: focal.ok().flatten(),
            keys: keys.ok().flatten().unwrap_or_default(),
        }
    }
}

/// The focal point in a sidecar's bytes, if it has a valid one.
pub fn sidecar_focal(bytes: &[u8]) -> Option<FocalPoint> {
    Sidecar::parse(bytes).focal
}

/// The same for a sidecar that is there for its point alone.
pub(crate) fn checked_focal(bytes: &[u8]) -> Result<Option<FocalPoint>, String> {
    let Sidecar { focal, fault, .. } = Sidecar::parse(bytes);
    fault.filter(|_| focal.is_none()).map_or(Ok(focal), Err)
}

/// Windows saves in its own code page unless it is told otherwise.
fn text_of(bytes: &[u8]) -> Result<String, String> {
    match decode_text(bytes) {
        Err(BadText::NotUtf8 { .. }) => Ok(encoding_rs::WINDOWS_1252.decode(bytes).0.into()),
        text => text.map(Into::into).map_err(|error| error.to_string()),
    }
}

/// Blanks out comments and trailing commas. What it cannot read is left for the parser to explain.
fn as_strict_json(text: &str) -> String {
    // A line comment needs its end, and old Macs end lines with a carriage return.
    let mut strict = text.replace("\r\n", "\n").replace('\r', "\n") + "\n";
    let is_strict = serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok();
    match is_strict || json_strip_comments::strip(&mut strict).is_err() {
        true => text.into(),
        false => strict,
    }
}

fn object(text: &str) -> Result<Map<String, Value>, String> {
    if text.trim().is_empty() {
        return Ok(Map::new());
    }
    serde_json::from_str(text).map_err(|error| error.to_string())
}

fn focal_point(value: &Value) -> Result<FocalPoint, &'static str> {
    // DAM exports often quote their numbers.
    let number = |name| value[name].as_f64().or_else(|| value[name].as_str()?.trim().parse().ok());
    let in_pixels = !value["width"].is_null() || !value["height"].is_null();
    let share =
        |coordinate, side| Some(number(coordinate)? / if in_pixels { number(side)? } else { 1.0 });
    let point =
        share("x", "width").zip(share("y", "height")).and_then(|(x, y)| FocalPoint::new(x, y));
    point.ok_or("focal needs x and y from 0 to 1, or in pixels inside its width and height")
}

fn surrogate_keys(value: &Value) -> Result<Vec<String>, &'static str> {
    let keys =
        Vec::<String>::deserialize(value).map_err(|_| "surrogateKeys must be a list of strings")?;
    Ok(keys.iter().map(|key| key.trim().to_owned()).collect())
}

/// The sidecar with a new point or none. Other fields keep their order and their exact text, so
/// that not even a long number's digits change.
pub(crate) fn with_focal(existing: &[u8], focal: Option<FocalPoint>) -> Result<String, String> {
    let written = text_of(existing)?;
    let text = as_strict_json(&written);
    let substance = |text: &str| text.chars().filter(|c| !c.is_whitespace() && *c != ',').count();
    if substance(&text) != substance(&written) {
        return Err("it has comments; remove them, or edit the point by hand".into());
    }
    let mut fields = written_fields(&text)?;
    match focal {
        Some(FocalPoint { x, y }) => {
            let old = fields.get("focal").and_then(Value::as_str).unwrap_or_default();
            let mut point = written_fields(old).unwrap_or_default();
            point.retain(|name, _| name != "width" && name != "height");
            point.extend(
                [("x", x), ("y", y)]
                    .map(|(name, share)| (name.into(), json!(share).to_string().into())),
            );
            fields.insert("focal".into(), format!("{{{}}}", members(&point, "", ":")).into());
        }
        None => drop(fields.shift_remove("focal")),
    }
    Ok(format!("{{{}\n}}\n", members(&fields, "\n  ", ": ")))
}

/// An object's fields in their order, each as a string that holds its text.
fn written_fields(text: &str) -> Result<Map<String, Value>, String> {
    let mut fields = object(text)?;
    let verbatim: HashMap<String, &RawValue> = serde_json::from_str(text).unwrap_or_default();
    for (name, value) in &mut fields {
        *value =
            verbatim.get(name).map_or_else(|| value.to_string(), |raw| raw.get().into()).into();
    }
    Ok(fields)
}

fn members(written: &Map<String, Value>, indent: &str, colon: &str) -> String {
    let members = written.iter().map(|(name, text)| {
        format!("{indent}{}{colon}{}", json!(name), text.as_str().unwrap_or_default())
    });
    members.collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_fractions_and_pixels() {
        let fractions =
            Sidecar::parse(br#"{"focal": {"x": 0.3, "y": 0.7}, "surrogateKeys": ["a"]}"#);
        assert_eq!(
            (fractions.focal, fractions.keys),
            (FocalPoint::new(0.3, 0.7), vec!["a".to_owned()])
        );
        let pixels =
            Sidecar::parse(br#"{"focal": {"x": 100, "y": "150", "width": 400, "height": 200}}"#);
        assert_eq!(pixels.focal, FocalPoint::new(0.25, 0.75));
    }

    #[test]
    fn a_bad_point_is_reported_and_the_keys_survive() {
        let sidecar = Sidecar::parse(br#"{"focal": {"x": 30, "y": 70}, "surrogateKeys": ["a"]}"#);
        assert_eq!((sidecar.focal, sidecar.keys.len()), (None, 1));
        assert!(sidecar.fault.unwrap().contains("focal"));
    }

    #[test]
    fn writing_mends_a_code_page_and_a_trailing_comma_and_never_drops_a_comment() {
        let after = with_focal(b"{\"by\": \"Zo\xeb // x\", \"z\": 1,}", None).unwrap();
        assert_eq!(after, "{\n  \"by\": \"Zoë // x\",\n  \"z\": 1\n}\n");
        assert!(with_focal(b"{ /* why */ }", None).unwrap_err().contains("comments"));
    }

    #[test]
    fn writing_keeps_unknown_fields_to_the_digit() {
        let before = br#"{"id": 123456789012345678901234567890, "focal": {"x": 9, "y": 9, "width": 10, "height": 10, "by": 2099999999999999999999999}, "z": [1.10]}"#;
        let after = with_focal(before, FocalPoint::new(0.25, 0.5)).unwrap();
        let expected = "{\n  \"id\": 123456789012345678901234567890,\n  \"focal\": {\"x\":0.25,\"y\":0.5,\"by\":2099999999999999999999999},\n  \"z\": [1.10]\n}\n";
        assert_eq!(after, expected);
        assert!(!with_focal(after.as_bytes(), None).unwrap().contains("focal"));
        assert!(with_focal(b"{\"id\": ", None).is_err());
    }
}
