//! Cloudflare: a purge by cache tag.

use http::header::AUTHORIZATION;
use reqwest::{Client, RequestBuilder};
use serde_json::{Value, json};

use super::Cdn;
use crate::config::CloudflareConfig;

pub(super) struct Cloudflare(pub(super) CloudflareConfig);

impl Cdn for Cloudflare {
    fn tags_per_call(&self) -> usize {
        100
    }

    fn calls_per_minute(&self) -> usize {
        self.0.calls_per_minute
    }

    fn call(&self, client: &Client, tags: &[String]) -> RequestBuilder {
        let account = &self.0.account;
        client
            .post(account.endpoint(&format!("/zones/{}/purge_cache", account.id)))
            .header(AUTHORIZATION, account.credential.clone())
            .body(json!({ "tags": tags }).to_string())
    }

    fn refusal(&self, answer: &Value) -> Option<String> {
        // Only the number, since a message may quote the request.
        let code = answer["errors"][0]["code"].as_u64();
        let reason = || code.map_or("no success".into(), |code| format!("error {code}"));
        (answer["success"] == false).then(reason)
    }
}
