//! An HTTP or HTTPS base URL as an origin.

pub(crate) mod oauth;

use std::sync::{Arc, LazyLock};

use async_trait::async_trait;
use futures::TryStreamExt;
use http::StatusCode;
use http::header::{self, HeaderMap, HeaderValue};
use reqwest::{Client, Response, redirect};
use rustls::crypto::CryptoProvider;
use url::Url;

use self::oauth::TokenSource;
use crate::error::Error;
use crate::intake::{Body, Intake};
use crate::metadata::Metadata;
use crate::origin::{Answer, Origin, Request};
use crate::web::oauth::OAuth2;

/// What one HTTP/2 download may have under way, outside the budget.
const STREAM_WINDOW: u32 = 512 << 10;
const CONNECTION_WINDOW: u32 = (1 << 31) - 1;

/// Makes ring the process's TLS provider. Needed before any reqwest client is built.
#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but builds with a C compiler alone"
)]
pub fn install_tls_provider() -> Arc<CryptoProvider> {
    static PROVIDER: LazyLock<Arc<CryptoProvider>> = LazyLock::new(|| {
        // An error means that an embedding program has chosen a default, which serves as well.
        drop(rustls::crypto::ring::default_provider().install_default());
        Arc::new(rustls::crypto::ring::default_provider())
    });
    PROVIDER.clone()
}

#[derive(Clone)]
#[non_exhaustive]
pub struct HttpSettings {
    pub base: Url,
    /// Sent to the base URL's own host only.
    pub headers: HeaderMap,
    pub oauth2: Option<OAuth2>,
    /// Other hosts that a redirect may lead to, as `host` or `host:port`.
    pub redirect_hosts: Vec<String>,
    pub max_redirects: usize,
}

impl HttpSettings {
    pub fn new(base: Url) -> Self {
        Self {
            base,
            headers: HeaderMap::new(),
            oauth2: None,
            redirect_hosts: Vec::new(),
            max_redirects: 5,
        }
    }
}

pub struct HttpOrigin {
    settings: HttpSettings,
    tokens: Option<TokenSource>,
    client: Client,
    intake: Intake,
}

