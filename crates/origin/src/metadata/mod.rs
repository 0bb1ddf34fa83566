//! What an origin says about a source besides its bytes.

pub(crate) mod caching;

use std::borrow::Cow;

use http::HeaderMap;
use serde::{Deserialize, Serialize};

use crate::metadata::caching::Caching;

const KEY_FIELDS: [&str; 4] = ["x-uniform-surrogate-keys", "surrogate-key", "cache-tag", "xkey"];
const LASTING_FIELDS: [&str; 6] =
    ["etag", "last-modified", "cdn-cache-control", "cache-control", "expires", "x-focal-point"];
/// These describe one answer, so a 304 that lacks them does not inherit them.
const MOMENTARY_FIELDS: [&str; 2] = ["age", "date"];

/// A point in the upright picture, each coordinate from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct FocalPoint {
    pub x: f64,
    pub y: f64,
}

impl FocalPoint {
    pub fn new(x: f64, y: f64) -> Option<Self> {
        ((0.0..=1.0).contains(&x) && (0.0..=1.0).contains(&y)).then_some(Self { x, y })
    }

    /// Reads `0.3x0.7`.
    pub fn parse(text: &str) -> Option<Self> {
        let (x, y) = text.split_once(['x', 'X'])?;
        Self::new(x.trim().parse().ok()?, y.trim().parse().ok()?)
    }
}

/// Validators, caching rules, surrogate keys and the focal point. Every origin states them in
/// HTTP's terms.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Metadata {
    fields: Vec<(Cow<'static, str>, String)>,
    pub(crate) sidecar_keys: Vec<String>,
    pub(crate) sidecar_focal: Option<FocalPoint>,
}

impl Metadata {
    /// Reads an answer's headers. For a 304, `held` supplies the fields that it leaves out.
    pub(crate) fn from_headers(headers: &HeaderMap, held: Option<&Self>) -> Self {
        let mut metadata = Self::default();
        for name in KEY_FIELDS.into_iter().chain(LASTING_FIELDS).chain(MOMENTARY_FIELDS) {
            let lines =
                headers.get_all(name).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
            let lines: Vec<_> = lines.collect();
            if !lines.is_empty() {
                metadata.set(name, lines.join(", "));
            } else if let Some(kept) = held.and_then(|held| held.get(name))
                && !MOMENTARY_FIELDS.contains(&name)
            {
                metadata.set(name, kept);
            }
        }
        metadata
    }

    pub(crate) fn set(&mut self, name: &'static str, value: impl Into<String>) {
        self.fields.push((name.into(), value.into()));
    }

    pub(crate) fn remove(&mut self, name: &str) {
        self.fields.retain(|(field, _)| *field != name);
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.fields.iter().find(|(field, _)| *field == name).map(|(_, value)| value.as_str())
    }

    /// Sorted, each once.
    pub fn surrogate_keys(&self) -> Vec<String> {
        let listed = KEY_FIELDS
            .iter()
            .filter_map(|name| self.get(name))
            .flat_map(|list| list.split([',', ' ', '\t']));
        let all = listed.chain(self.sidecar_keys.iter().map(String::as_str));
        let mut keys: Vec<String> = all.filter(|key| !key.is_empty()).map(Into::into).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    pub fn focal(&self) -> Option<FocalPoint> {
        self.sidecar_focal.or_else(|| FocalPoint::parse(self.get("x-focal-point")?))
    }

    /// Whether the origin can confirm a copy without sending it again.
    pub fn has_validator(&self) -> bool {
        self.get("etag").or(self.get("last-modified")).is_some()
    }

    pub fn caching(&self) -> Caching {
        Caching::of(self)
    }

    /// The heap that this holds.
    pub fn weight(&self) -> usize {
        let values = self.fields.iter().map(|(_, value)| value).chain(&self.sidecar_keys);
        values.map(|value| value.capacity() + 64).sum()
    }
}
