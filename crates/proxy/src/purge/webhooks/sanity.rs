//! Sanity: HMAC-SHA256 of the timestamp and body.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use http::request::Parts;
use serde_json::Value;

use super::{Verified, header};
use crate::wire::secret::{Secret, same};

pub(super) fn verify(secret: &Secret, request: &Parts, body: &[u8]) -> Option<Verified> {
    let fields = header(request, "sanity-webhook-signature")?;
    let field = |prefix| fields.split([',', ' ']).find_map(|field| field.strip_prefix(prefix));
    let (timestamp, offered) = (field("t=")?, URL_SAFE_NO_PAD.decode(field("v1=")?).ok()?);
    let signed_at = Some(Duration::from_millis(timestamp.parse().ok()?));
    same(&secret.hmac(&[timestamp.as_bytes(), b".", body]), &offered)
        .then_some(Verified { signed_at })
}

/// The id headers are not signed, so only the body counts. An asset's id is also one of the
/// implied keys of its file.
pub(super) fn keys(event: &Value) -> Vec<String> {
    let id = event["_id"].as_str();
    if id.is_none() {
        tracing::warn!("a Sanity event purges nothing: keep _id in the webhook's projection");
    }
    id.map(Into::into).into_iter().collect()
}
