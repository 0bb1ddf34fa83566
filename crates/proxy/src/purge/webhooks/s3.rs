//! S3 events from MinIO or an EventBridge API destination, behind a bearer token.

use http::header::AUTHORIZATION;
use http::request::Parts;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::Verified;
use crate::wire::secret::{self, Secret};

/// MinIO sends a token of two words as it is, without `Bearer`.
pub(super) fn verify(secret: &Secret, request: &Parts) -> Option<Verified> {
    let offered = [
        secret::bearer(&request.headers),
        request.headers.get(AUTHORIZATION).map(|value| value.as_bytes()),
    ];
    offered
        .into_iter()
        .flatten()
        .any(|token| secret.matches(token))
        .then_some(Verified { signed_at: None })
}

pub(super) fn keys(event: &Value) -> Vec<String> {
    let mut objects = Vec::new();
    for record in event["Records"].as_array().into_iter().flatten() {
        // MinIO can report reads, and the edge's own fetch must not purge what it fetched.
        if !record["eventName"].as_str().is_some_and(|name| name.contains("ObjectAccessed")) {
            objects.extend(object(&record["s3"]).map(|(bucket, key)| (bucket, form_decoded(key))));
        }
    }
    // EventBridge does not document whether its keys are encoded.
    if let Some((bucket, key)) = object(&event["detail"]) {
        objects.extend([(bucket, key.into()), (bucket, form_decoded(key))]);
    }
    let names = |(bucket, key): (&str, String)| {
        [
            format!("s3://{bucket}/{key}"),
            format!("object:/{key}"),
            format!("object:/{bucket}/{key}"),
        ]
    };
    objects.into_iter().flat_map(names).collect()
}

fn object(subject: &Value) -> Option<(&str, &str)> {
    subject["bucket"]["name"].as_str().zip(subject["object"]["key"].as_str())
}

fn form_decoded(key: &str) -> String {
    percent_decode_str(&key.replace('+', " ")).decode_utf8_lossy().into_owned()
}
