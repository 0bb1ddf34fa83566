//! Reading request bodies within their limits.

use std::time::Duration;

use bytes::Bytes;
use http::StatusCode;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::{Body, Incoming};
use serde::de::DeserializeOwned;

use crate::wire::failure::Failure;

#[derive(Clone, Copy)]
pub(crate) struct BodyLimits {
    pub(crate) size: u64,
    pub(crate) time: Duration,
}

pub(crate) async fn read(body: Incoming, limits: BodyLimits) -> Result<Bytes, Failure> {
    let limit = limits.size;
    let too_large = || {
        let message =
            format!("the body is larger than the limit of {limit} bytes (limits.max_body_size)");
        Failure::new(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", message)
    };
    if body.size_hint().lower() > limit {
        return Err(too_large());
    }
    match tokio::time::timeout(limits.time, Limited::new(body, limit as usize).collect()).await {
        Ok(Ok(collected)) => Ok(collected.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(_)) => Err(Failure::bad_body("the body was cut short")),
        Err(_) => Err(Failure::new(
            StatusCode::REQUEST_TIMEOUT,
            "body_timeout",
            "the body did not arrive in time",
        )),
    }
}

/// `None` for a blank body.
pub(crate) fn json<T: DeserializeOwned>(body: &[u8]) -> Result<Option<T>, Failure> {
    let unreadable = |error: &dyn std::fmt::Display| {
        Failure::bad_body(format!("the body is not valid: {error}"))
    };
    let text = focalis_origin::decode_text(body).map_err(|error| unreadable(&error))?;
    if text.trim().is_empty() {
        return Ok(None);
    }
    serde_json::from_str(&text).map(Some).map_err(|error| unreadable(&error))
}
