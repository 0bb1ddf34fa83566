//! Small responses that are not pictures.

use bytes::Bytes;
use http::header::{CACHE_CONTROL, CONTENT_LENGTH, CONTENT_TYPE, HeaderValue};
use http_body_util::Full;

pub(crate) type Reply = http::Response<Full<Bytes>>;

pub(crate) const NO_STORE: HeaderValue = HeaderValue::from_static("no-store");

pub(crate) fn uncached(content_type: &'static str, body: impl Into<Bytes>) -> Reply {
    let body = body.into();
    let length = body.len().into();
    let mut reply = Reply::new(Full::new(body));
    let content_type = HeaderValue::from_static(content_type);
    reply.headers_mut().extend([
        (CONTENT_TYPE, content_type),
        (CONTENT_LENGTH, length),
        (CACHE_CONTROL, NO_STORE),
    ]);
    reply
}

pub(crate) fn json(value: &serde_json::Value) -> Reply {
    uncached("application/json", value.to_string())
}

pub(crate) fn ok() -> Reply {
    json(&serde_json::json!({ "status": "ok" }))
}

/// For text that the edge composed itself out of visible ASCII.
pub(crate) fn header_value(text: String) -> HeaderValue {
    HeaderValue::try_from(text).unwrap_or(HeaderValue::from_static(""))
}