impl HttpOrigin {
    pub fn new(mut settings: HttpSettings, intake: Intake) -> Result<Self, Error> {
        install_tls_provider();
        // Images do not compress. The client still inflates what an origin gzips unasked.
        let defaults = [(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"))];
        let client = Client::builder()
            .redirect(redirect::Policy::none())
            .user_agent(concat!("focalis/", env!("CARGO_PKG_VERSION")))
            .default_headers(defaults.into_iter().collect())
            .pool_max_idle_per_host(64)
            // A download that waits for memory leaves its stream's window full. The connection's
            // must outlast all of those, or the downloads that have memory would starve.
            .http2_initial_stream_window_size(STREAM_WINDOW)
            .http2_initial_connection_window_size(CONNECTION_WINDOW)
            .build()
            .map_err(transport_error)?;
        settings.headers.values_mut().for_each(|value| value.set_sensitive(true));
        Ok(Self { tokens: settings.oauth2.take().map(TokenSource::new), settings, client, intake })
    }

    fn url_of(&self, request: &Request<'_>) -> Url {
        let mut url = self.settings.base.clone();
        url.set_path(&format!(
            "{}{}",
            self.settings.base.path().trim_end_matches('/'),
            request.path.encoded()
        ));
        if !request.query.is_empty() {
            url.query_pairs_mut().extend_pairs(request.query);
        }
        url
    }

    fn is_own(&self, url: &Url) -> bool {
        url.origin() == self.settings.base.origin()
    }

    fn may_follow(&self, url: &Url) -> bool {
        let host = url.host_str().unwrap_or_default();
        let with_port = format!("{host}:{}", url.port_or_known_default().unwrap_or_default());
        let names_it = |listed: &String| {
            listed.eq_ignore_ascii_case(host) || listed.eq_ignore_ascii_case(&with_port)
        };
        let as_secure = url.scheme() == "https" || url.scheme() == self.settings.base.scheme();
        self.is_own(url) || as_secure && self.settings.redirect_hosts.iter().any(names_it)
    }

    async fn follow(&self, request: &Request<'_>) -> Result<Response, Error> {
        let mut url = self.url_of(request);
        let conditions = request.held.map(conditions).unwrap_or_default();
        for _ in 0..=self.settings.max_redirects {
            let response = self.authorized(&url, conditions.clone()).await?;
            if !matches!(response.status().as_u16(), 301 | 302 | 303 | 307 | 308) {
                return Ok(response);
            }
            let location = response.headers().get(header::LOCATION);
            let next = location
                .and_then(|location| url.join(&String::from_utf8_lossy(location.as_bytes())).ok());
            url = next.ok_or(Error::Status(response.status().as_u16()))?;
            if !self.may_follow(&url) {
                let detail = url.origin().ascii_serialization();
                return Err(Error::Failed {
                    reason: "it redirected to a host that is not in redirect_hosts",
                    detail,
                });
            }
        }
        Err(Error::Failed {
            reason: "it redirected too often (limits.max_redirects)",
            detail: String::new(),
        })
    }

    async fn authorized(&self, url: &Url, mut headers: HeaderMap) -> Result<Response, Error> {
        if !self.is_own(url) {
            return self.send(url, headers).await;
        }
        headers.extend(self.settings.headers.clone());
        let Some(tokens) = &self.tokens else { return self.send(url, headers).await };
        let token = tokens.authorization(&self.client, None).await?;
        headers.insert(header::AUTHORIZATION, token.clone());
        let response = self.send(url, headers.clone()).await?;
        if response.status() != StatusCode::UNAUTHORIZED {
            return Ok(response);
        }
        headers
            .insert(header::AUTHORIZATION, tokens.authorization(&self.client, Some(&token)).await?);
        self.send(url, headers).await
    }

    async fn send(&self, url: &Url, headers: HeaderMap) -> Result<Response, Error> {
        let attempt = || self.client.get(url.clone()).headers(headers.clone()).send();
        match attempt().await {
            // An origin may close an idle connection just as it is reused.
            Err(error) if error.is_request() && !error.is_connect() => attempt().await,
            result => result,
        }
        .map_err(transport_error)
    }
}

#[async_trait]
impl Origin for HttpOrigin {
    async fn fetch(&self, request: Request<'_>) -> Result<Answer, Error> {
        let deadline = self.intake.deadline();
        let response = deadline.run(self.follow(&request)).await??;
        match (response.status().as_u16(), request.held) {
            (200 | 203, _) => {
                let metadata = Metadata::from_headers(response.headers(), None);
                let length = response.content_length();
                let unframed = length.is_none()
                    && response.version() < http::Version::HTTP_2
                    && !response.headers().contains_key(header::TRANSFER_ENCODING);
                let chunks = Box::pin(response.bytes_stream().map_err(transport_error));
                let body = self.intake.download(chunks, length, deadline, request.in_line).await?;
                Ok(Answer::Found(Body { unframed, ..body }, metadata))
            }
            (304, Some(held)) => {
                Ok(Answer::Unchanged(Metadata::from_headers(response.headers(), Some(held))))
            }
            (404 | 410, _) => Ok(Answer::Missing),
            (status, _) => Err(Error::Status(status)),
        }
    }
}

fn conditions(held: &Metadata) -> HeaderMap {
    let pairs = [("etag", header::IF_NONE_MATCH), ("last-modified", header::IF_MODIFIED_SINCE)];
    // Only the best validator: given both, some servers answer 304 if either matches.
    let best =
        pairs.into_iter().find_map(|(field, name)| Some((name, held.get(field)?.try_into().ok()?)));
    best.into_iter().collect()
}

/// The URL is left out even of the log, since its query may hold a credential.
pub(crate) fn transport_error(error: reqwest::Error) -> Error {
    let reason = match &error {
        error if error.is_connect() => "it could not be reached",
        error if error.is_body() || error.is_decode() => "its answer was cut short or damaged",
        _ => "it gave no valid answer",
    };
    Error::failed(reason, &error.without_url())
}
