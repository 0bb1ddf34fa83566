//! The headers of a picture.

use std::time::Duration;

use focalis_core::Format;
use http::StatusCode;
use http::header::{self, HeaderMap, HeaderName, HeaderValue};
use http_body_util::Full;
use tokio::time::Instant;

use super::attachment::attachment;
use super::marks::Marks;
use super::shortcut::Repeatable;
use super::variant::{Sending, Served};
use super::visit::Visit;
use super::{CacheStatus, Delivery};
use crate::store::{Payload, Rendition};
use crate::wire::reply::{Reply, header_value};

const SVG_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; sandbox";
const MOST_UNSUPPORTED_NAMES: usize = 16;

impl Delivery<'_> {
    pub(super) fn respond(&self, visit: &Visit<'_>, marks: &Marks<'_>, served: Served) -> Reply {
        let mut headers = HeaderMap::with_capacity(12);
        // Before the lifetimes are worked out, so that it is never later than they allow.
        let repeatable_until = self.repeatable_until(visit, marks, &served);
        self.add_lifetimes(&mut headers, visit, marks);
        headers.insert(header::CACHE_STATUS, served.status.header());
        let Rendition { plan, coding } = served.rendition;
        let vary = match (
            matches!(self.asked.transform.format, Format::Auto { .. }),
            plan.is_compressible(),
        ) {
            (true, false) => Some(const { HeaderValue::from_static("Accept") }),
            (true, true) => Some(const { HeaderValue::from_static("Accept, Accept-Encoding") }),
            (false, true) => Some(const { HeaderValue::from_static("Accept-Encoding") }),
            (false, false) => None,
        };
        headers.extend(vary.map(|vary| (header::VARY, vary)));
        if !self.asked.varies_by.is_empty() {
            let usual = headers.get(header::VARY).and_then(|names| names.to_str().ok());
            let names: Vec<_> =
                usual.into_iter().chain(self.asked.varies_by.iter().copied()).collect();
            headers.insert(header::VARY, header_value(names.join(", ")));
        }
        if let Some((_, date)) = self.last_modified(visit, marks) {
            headers.insert(header::LAST_MODIFIED, date.clone());
        }
        if visit.origin_time.is_some() || served.rendered.is_some() {
            headers.insert(HeaderName::from_static("server-timing"), server_timing(visit, &served));
        }
        self.name_unsupported(&mut headers, visit);
        let mut reply = Reply::default();
        match served.content {
            Sending::NotModified(etag) => {
                *reply.status_mut() = StatusCode::NOT_MODIFIED;
                headers.insert(header::ETAG, etag);
            }
            Sending::Payload(image, popular) => {
                let original_length = visit.source().map_or(0, |source| source.byte_len());
                self.pipeline.metrics.count_picture(image.bytes.len(), original_length);
                if let Some((variant, fresh_until)) = popular.zip(repeatable_until) {
                    reply.extensions_mut().insert(Repeatable {
                        variant,
                        original_length,
                        fresh_until,
                    });
                }
                if let Some(name) = &self.asked.download {
                    let name = if name.is_empty() { &self.target.path } else { name };
                    headers
                        .insert(header::CONTENT_DISPOSITION, attachment(name, &image.content_type));
                }
                if let Some(coding) = coding {
                    headers
                        .insert(header::CONTENT_ENCODING, HeaderValue::from_static(coding.name()));
                }
                *reply.body_mut() = add_image(&mut headers, image);
            }
        }
        *reply.headers_mut() = headers;
        self.address_to_cdns(&mut reply, visit, marks);
        reply
    }

    fn name_unsupported(&self, headers: &mut HeaderMap, visit: &Visit<'_>) {
        let wants_frame =
            self.asked.transform.page > 1 && visit.source().is_ok_and(|it| it.is_animated());
        let frame = self.target.route.config.dialect.frame_parameter().filter(|_| wants_frame);
        let tidy = |name: &str| {
            name.chars()
                .filter(|c| c.is_ascii_alphanumeric() || "-_.=".contains(*c))
                .take(40)
                .collect()
        };
        let names = self.asked.unsupported.iter().map(String::as_str).chain(frame);
        let names: Vec<String> = names.take(MOST_UNSUPPORTED_NAMES).map(tidy).collect();
        if !names.is_empty() {
            headers.insert(
                HeaderName::from_static("focalis-unsupported"),
                header_value(names.join(", ")),
            );
        }
    }

    /// `None` for an answer that the shortcut must not repeat. A signature is checked every time,
    /// and a stand-in rests on a 404 that expires.
    fn repeatable_until(
        &self,
        visit: &Visit<'_>,
        marks: &Marks<'_>,
        served: &Served,
    ) -> Option<Instant> {
        let all = std::iter::once(visit).chain(marks.visits());
        let is_plain = matches!(served.content, Sending::Payload(_, Some(_)))
            && all
                .clone()
                .all(|visit| visit.status == CacheStatus::Hit && visit.address.place.is_first())
            && !self.target.route.config.signed
            && self.asked.varies_by.is_empty()
            && self.expires_in.is_none()
            && !served.rendition.plan.is_compressible();
        // The lifetimes in the headers count down with each second of a record's age.
        let until = |Visit { record, address, .. }: &Visit<'_>| {
            let next_second = Instant::now() + Duration::from_secs(1)
                - Duration::new(0, record.age().subsec_nanos());
            record.fresh_until(address.route.ttl()).min(next_second)
        };
        all.filter(|_| is_plain).map(until).min()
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

fn server_timing(visit: &Visit<'_>, served: &Served) -> HeaderValue {
    let render = served.rendered.iter().flat_map(|variant| {
        let timings = variant.timings;
        [
            ("queue", variant.queued_for),
            ("decode", timings.decode),
            ("resize", timings.resize),
            ("encode", timings.encode),
        ]
    });
    let stages = visit.origin_time.map(|time| ("origin", time)).into_iter().chain(render);
    let stages: Vec<_> = stages
        .map(|(stage, time)| format!("{stage};dur={:.1}", time.as_secs_f64() * 1000.0))
        .collect();
    header_value(stages.join(", "))
}

/// The answer to a browser that asks whether a script may fetch pictures. The edge adds the allowed
/// origin to every reply.
pub(crate) fn preflight(request: &HeaderMap) -> Reply {
    const METHODS: HeaderValue = HeaderValue::from_static("GET, HEAD, OPTIONS");
    let mut reply = Reply::default();
    *reply.status_mut() = StatusCode::NO_CONTENT;
    let asked = request.get(header::ACCESS_CONTROL_REQUEST_HEADERS);
    reply
        .headers_mut()
        .extend(asked.map(|names| (header::ACCESS_CONTROL_ALLOW_HEADERS, names.clone())));
    reply.headers_mut().extend([
        (header::ALLOW, METHODS),
        (header::ACCESS_CONTROL_ALLOW_METHODS, METHODS),
        (header::ACCESS_CONTROL_MAX_AGE, HeaderValue::from_static("86400")),
        (header::VARY, HeaderValue::from_static("Access-Control-Request-Headers")),
    ]);
    reply
}
