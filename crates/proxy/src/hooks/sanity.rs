//! Sanity: HMAC-SHA256 of the timestamp and body.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use http::request::Parts;
use serde_json::Value;

use super::{Verified, header};
use crate::secret::{Secret, same};

pub(super) fn verify(secret: &Secret, request: &Parts, body: &[u8]) -> Option<Verified> {
    let fields = header(request, "sanity-webhook-signature")?;
    let field = |prefix| fields.split([',', ' ']).find_map(|field| field.strip_prefix(prefix));
    let (timestamp, offered) = (field("t=")?, URL_SAFE_NO_PAD.decode(field("v1=")?).ok()?);
    let signed_at = Some(Duration::from_millis(timestamp.parse().ok()?));
    same(&secret.hmac(&[timestamp.as_bytes(), b".", body]), &offered)
        .then_some(Verified { signed_at })
}

/// The id headers are not signed, so only the body counts. An asset's id is also a key of its
/// file, through [`asset_id`].
pub(super) fn keys(event: &Value) -> Vec<String> {
    event["_id"].as_str().map(Into::into).into_iter().collect()
}

/// The file `<hash>-<W>x<H>.<ext>` is the asset `image-<hash>-<W>x<H>-<ext>`.
pub(super) fn asset_id(path: &str) -> Option<String> {
    let (stem, extension) = path.rsplit('/').next()?.rsplit_once('.')?;
    let (hash, size) = stem.split_once('-')?;
    let (width, height) = size.split_once('x')?;
    let is_asset = hash.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && width.parse::<u32>().and(height.parse::<u32>()).is_ok();
    is_asset.then(|| format!("image-{stem}-{extension}"))
}
