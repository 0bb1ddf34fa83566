//! Sitecore Content Hub: no signature, so a key in a header that the action is set up to send.

use http::request::Parts;
use serde_json::Value;

use super::{Verified, header};
use crate::purge::api::KEY_HEADER;
use crate::wire::secret::{self, Secret};

pub(super) fn verify(secret: &Secret, request: &Parts) -> Option<Verified> {
    secret
        .matches(secret::offered(&request.headers, KEY_HEADER)?)
        .then_some(Verified { signed_at: None })
}

/// A deletion may name its entity in headers only.
pub(super) fn keys(event: &Value, request: &Parts) -> Vec<String> {
    let messages = [&event["saveEntityMessage"], &event["deleteEntityMessage"], event];
    let in_body = messages
        .into_iter()
        .flat_map(|message| [&message["TargetId"], &message["TargetIdentifier"]]);
    let in_body = in_body.filter_map(|id| {
        id.as_str().map(Into::into).or_else(|| id.as_u64().map(|id| id.to_string()))
    });
    let in_headers = ["target_id", "target_identifier"]
        .into_iter()
        .filter_map(|name| header(request, name).map(String::from));
    in_body.chain(in_headers).map(|id| format!("Asset:{id}")).collect()
}
