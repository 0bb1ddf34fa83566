//! The `[origins.*]` tables, checked.

use std::path::{Path, PathBuf};
use std::time::Duration;

use http::{HeaderName, HeaderValue};
use toml::Spanned;
use url::Url;

use super::ConfigError;
use super::file::{Document, OriginFile};
use crate::wire::secret::Secret;
use crate::wire::tls;

/// Not `Debug`, since a URL may hold a password.
#[derive(Clone, Hash)]
pub(crate) enum Location {
    Directory(PathBuf),
    Http(Url),
    S3 { bucket: String, prefix: String },
}

impl Location {
    pub(super) fn parse(text: &str, relative_to: &Path) -> Result<Self, String> {
        let Some((scheme, rest)) = text.split_once("://") else {
            let directory = relative_to.join(text);
            return match std::fs::read_dir(&directory) {
                Ok(_) if !text.is_empty() => Ok(Self::Directory(directory)),
                Ok(_) => Err("the origin is empty".into()),
                Err(error) => Err(format!(
                    "the origin directory {} cannot be read: {error}",
                    directory.display()
                )),
            };
        };
        match scheme.to_ascii_lowercase().as_str() {
            "http" | "https" => web_url(text).map(Self::Http),
            "s3" => match rest.split_once('/').unwrap_or((rest, "")) {
                ("", _) => Err("an S3 origin is written s3://BUCKET/PREFIX".into()),
                (bucket, prefix) => {
                    Ok(Self::S3 { bucket: bucket.into(), prefix: prefix.trim_matches('/').into() })
                }
            },
            _ => Err("an origin is a directory, http(s)://BASE or s3://BUCKET/PREFIX".into()),
        }
    }
}

pub(super) fn web_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text).map_err(|error| format!("the URL is not valid: {error}"))?;
    matches!(url.scheme(), "http" | "https")
        .then_some(url)
        .ok_or_else(|| "the URL must start with http(s)://".into())
}

#[derive(Clone, Hash)]
pub(crate) struct OriginConfig {
    pub(crate) location: Location,
    pub(crate) headers: Vec<(HeaderName, HeaderValue)>,
    pub(crate) oauth2: Option<OAuth2Config>,
    pub(crate) redirect_hosts: Vec<String>,
    /// The text of `ca_file`.
    pub(crate) extra_roots: Option<Vec<u8>>,
    pub(crate) max_requests: Option<usize>,
    /// How long after a purge it may still send the old file.
    pub(crate) settle: Duration,
    pub(crate) endpoint: Option<String>,
    pub(crate) region: Option<String>,
    pub(crate) credentials: Option<(String, Secret)>,
}

#[derive(Clone, Hash)]
pub(crate) struct OAuth2Config {
    pub(crate) token_url: Url,
    pub(crate) client_id: String,
    pub(crate) client_secret: Secret,
    pub(crate) scope: Option<String>,
}

impl OriginConfig {
    pub(super) fn plain(location: Location) -> Self {
        let (headers, redirect_hosts) = (Vec::new(), Vec::new());
        Self {
            location,
            headers,
            oauth2: None,
            redirect_hosts,
            extra_roots: None,
            max_requests: None,
            settle: Duration::ZERO,
            endpoint: None,
            region: None,
            credentials: None,
        }
    }

    pub(super) fn check(
        file: Spanned<OriginFile>,
        document: &Document,
    ) -> Result<Self, ConfigError> {
        let (table, file) = (file.span(), file.into_inner());
        let mut origin = Self::plain(
            document.check(&file.url, |url| Location::parse(url, document.directory()))?,
        );
        for (name, value) in &file.headers {
            let header =
                HeaderName::try_from(name).ok().zip(HeaderValue::try_from(&value.get_ref().0).ok());
            origin.headers.push(header.ok_or_else(|| {
                document.fault(value.span(), format!("{name:?} is not a valid header"))
            })?);
        }
        for host in &file.redirect_hosts {
            origin.redirect_hosts.push(document.check(
                host,
                |host| match host.contains(['/', '*']) {
                    true => Err("write a redirect host as cdn.example.com or cdn.example.com:8443"),
                    false => Ok(host.to_owned()),
                },
            )?);
        }
        if let Some(oauth2) = file.oauth2 {
            origin.oauth2 = Some(OAuth2Config {
                token_url: document.check(&oauth2.token_url, web_url)?,
                client_id: oauth2.client_id.0,
                client_secret: Secret::new(oauth2.client_secret.0),
                scope: oauth2.scope.map(|scope| scope.0),
            });
        }
        if let Some(endpoint) = &file.endpoint {
            origin.endpoint =
                Some(document.check(endpoint, web_url)?.as_str().trim_end_matches('/').into());
        }
        if let Some(name) = &file.ca_file {
            origin.extra_roots = Some(
                document.check(name, |name| tls::read_roots(&document.directory().join(name)))?,
            );
        }
        origin.max_requests = file.max_requests.map(Into::into);
        origin.settle = file.settle.map(Into::into).unwrap_or_default();
        origin.region = file.region.map(|region| region.0);
        origin.credentials = match (file.access_key_id, file.secret_access_key) {
            (Some(id), Some(secret)) => Some((id.0, Secret::new(secret.0))),
            (None, None) => None,
            _ => {
                return Err(
                    document.fault(table, "access_key_id and secret_access_key go together")
                );
            }
        };
        origin.misplaced_keys().map_or(Ok(origin), |message| Err(document.fault(table, message)))
    }

    fn misplaced_keys(&self) -> Option<&'static str> {
        let for_http =
            !self.headers.is_empty() || self.oauth2.is_some() || !self.redirect_hosts.is_empty();
        let for_s3 = self.endpoint.is_some() || self.region.is_some() || self.credentials.is_some();
        if for_http && !matches!(self.location, Location::Http(_)) {
            Some("headers, oauth2 and redirect_hosts are for HTTP origins only")
        } else if for_s3 && !matches!(self.location, Location::S3 { .. }) {
            Some("endpoint, region and access keys are for S3 origins only")
        } else if self.extra_roots.is_some() && matches!(self.location, Location::Directory(_)) {
            Some("ca_file is for HTTP and S3 origins only")
        } else {
            None
        }
    }
}
