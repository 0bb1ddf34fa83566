//! An HTTP or HTTPS base URL as an origin.

mod call;
mod cookies;
pub(crate) mod oauth;

use std::sync::{Arc, LazyLock};

use async_trait::async_trait;
use bytes::Bytes;
use futures::TryStreamExt;
use http::header::{self, HeaderMap, HeaderValue};
use http::{Method, StatusCode};
use reqwest::{Client, Response, redirect};
use rustls::crypto::CryptoProvider;
use url::Url;

use self::cookies::Cookies;
use self::oauth::TokenSource;
use crate::error::Error;
use crate::intake::{Body, Intake};
use crate::metadata::{Metadata, Redirect};
use crate::origin::{Answer, Call, Origin, Reply, Request};
use crate::web::oauth::OAuth2;

/// What one HTTP/2 download may have under way, outside the budget.
const STREAM_WINDOW: u32 = 512 << 10;
const CONNECTION_WINDOW: u32 = (1 << 31) - 1;

/// The field that says which URL the validators are from. It is a digest, since a URL may be signed.
const ISSUER: &str = "issuer";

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
    /// PEM certificates to trust besides the system's.
    pub extra_roots: Option<Vec<u8>>,
}

impl HttpSettings {
    pub fn new(base: Url) -> Self {
        Self {
            base,
            headers: HeaderMap::new(),
            oauth2: None,
            redirect_hosts: Vec::new(),
            max_redirects: 5,
            extra_roots: None,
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
        // Images do not compress. The client still inflates what an origin compresses unasked.
        let defaults = [(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"))];
        let roots = settings.extra_roots.as_deref().map(reqwest::Certificate::from_pem_bundle);
        let client = Client::builder()
            .tls_certs_merge(roots.transpose().map_err(transport_error)?.unwrap_or_default())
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

    fn url_of(&self, request: &Request<'_>) -> Result<Url, Error> {
        let path = request.written_path.map_or_else(|| request.path.encoded(), Into::into);
        let mut url = self.url_below(&path, request.written_query)?;
        if !request.query.is_empty() {
            url.query_pairs_mut().extend_pairs(request.query);
        }
        Ok(url)
    }

    /// Both parts are encoded already.
    fn url_below(&self, path: &str, query: &str) -> Result<Url, Error> {
        let base = &self.settings.base;
        let (mut url, root) = (base.clone(), base.path().trim_end_matches('/'));
        url.set_path(&format!("{root}{path}"));
        if !url.path().strip_prefix(root).is_some_and(|below| below.starts_with('/')) {
            return Err(Error::Failed {
                reason: "the path leaves its base",
                detail: String::new(),
            });
        }
        if !query.is_empty() {
            // What the base's own query says is not for a page to change.
            let is_free = |pair: &&str| {
                let name =
                    url::form_urlencoded::parse(pair.as_bytes()).next().unwrap_or_default().0;
                base.query_pairs().all(|(own, _)| !own.eq_ignore_ascii_case(&name))
            };
            let pairs = base.query().into_iter().chain(query.split('&').filter(is_free));
            url.set_query(Some(&pairs.collect::<Vec<_>>().join("&")));
        }
        Ok(url)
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

    /// The answer and its metadata. A 304 is one to the held copy's own validators.
    async fn follow(&self, request: &Request<'_>) -> Result<(Response, Metadata), Error> {
        let (mut url, mut redirects, mut cookies) =
            (self.url_of(request)?, Vec::new(), Cookies::default());
        for _ in 0..=self.settings.max_redirects {
            url.set_fragment(None);
            let issuer = blake3::hash(url.as_str().as_bytes()).to_hex();
            // Another file may well have the same validators.
            let held = request.held.filter(|held| held.get(ISSUER) == Some(&issuer[..32]));
            let headers = held.map(conditions).unwrap_or_default();
            let response =
                self.authorized((&Method::GET, &Bytes::new()), &url, headers, &cookies).await?;
            let status = response.status().as_u16();
            let confirmed = (status == 304).then(|| held.ok_or(Error::Status(304))).transpose()?;
            let mut metadata = Metadata::from_headers(response.headers(), confirmed);
            if !matches!(status, 301 | 302 | 303 | 307 | 308) {
                metadata.set(ISSUER, &issuer[..32]);
                metadata.redirects = redirects;
                return Ok((response, metadata));
            }
            redirects.push(Redirect { is_permanent: matches!(status, 301 | 308), metadata });
            cookies.note(&url, response.headers());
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

    async fn authorized(
        &self,
        message: (&Method, &Bytes),
        url: &Url,
        mut headers: HeaderMap,
        cookies: &Cookies,
    ) -> Result<Response, Error> {
        if self.is_own(url) {
            headers.extend(self.settings.headers.clone());
        }
        cookies.add_to(&mut headers, url);
        let Some(tokens) = self.tokens.as_ref().filter(|_| self.is_own(url)) else {
            return self.send(message, url, headers).await;
        };
        let token = tokens.authorization(&self.client, None).await?;
        headers.insert(header::AUTHORIZATION, token.clone());
        let response = self.send(message, url, headers.clone()).await?;
        if response.status() != StatusCode::UNAUTHORIZED {
            return Ok(response);
        }
        headers
            .insert(header::AUTHORIZATION, tokens.authorization(&self.client, Some(&token)).await?);
        self.send(message, url, headers).await
    }

    async fn send(
        &self,
        (method, body): (&Method, &Bytes),
        url: &Url,
        headers: HeaderMap,
    ) -> Result<Response, Error> {
        let attempt = || {
            let request = self.client.request(method.clone(), url.clone()).headers(headers.clone());
            if method.is_safe() { request } else { request.body(body.clone()) }.send()
        };
        match attempt().await {
            // An origin may close an idle connection just as it is reused.
            Err(error) if error.is_request() && !error.is_connect() && method.is_safe() => {
                attempt().await
            }
            result => result,
        }
        .map_err(transport_error)
    }
}

#[async_trait]
impl Origin for HttpOrigin {
    async fn fetch(&self, request: Request<'_>) -> Result<Answer, Error> {
        let deadline = self.intake.deadline();
        let (response, metadata) = deadline.run(self.follow(&request)).await??;
        match response.status().as_u16() {
            200 | 203 => {
                let length = response.content_length();
                let unframed = length.is_none()
                    && response.version() < http::Version::HTTP_2
                    && !response.headers().contains_key(header::TRANSFER_ENCODING);
                let chunks = Box::pin(response.bytes_stream().map_err(transport_error));
                let body = self.intake.download(chunks, length, deadline, request.in_line).await?;
                Ok(Answer::Found(Body { unframed, ..body }, metadata))
            }
            304 => Ok(Answer::Unchanged(metadata)),
            404 | 410 => Ok(Answer::Missing),
            status => Err(Error::Status(status)),
        }
    }

    async fn call(&self, call: Call) -> Result<Reply, Error> {
        self.make_call(call).await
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
