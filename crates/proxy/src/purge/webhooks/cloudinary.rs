//! Cloudinary: a plain SHA-1 or SHA-256 of the body, timestamp and secret.

use std::time::Duration;

use http::request::Parts;
use serde_json::Value;
use sha1::Sha1;
use sha2::{Digest, Sha256};

use super::{Verified, header};
use crate::wire::secret::{Secret, same};

pub(super) fn verify(secret: &Secret, request: &Parts, body: &[u8]) -> Option<Verified> {
    let timestamp = header(request, "x-cld-timestamp")?;
    let offered = hex::decode(header(request, "x-cld-signature")?).ok()?;
    let signed = [body, timestamp.as_bytes(), secret.expose().as_bytes()].concat();
    let expected = if offered.len() == Sha256::output_size() {
        Sha256::digest(signed).to_vec()
    } else {
        Sha1::digest(signed).to_vec()
    };
    let signed_at = Some(Duration::from_secs(timestamp.parse().ok()?));
    same(&expected, &offered).then_some(Verified { signed_at })
}

/// `resources` is a list for deletions, and a map by id for moves and metadata changes.
pub(super) fn keys(event: &Value) -> Vec<String> {
    let (list, map) = (event["resources"].as_array(), event["resources"].as_object());
    let subjects = std::iter::once(event)
        .chain(list.into_iter().flatten())
        .chain(map.into_iter().flat_map(|map| map.values()));
    let named = subjects.flat_map(|subject| {
        ["public_id", "from_public_id", "to_public_id"].map(|field| subject[field].as_str())
    });
    named
        .flatten()
        .map(Into::into)
        .chain(map.into_iter().flat_map(|map| map.keys().cloned()))
        .collect()
}
