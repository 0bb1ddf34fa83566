//! Fastly: a bulk purge by surrogate key.

use reqwest::{Client, RequestBuilder};
use serde_json::json;

use super::Cdn;
use crate::config::Account;

pub(super) struct Fastly(pub(super) Account);

impl Cdn for Fastly {
    fn tags_per_call(&self) -> usize {
        256
    }

    fn calls_per_minute(&self) -> usize {
        600
    }

    fn call(&self, client: &Client, tags: &[String]) -> RequestBuilder {
        let Self(account) = self;
        client
            .post(account.endpoint(&format!("/service/{}/purge", account.id)))
            .header("fastly-key", account.credential.clone())
            .body(json!({ "surrogate_keys": tags }).to_string())
    }
}
