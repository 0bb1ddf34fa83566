//! An S3 bucket, or a compatible one, as an origin.

mod encoding;
mod focal_store;

use std::time::Duration;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt};
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path;
use object_store::{
    Attribute, BackoffConfig, Certificate, ClientConfigKey, ClientOptions, GetOptions, GetResult,
    ObjectStore, RetryConfig,
};

use crate::error::Error;
use crate::intake::Intake;
use crate::metadata::Metadata;
use crate::origin::listing::PageBuilder;
use crate::origin::listing::{Listing, Page};
use crate::origin::{Abilities, Answer, Origin, Request};
use crate::web::install_tls_provider;

/// What is not set here comes from the usual `AWS_*` environment variables.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct S3Settings {
    pub bucket: String,
    /// Without slashes at its ends; may be empty.
    pub prefix: String,
    pub endpoint: Option<String>,
    pub region: Option<String>,
    /// The access key id and its secret.
    pub credentials: Option<(String, String)>,
    /// PEM certificates to trust besides the system's.
    pub extra_roots: Option<Vec<u8>>,
}

pub struct S3Origin {
    store: AmazonS3,
    prefix: String,
    intake: Intake,
}

impl S3Origin {
    pub fn new(settings: S3Settings, intake: Intake) -> Result<Self, Error> {
        install_tls_provider();
        // The defaults retry for minutes, which would turn every 502 into a 504.
        let backoff =
            BackoffConfig { init_backoff: Duration::from_millis(50), ..BackoffConfig::default() };
        let retry = RetryConfig { backoff, max_retries: 2, retry_timeout: Duration::from_secs(3) };
        let invalid = |error| Error::failed("the S3 settings are not valid", &error);
        let roots = settings.extra_roots.as_deref().map(Certificate::from_pem_bundle);
        let roots = roots.transpose().map_err(invalid)?.unwrap_or_default();
        let client =
            roots.into_iter().fold(ClientOptions::new(), ClientOptions::with_root_certificate);
        let builder = with_environment(
            AmazonS3Builder::new().with_client_options(client),
            settings.credentials.is_some(),
        );
        let mut builder = builder.with_bucket_name(settings.bucket).with_retry(retry);
        if let Some(endpoint) = settings.endpoint {
            builder = builder.with_config(AmazonS3ConfigKey::S3Endpoint, endpoint);
        }
        if let Some(region) = settings.region {
            builder = builder.with_region(region);
        }
        if let Some((id, secret)) = settings.credentials {
            builder = builder.with_access_key_id(id).with_secret_access_key(secret);
        }
        let endpoint = [AmazonS3ConfigKey::S3Endpoint, AmazonS3ConfigKey::Endpoint];
        let endpoint = endpoint.iter().find_map(|key| builder.get_config_value(key));
        // Whoever writes an `http://` endpoint means it.
        if endpoint.is_some_and(|endpoint| endpoint.starts_with("http://")) {
            builder = builder.with_allow_http(true);
        }
        // The intake's deadline is the one that counts.
        builder = builder.with_config(AmazonS3ConfigKey::Client(ClientConfigKey::Timeout), "1h");
        let store = builder.build().map_err(invalid)?;
        let prefix = if settings.prefix.is_empty() {
            String::new()
        } else {
            format!("/{}", settings.prefix)
        };
        Ok(Self { store, prefix, intake })
    }

    /// `Path::from` would percent-encode, and so name another key.
    fn key_of(&self, path: &str) -> Option<Path> {
        Path::parse(format!("{}{path}", self.prefix)).ok()
    }

    async fn get(&self, key: &Path, head: bool) -> Result<Option<GetResult>, Error> {
        match self.store.get_opts(key, GetOptions { head, ..GetOptions::default() }).await {
            Ok(object) => Ok(Some(object)),
            Err(error @ object_store::Error::NotFound { .. }) => {
                match error.to_string().contains("<Code>NoSuchBucket<") {
                    true => Err(Error::failed("the bucket does not exist", &error)),
                    false => Ok(None),
                }
            }
            Err(error) => Err(store_error(error)),
        }
    }
}

