//! The `[cdn.*]` tables, checked.

use http::HeaderValue;
use serde::Deserialize;
use toml::Spanned;
use url::Url;

use super::ConfigError;
use super::file::Document;
use super::origins::web_url;
use super::values::{Count, Key, Text};

/// That of Cloudflare's free plan.
const CLOUDFLARE_CALLS_PER_MINUTE: usize = 5;

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields)]
pub(super) struct CdnFile {
    fastly: Option<FastlyFile>,
    cloudflare: Option<CloudflareFile>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FastlyFile {
    service_id: Spanned<Text>,
    token: Spanned<Key>,
    api_url: Option<Spanned<Text>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CloudflareFile {
    zone_id: Spanned<Text>,
    token: Spanned<Key>,
    api_url: Option<Spanned<Text>>,
    requests_per_minute: Option<Count>,
    #[serde(default)]
    varies_by_accept: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Cdns {
    pub(crate) fastly: Option<Account>,
    pub(crate) cloudflare: Option<CloudflareConfig>,
}

#[derive(Clone)]
pub(crate) struct CloudflareConfig {
    pub(crate) account: Account,
    pub(crate) calls_per_minute: usize,
    /// The operator says that the zone keeps a copy for each `Accept`.
    pub(super) varies_by_accept: bool,
}

/// Not `Debug`, since it holds a token.
#[derive(Clone)]
pub(crate) struct Account {
    api: Url,
    /// Of the service or the zone.
    pub(crate) id: String,
    /// As its header has it.
    pub(crate) credential: HeaderValue,
}

impl Cdns {
    pub(super) fn check(file: CdnFile, document: &Document) -> Result<Self, ConfigError> {
        let account = |id, token: &Spanned<Key>, scheme: &str, api: &Option<_>, usual_api| {
            let credential = HeaderValue::try_from(format!("{scheme}{}", token.get_ref().0));
            let mut credential = credential.map_err(|_| {
                document.fault(token.span(), "the token holds characters that no token has")
            })?;
            credential.set_sensitive(true);
            let api = match api {
                Some(api) => document.check(api, web_url)?,
                None => web_url(usual_api).map_err(ConfigError)?,
            };
            Ok::<_, ConfigError>(Account { api, id: document.check(&id, plain_id)?, credential })
        };
        let fastly = file.fastly.map(|FastlyFile { service_id, token, api_url }| {
            account(service_id, &token, "", &api_url, "https://api.fastly.com")
        });
        let cloudflare = file.cloudflare.map(|file| {
            let usual_api = "https://api.cloudflare.com/client/v4";
            Ok(CloudflareConfig {
                account: account(file.zone_id, &file.token, "Bearer ", &file.api_url, usual_api)?,
                calls_per_minute: file
                    .requests_per_minute
                    .map_or(CLOUDFLARE_CALLS_PER_MINUTE, Into::into),
                varies_by_accept: file.varies_by_accept,
            })
        });
        Ok(Self { fastly: fastly.transpose()?, cloudflare: cloudflare.transpose()? })
    }

    pub(crate) fn any(&self) -> bool {
        self.fastly.is_some() || self.cloudflare.is_some()
    }
}

impl Account {
    pub(crate) fn endpoint(&self, path: &str) -> Url {
        let mut url = self.api.clone();
        url.set_path(&format!("{}{path}", self.api.path().trim_end_matches('/')));
        url
    }
}

/// It becomes part of a URL.
fn plain_id(id: &str) -> Result<String, &'static str> {
    let id = id.trim();
    let is_plain = id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    (is_plain && !id.is_empty())
        .then(|| id.into())
        .ok_or("an id is made of letters, digits, - and _")
}
