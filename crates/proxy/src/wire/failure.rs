//! Everything that can go wrong with a request, and the one place that makes it a response.

use http::header::{ALLOW, HeaderValue, RETRY_AFTER, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{Method, StatusCode};
use serde_json::json;

use crate::wire::reply::{self, Reply};

/// No client sees this code: its request renders again.
const NEEDS_MEMORY: &str = "needs_memory";

/// The message is public, so it never holds an origin address, a local path or a secret.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Failure {
    pub(crate) status: StatusCode,
    code: &'static str,
    message: String,
    /// Whether a stale copy may be served instead.
    pub(crate) outage: bool,
    allowed_methods: Option<&'static str>,
}

impl Failure {
    pub(crate) fn new(status: StatusCode, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into(), outage: false, allowed_methods: None }
    }

    pub(crate) fn bad_parameter(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "bad_parameter", message)
    }

    pub(crate) fn bad_body(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "bad_body", message)
    }

    pub(crate) fn unauthorized(message: impl Into<String>) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, "unauthorized", message)
    }

    pub(crate) fn forbidden(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, code, message)
    }

    pub(crate) fn not_found(message: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, "not_found", message)
    }

    pub(crate) fn no_such_image() -> Self {
        Self::not_found("there is no such image")
    }

    pub(crate) fn wrong_method(allowed: &'static str) -> Self {
        let message = format!("this address takes {allowed}");
        Self {
            allowed_methods: Some(allowed),
            ..Self::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", message)
        }
    }

    pub(crate) fn unavailable(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, code, message)
    }

    pub(crate) fn overloaded() -> Self {
        let message = "the edge has more work than it can take; try again shortly";
        Self { outage: true, ..Self::unavailable("overloaded", message) }
    }

    pub(crate) fn needs_memory(&self) -> bool {
        self.code == NEEDS_MEMORY
    }

    pub(crate) fn script_failed(why: &str) -> Self {
        let message = format!("the route's script failed: {why}");
        Self { outage: true, ..Self::new(StatusCode::BAD_GATEWAY, "script_failed", message) }
    }

    /// A mark's own failure, as that of the picture that it is for.
    pub(crate) fn of_watermark(self) -> Self {
        match self.status {
            StatusCode::SERVICE_UNAVAILABLE | StatusCode::FORBIDDEN => self,
            _ => Self::new(
                StatusCode::BAD_GATEWAY,
                "watermark_failed",
                format!("the watermark cannot be had: {self}"),
            ),
        }
    }

    pub(crate) fn over_limit(message: String) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, "over_limit", message)
    }

    pub(crate) fn is_over_limit(&self) -> bool {
        self.code == "over_limit"
    }

    pub(crate) fn internal() -> Self {
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "internal",
            "the work for this request ended unexpectedly",
        )
    }

    pub(crate) fn into_reply(self) -> Reply {
        let mut reply = reply::json(&json!({ "errorMessage": self.message, "code": self.code }));
        *reply.status_mut() = self.status;
        let extra = match self.status {
            StatusCode::SERVICE_UNAVAILABLE => Some((RETRY_AFTER, "1")),
            StatusCode::UNAUTHORIZED => Some((WWW_AUTHENTICATE, "Bearer")),
            _ => self.allowed_methods.map(|methods| (ALLOW, methods)),
        };
        reply
            .headers_mut()
            .extend(extra.map(|(name, value)| (name, HeaderValue::from_static(value))));
        reply
    }
}

pub(crate) fn require_read(request: &Parts) -> Result<(), Failure> {
    matches!(request.method, Method::GET | Method::HEAD)
        .then_some(())
        .ok_or_else(|| Failure::wrong_method("GET, HEAD"))
}

impl From<focalis_core::Error> for Failure {
    fn from(error: focalis_core::Error) -> Self {
        use focalis_core::Error;
        let (status, code) = match error {
            Error::BadParameter(_) => (StatusCode::BAD_REQUEST, "bad_parameter"),
            Error::Unsupported(_) => (StatusCode::UNSUPPORTED_MEDIA_TYPE, "unsupported_format"),
            Error::Damaged(_) => (StatusCode::UNPROCESSABLE_ENTITY, "damaged_image"),
            Error::OverLimit(_) => (StatusCode::UNPROCESSABLE_ENTITY, "over_limit"),
            Error::NeedsMemory => (StatusCode::SERVICE_UNAVAILABLE, NEEDS_MEMORY),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, "codec_failed"),
        };
        Self::new(status, code, error.to_string())
    }
}

impl From<focalis_origin::Error> for Failure {
    fn from(error: focalis_origin::Error) -> Self {
        use focalis_origin::Error;
        let (status, code) = match error {
            Error::TimedOut => (StatusCode::GATEWAY_TIMEOUT, "origin_timeout"),
            Error::TooLarge { .. } => (StatusCode::UNPROCESSABLE_ENTITY, "over_limit"),
            Error::Busy => (StatusCode::SERVICE_UNAVAILABLE, "overloaded"),
            Error::NotListable => (StatusCode::CONFLICT, "not_listable"),
            Error::ReadOnly => (StatusCode::CONFLICT, "read_only"),
            Error::BrokenSidecar(_) => (StatusCode::CONFLICT, "broken_sidecar"),
            _ => (StatusCode::BAD_GATEWAY, "origin_failed"),
        };
        Self { outage: error.is_outage(), ..Self::new(status, code, error.to_string()) }
    }
}

impl From<focalis_origin::BadPath> for Failure {
    fn from(error: focalis_origin::BadPath) -> Self {
        match error {
            focalis_origin::BadPath::NoFile => Self::no_such_image(),
            _ => Self::new(StatusCode::BAD_REQUEST, "bad_path", error.to_string()),
        }
    }
}