#[async_trait]
impl Origin for S3Origin {
    async fn fetch(&self, request: Request<'_>) -> Result<Answer, Error> {
        let Some(key) = self.key_of(request.path.as_str()) else { return Ok(Answer::Missing) };
        let deadline = self.intake.deadline();
        // Editing an object's metadata keeps its ETag, so a conditional GET would hide the edit.
        // A HEAD's 404 does not say whether the key or the bucket is missing, and the GET's does.
        if let Some(etag) = request.held.and_then(|held| held.get("etag"))
            && let Some(head) = deadline.run(self.get(&key, true)).await??
            && head.meta.e_tag.as_deref() == Some(etag)
        {
            return Ok(Answer::Unchanged(metadata_of(&head)));
        }
        let Some(object) = deadline.run(self.get(&key, false)).await?? else {
            return Ok(Answer::Missing);
        };
        let (metadata, length) = (metadata_of(&object), object.meta.size);
        let encoding =
            object.attributes.get(&Attribute::ContentEncoding).map_or("", AsRef::as_ref).to_owned();
        let stored = object.into_stream().map_err(store_error).boxed();
        let (chunks, is_decoded) = deadline.run(encoding::decoded(stored, &encoding)).await??;
        let length = (!is_decoded).then_some(length);
        Ok(Answer::Found(
            self.intake.download(chunks, length, deadline, request.in_line).await?,
            metadata,
        ))
    }

    fn abilities(&self) -> Abilities {
        Abilities { lists: true, stores_focal: false }
    }

    async fn list(&self, listing: Listing) -> Result<Page, Error> {
        let Some(directory) = self.key_of(&listing.directory) else { return Ok(Page::default()) };
        let mut objects = match listing.after.as_deref().and_then(|after| self.key_of(after)) {
            Some(after) => self.store.list_with_offset(Some(&directory), &after),
            None => self.store.list(Some(&directory)),
        };
        let mut builder = PageBuilder::new(&listing);
        while !builder.is_full()
            && let Some(object) = self.intake.deadline().run(objects.next()).await?
        {
            let object = object.map_err(store_error)?;
            if let Some(path) = format!("/{}", object.location).strip_prefix(&self.prefix) {
                builder.offer(path.to_owned(), || Some(object.size));
            }
        }
        Ok(builder.page)
    }
}

/// The `AWS_*` variables. A session token belongs to the environment's keys, and spoils any others.
fn with_environment(builder: AmazonS3Builder, has_own_keys: bool) -> AmazonS3Builder {
    let settings = std::env::vars_os().filter_map(|(name, value)| {
        let name = name.to_str().filter(|name| name.starts_with("AWS_"))?.to_ascii_lowercase();
        Some((name.parse().ok()?, value.into_string().ok()?))
    });
    let settings = settings.filter(|(key, _)| !(has_own_keys && *key == AmazonS3ConfigKey::Token));
    settings.fold(builder, |builder, (key, value)| builder.with_config(key, value))
}

fn metadata_of(object: &GetResult) -> Metadata {
    let mut metadata = Metadata::default();
    if let Some(etag) = &object.meta.e_tag {
        metadata.set("etag", etag);
    }
    metadata.set_last_modified(object.meta.last_modified.into());
    let fields = [
        ("cache-control", Attribute::CacheControl),
        ("surrogate-key", Attribute::Metadata("surrogate-keys".into())),
        ("x-focal-point", Attribute::Metadata("focal-point".into())),
    ];
    for (name, attribute) in fields {
        if let Some(value) = object.attributes.get(&attribute) {
            metadata.set(name, value.as_ref());
        }
    }
    metadata
}

fn store_error(error: object_store::Error) -> Error {
    match error {
        object_store::Error::PermissionDenied { .. } => Error::Status(403),
        object_store::Error::Unauthenticated { .. } => Error::Status(401),
        error => Error::failed("the bucket could not be read", &error),
    }
}
