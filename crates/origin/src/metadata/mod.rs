//! What an origin says about a source besides its bytes.

pub(crate) mod caching;

use std::borrow::Cow;
use std::time::{SystemTime, UNIX_EPOCH};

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
    /// Those that led to the answer, in order.
    pub(crate) redirects: Vec<Redirect>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Redirect {
    pub(crate) is_permanent: bool,
    pub(crate) metadata: Metadata,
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
        let answers = self.redirects.iter().map(|redirect| &redirect.metadata).chain([self]);
        let listed = answers
            .flat_map(|answer| KEY_FIELDS.iter().filter_map(|name| answer.get(name)))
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

    /// `None` behind a redirect, which may come to lead to an older file.
    pub fn last_modified(&self) -> Option<SystemTime> {
        let stated = self.get("last-modified").filter(|_| self.redirects.is_empty())?;
        httpdate::parse_http_date(stated).ok()
    }

    /// Times outside the years that HTTP can write, or in the future, are left out.
    pub(crate) fn set_last_modified(&mut self, time: SystemTime) {
        if UNIX_EPOCH < time && time <= SystemTime::now() {
            self.set("last-modified", httpdate::fmt_http_date(time));
        }
    }

    pub fn caching(&self) -> Caching {
        Caching::of(self)
    }

    /// The heap that this holds.
    pub fn weight(&self) -> usize {
        let values = self.fields.iter().map(|(_, value)| value).chain(&self.sidecar_keys);
        values.map(|value| value.capacity() + 64).sum::<usize>()
            + self
                .redirects
                .iter()
                .map(|hop| size_of::<Redirect>() + hop.metadata.weight())
                .sum::<usize>()
    }
}
