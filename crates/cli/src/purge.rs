//! `focalis purge`.

use std::time::Duration;

use anyhow::{Context, bail};
use serde_json::{Value, json};

use crate::args::Purge;

const TIMEOUT: Duration = Duration::from_secs(30);

#[tokio::main(flavor = "current_thread")]
pub(crate) async fn run(arguments: Purge) -> anyhow::Result<()> {
    let Purge { mut url, purge_key, key, path, prefix, all, soft, route } = arguments;
    let purge_key =
        purge_key.context("give the purge key with --purge-key or FOCALIS_PURGE_KEY")?;
    let body = match all {
        true => json!({ "soft": soft }),
        false => json!({ "surrogateKeys": key, "paths": path, "prefixes": prefix, "soft": soft }),
    };
    url.set_path(&format!("{}/api/v1/invalidation", url.path().trim_end_matches('/')));
    if let Some(route) = route {
        url.query_pairs_mut().append_pair("dataTypeId", &route);
    }
    focalis_origin::install_tls_provider();
    // A redirect would carry the key to wherever it leads.
    let client = reqwest::Client::builder()
        .timeout(TIMEOUT)
        .redirect(reqwest::redirect::Policy::none())
        .build()?;
    let request = client
        .post(url)
        .header("x-purge-key", purge_key.trim())
        .header("content-type", "application/json");
    let response = request
        .body(body.to_string())
        .send()
        .await
        .map_err(reqwest::Error::without_url)
        .context("the edge cannot be reached")?;
    let status = response.status();
    let answer: Value = serde_json::from_slice(&response.bytes().await?).unwrap_or_default();
    for warning in answer["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str) {
        eprintln!("warning: {warning}");
    }
    match answer["sources"].as_u64().filter(|_| status.is_success()) {
        Some(sources) => println!("purged {sources} source{}", if sources == 1 { "" } else { "s" }),
        None => bail!(
            "the edge answered {status}: {}",
            answer["errorMessage"].as_str().unwrap_or("not a Focalis answer")
        ),
    }
    Ok(())
}
