//! OAuth2 client credentials (RFC 6749, 4.4).

use std::time::Duration;

use http::{HeaderValue, StatusCode};
use reqwest::{Client, Response};
use serde_json::Value;
use tokio::sync::Mutex;
use tokio::time::Instant;
use url::Url;

use crate::error::Error;
use crate::web::transport_error;

const ASSUMED_LIFETIME: Duration = Duration::from_secs(3600);
const LONGEST_LIFETIME: Duration = Duration::from_secs(86_400);
const LONGEST_MARGIN: Duration = Duration::from_secs(60);
const MAX_ANSWER_BYTES: usize = 256 << 10;
const REFUSED: &str = "no access token could be obtained";

/// Not `Debug`, so that the secret cannot end up in a log.
#[derive(Clone)]
pub struct OAuth2 {
    token_url: Url,
    client_id: String,
    client_secret: String,
    scope: Option<String>,
}

impl OAuth2 {
    pub fn new(
        token_url: Url,
        client_id: String,
        client_secret: String,
        scope: Option<String>,
    ) -> Self {
        Self { token_url, client_id, client_secret, scope }
    }
}

struct Token {
    authorization: HeaderValue,
    renew_at: Instant,
    expires_at: Instant,
}

pub(crate) struct TokenSource {
    settings: OAuth2,
    /// Held while a token is requested, so that concurrent fetches share one request.
    current: Mutex<Option<Token>>,
}

impl TokenSource {
    pub(crate) fn new(settings: OAuth2) -> Self {
        Self { settings, current: Mutex::new(None) }
    }

    /// The `Authorization` value to send. `rejected` is one that just got a 401.
    pub(crate) async fn authorization(
        &self,
        client: &Client,
        rejected: Option<&HeaderValue>,
    ) -> Result<HeaderValue, Error> {
        let mut current = self.current.lock().await;
        current.take_if(|token| {
            Some(&token.authorization) == rejected || token.expires_at <= Instant::now()
        });
        if let Some(token) = current.as_ref().filter(|token| Instant::now() < token.renew_at) {
            return Ok(token.authorization.clone());
        }
        match self.request(client).await {
            Ok(token) => Ok(current.insert(token).authorization.clone()),
            // Renewal starts early so that a hiccup of the token service costs nothing.
            Err(error) => current.as_ref().map(|token| token.authorization.clone()).ok_or(error),
        }
    }

    /// Servers differ in where they want the credentials, so the form is tried first, then Basic.
    async fn request(&self, client: &Client) -> Result<Token, Error> {
        let OAuth2 { token_url, client_id, client_secret, scope } = &self.settings;
        let mut form = vec![("grant_type", "client_credentials")];
        form.extend(scope.as_deref().map(|scope| ("scope", scope)));
        let credentials = [("client_id", client_id.as_str()), ("client_secret", client_secret)];
        let requested_at = Instant::now();
        let in_form = client.post(token_url.clone()).form(&[&form[..], &credentials].concat());
        let mut response = in_form.send().await.map_err(transport_error)?;
        if matches!(response.status(), StatusCode::BAD_REQUEST | StatusCode::UNAUTHORIZED) {
            let encode = |text: &str| {
                url::form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>()
            };
            let basic = client
                .post(token_url.clone())
                .basic_auth(encode(client_id), Some(encode(client_secret)));
            response = basic.form(&form).send().await.map_err(transport_error)?;
        }
        read_token(response, requested_at).await
    }
}

async fn read_token(mut response: Response, requested_at: Instant) -> Result<Token, Error> {
    let refused = |detail: &str| Error::Failed { reason: REFUSED, detail: detail.into() };
    if !response.status().is_success() {
        return Err(refused(&format!("the token service answered {}", response.status())));
    }
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(transport_error)? {
        body.extend_from_slice(&chunk);
        if body.len() > MAX_ANSWER_BYTES {
            return Err(refused("the token service's answer is too long"));
        }
    }
    let answer: Value = serde_json::from_slice(&body).unwrap_or_default();
    let mut authorization = (answer["access_token"].as_str())
        .and_then(|token| HeaderValue::try_from(format!("Bearer {token}")).ok())
        .ok_or_else(|| refused("the token service's answer has no usable access_token"))?;
    authorization.set_sensitive(true);
    // Some services send the number as a string.
    let seconds =
        answer["expires_in"].as_u64().or_else(|| answer["expires_in"].as_str()?.parse().ok());
    let lifetime = seconds.map_or(ASSUMED_LIFETIME, Duration::from_secs).min(LONGEST_LIFETIME);
    let expires_at = requested_at + lifetime;
    Ok(Token {
        authorization,
        renew_at: expires_at - (lifetime / 4).min(LONGEST_MARGIN),
        expires_at,
    })
}
