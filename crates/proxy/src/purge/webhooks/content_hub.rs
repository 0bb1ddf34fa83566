//! Sitecore Content Hub: no signature, so a key in a header that the action is set up to send.

use http::request::Parts;
use serde_json::Value;

use super::{Verified, header};
use crate::purge::api::KEY_HEADER;
use crate::wire::secret::{self, Secret};

/// A public link holds no id of its asset. A route that has this key is purged whole by an event
/// that does not say which links it concerns.
const ALL_LINKS: &str = "PublicLinks";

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
    let mut keys: Vec<_> = in_body.chain(in_headers).map(|id| format!("Asset:{id}")).collect();
    let listed = event["context"]["links"].as_str().unwrap_or_default().split('|').map(str::trim);
    // A token that the action could not fill in arrives as it was written.
    let links: Vec<_> = listed.filter(|link| !link.is_empty() && !link.starts_with('{')).collect();
    if links.is_empty() && !keys.is_empty() {
        keys.push(ALL_LINKS.into());
    }
    keys.extend(links.iter().map(|link| format!("PublicLink:{link}")));
    keys
}
