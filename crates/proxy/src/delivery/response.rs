//! The headers of a picture.

use std::time::Duration;

use focalis_core::Format;
use http::StatusCode;
use http::header::{self, HeaderMap, HeaderName, HeaderValue};
use http_body_util::Full;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::route::Place;
use super::shortcut::Repeatable;
use super::variant::{Sending, Served};
use super::{CacheStatus, Delivery};
use crate::store::{Payload, Restriction};
use crate::wire::reply::{NO_STORE, Reply, header_value};

/// The lifetime of what should be replaced soon: a fallback image or a stale copy.
const BRIEFLY: Duration = Duration::from_secs(5);
const SVG_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; sandbox";
const KEY_SEPARATORS: &AsciiSet = &CONTROLS.add(b' ').add(b',');
const MOST_UNSUPPORTED_NAMES: usize = 16;

pub(crate) fn browser_cache_control(lifetime: Duration) -> HeaderValue {
    header_value(format!("public, max-age={}", lifetime.as_secs()))
}

impl Delivery<'_> {
    pub(super) fn respond(&self, place: &Place<'_>, served: Served) -> Reply {
        let mut headers = HeaderMap::with_capacity(12);
        self.add_lifetimes(&mut headers, place, &served);
        headers.insert(header::CACHE_STATUS, served.status.header());
        if matches!(self.transform.format, Format::Auto { .. }) {
            headers.insert(header::VARY, const { HeaderValue::from_static("Accept") });
        }
        if served.origin_time.is_some() || served.rendered.is_some() {
            headers.insert(HeaderName::from_static("server-timing"), server_timing(&served));
        }
        if self.target.route.config.expose_keys {
            add_keys(
                &mut headers,
                served.record.version().keys.iter().cloned().chain(place.route_keys()).collect(),
            );
        }
        let mut reply = Reply::default();
        match served.content {
            Sending::NotModified(etag) => {
                *reply.status_mut() = StatusCode::NOT_MODIFIED;
                headers.insert(header::ETAG, etag);
            }
            Sending::Payload(image, popular) => {
                let original_length = served
                    .record
                    .version()
                    .meta
                    .picture
                    .as_ref()
                    .map_or(0, |source| source.byte_len());
                self.pipeline.metrics.count_picture(image.bytes.len(), original_length);
                let route = self.target.route;
                // A signature is checked every time, and a stand-in rests on a 404 that expires.
                let is_plain_hit =
                    served.status == CacheStatus::Hit && !route.config.signed && place.is_first();
                if let Some(variant) = popular.filter(|_| is_plain_hit) {
                    let fresh_until = served.record.fresh_until(route.ttl());
                    reply.extensions_mut().insert(Repeatable {
                        variant,
                        original_length,
                        fresh_until,
                    });
                }
                *reply.body_mut() = add_image(&mut headers, image);
            }
        }
        *reply.headers_mut() = headers;
        reply
    }

    fn add_lifetimes(&self, headers: &mut HeaderMap, place: &Place<'_>, served: &Served) {
        let (route, version) = (self.target.route, served.record.version());
        let cap = self.expires_in.into_iter().chain(place.is_fallback().then_some(BRIEFLY)).min();
        let capped = |lifetime: Duration| cap.map_or(lifetime, |cap| cap.min(lifetime));
        let (browser, cdn) = match version.meta.restriction {
            Some(Restriction::NoStore) => (NO_STORE, NO_STORE),
            Some(Restriction::Private) => {
                let browser_ttl = route.config.browser_ttl;
                let lifetime = capped(
                    version.policy.lifetime.map_or(browser_ttl, |stated| stated.min(browser_ttl)),
                );
                (header_value(format!("private, max-age={}", lifetime.as_secs())), NO_STORE)
            }
            None => {
                let browser = cap.map_or_else(
                    || route.cache_control.clone(),
                    |_| browser_cache_control(capped(route.config.browser_ttl)),
                );
                let cdn = capped(
                    route.config.cdn_ttl.or(version.policy.lifetime).unwrap_or(route.config.ttl),
                );
                let cdn = if served.status.is_stale() { cdn.min(BRIEFLY) } else { cdn };
                (browser, header_value(format!("max-age={}", cdn.as_secs())))
            }
        };
        headers.insert(header::CACHE_CONTROL, browser);
        headers.insert(header::CDN_CACHE_CONTROL, cdn);
    }
}

fn add_image(headers: &mut HeaderMap, image: Payload) -> Full<bytes::Bytes> {
    headers.insert(header::CONTENT_LENGTH, image.length);
    headers.insert(header::ETAG, image.etag);
    if image.content_type == "image/svg+xml" {
        headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(SVG_POLICY));
    }
    headers.insert(header::CONTENT_TYPE, image.content_type);
    Full::new(image.bytes)
}

fn server_timing(served: &Served) -> HeaderValue {
    let render = served.rendered.iter().flat_map(|variant| {
        let timings = variant.timings;
        [
            ("queue", variant.queued_for),
            ("decode", timings.decode),
            ("resize", timings.resize),
            ("encode", timings.encode),
        ]
    });
    let stages = served.origin_time.map(|time| ("origin", time)).into_iter().chain(render);
    let stages: Vec<_> = stages
        .map(|(stage, time)| format!("{stage};dur={:.1}", time.as_secs_f64() * 1000.0))
        .collect();
    header_value(stages.join(", "))
}

fn add_keys(headers: &mut HeaderMap, mut keys: Vec<String>) {
    keys.sort_unstable();
    keys.dedup();
    // A template can put part of the URL in a key, which must stay one key.
    let keys: Vec<_> =
        keys.iter().map(|key| utf8_percent_encode(key, KEY_SEPARATORS).to_string()).collect();
    if !keys.is_empty() {
        headers.insert(HeaderName::from_static("surrogate-key"), header_value(keys.join(" ")));
        headers.insert(HeaderName::from_static("cache-tag"), header_value(keys.join(",")));
    }
}

pub(super) fn name_unsupported(reply: &mut Reply, names: &[String]) {
    if names.is_empty() {
        return;
    }
    let tidy = |name: &String| {
        name.chars().filter(|c| c.is_ascii_alphanumeric() || "-_.=".contains(*c)).take(40).collect()
    };
    let names: Vec<String> = names.iter().take(MOST_UNSUPPORTED_NAMES).map(tidy).collect();
    reply
        .headers_mut()
        .insert(HeaderName::from_static("focalis-unsupported"), header_value(names.join(", ")));
}
