//! Settings from flags and the config file, checked and with their defaults.

mod file;
mod limits;
mod origins;
mod routes;
mod values;
mod warnings;

use std::collections::BTreeMap;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use focalis_core::AvifEncoder;
use http::HeaderValue;
use toml::Spanned;

use self::file::{Document, File};
pub(crate) use self::limits::Limits;
pub(crate) use self::origins::{Location, OriginConfig};
pub(crate) use self::routes::RouteConfig;
use self::values::Text;
pub use self::values::{parse_duration, parse_size};
use crate::dialect::Presets;
use crate::hooks::{Hook, Vendor};
use crate::secret::Secret;
use crate::server::tls;

/// What is wrong with the settings, and where.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(pub(crate) String);

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

impl FromStr for LogFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "text" => Ok(Self::Text),
            "json" => Ok(Self::Json),
            _ => Err("the log format is text or json".into()),
        }
    }
}

/// Reads `127.0.0.1:8080`, `[::]:8080` or `localhost:8080`.
pub fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let address =
        text.to_socket_addrs().ok().and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    address.ok_or_else(|| format!("{text:?} is not an address such as \"127.0.0.1:8080\""))
}

/// Reads `aom` or `ravif`.
pub fn parse_avif_encoder(text: &str) -> Result<AvifEncoder, String> {
    match text {
        "aom" if AvifEncoder::Aom.is_available() => Ok(AvifEncoder::Aom),
        "aom" => Err("this is the portable build, whose only AVIF encoder is ravif".into()),
        "ravif" => Ok(AvifEncoder::Ravif),
        _ => Err("the AVIF encoder is aom or ravif".into()),
    }
}

/// The flags of `serve`. Each one that is set beats the config file.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Flags {
    pub config: Option<PathBuf>,
    pub origin: Option<String>,
    pub listen: Option<SocketAddr>,
    pub purge_key: Option<String>,
    pub cache_size: Option<u64>,
    pub ttl: Option<Duration>,
    pub workers: Option<usize>,
    pub avif_encoder: Option<AvifEncoder>,
    pub refine: Option<bool>,
    pub studio: Option<bool>,
    pub editor_key: Option<String>,
    pub sign_keys: Vec<String>,
    pub redis: Option<String>,
    pub metrics_listen: Option<SocketAddr>,
    pub tls_cert: Option<PathBuf>,
    pub tls_key: Option<PathBuf>,
    pub log_format: Option<LogFormat>,
    pub access_log: Option<bool>,
    pub drain_delay: Option<Duration>,
}

/// Checked settings.
#[derive(Clone)]
pub struct Config {
    pub(crate) listen: SocketAddr,
    pub(crate) metrics_listen: Option<SocketAddr>,
    pub(crate) tls: Option<Arc<rustls::ServerConfig>>,
    pub(crate) redis: Option<Secret>,
    pub(crate) cache_size: u64,
    pub(crate) workers: usize,
    pub(crate) avif_encoder: AvifEncoder,
    pub(crate) log_format: LogFormat,
    pub(crate) ttl: Duration,
    pub(crate) refine: bool,
    pub(crate) studio: bool,
    pub(crate) access_log: bool,
    pub(crate) drain_delay: Duration,
    pub(crate) purge_key: Option<Secret>,
    pub(crate) editor_key: Option<Secret>,
    pub(crate) sign_keys: Vec<Secret>,
    pub(crate) project_id: Option<String>,
    pub(crate) cors_origin: Option<HeaderValue>,
    pub(crate) limits: Limits,
    pub(crate) origins: BTreeMap<String, OriginConfig>,
    pub(crate) routes: Vec<RouteConfig>,
    pub(crate) presets: Presets,
    pub(crate) hooks: BTreeMap<Vendor, Hook>,
}

impl Config {
    /// Reads the config file, if the flags name one, and lays the flags over it.
    pub fn load(flags: &Flags) -> Result<Self, ConfigError> {
        let (document, file) =
            flags.config.as_deref().map(Document::read).transpose()?.unwrap_or_default();
        let mut config = Self::settings(flags, &file, &document)?;
        for (name, query) in &file.presets {
            document.check(query, |query| {
                config.presets.add(name, query, config.limits.pictures.max_output_side)
            })?;
        }
        for (name, origin) in file.origins {
            config.origins.insert(name, OriginConfig::check(origin, &document)?);
        }
        let catch_all = match (&flags.origin, &file.origin) {
            (Some(origin), _) => Some(Location::parse(origin, Path::new("")).map_err(ConfigError)?),
            (None, Some(origin)) => Some(
                document.check(origin, |origin| Location::parse(origin, document.directory()))?,
            ),
            (None, None) => None,
        };
        config.origins.extend(
            catch_all
                .clone()
                .map(|location| (routes::DEFAULT.into(), OriginConfig::plain(location))),
        );
        for route in file.routes {
            config.routes.push(RouteConfig::check(route, &config, &document)?);
        }
        if catch_all.is_some() && config.routes.iter().all(|route| route.id != routes::DEFAULT) {
            config.routes.push(RouteConfig::catch_all(&config));
        }
        Ok(config)
    }

    /// Checks what [`Config::load`] leaves to the start of a server, without any network use.
    /// Returns the number of routes.
    pub fn check(&self) -> Result<usize, ConfigError> {
        let budget = focalis_origin::DownloadBudget::new(self.limits.download_memory);
        crate::site::Site::new(self.clone(), &budget).map(|site| site.routes.len())
    }

    pub fn log_format(&self) -> LogFormat {
        self.log_format
    }

    /// Signs a URL or a path with the first sign key.
    pub fn sign(&self, url: &str, lifetime: Option<Duration>) -> Result<String, ConfigError> {
        let missing =
            || ConfigError("give a key with --sign-key, FOCALIS_SIGN_KEY or --config".into());
        crate::signing::sign(url, self.sign_keys.first().ok_or_else(missing)?, lifetime)
            .map_err(|error| ConfigError(error.to_string()))
    }

    fn settings(flags: &Flags, file: &File, document: &Document) -> Result<Self, ConfigError> {
        // An environment variable that is set but empty is no key.
        let flag_key =
            |key: &String| Some(key.trim()).filter(|key| !key.is_empty()).map(Secret::new);
        let key = |flag: &Option<String>, file: &Option<values::Key>| {
            flag.as_ref()
                .and_then(flag_key)
                .or_else(|| file.as_ref().map(|key| Secret::new(&key.0)))
        };
        let mut sign_keys: Vec<_> = flags.sign_keys.iter().filter_map(flag_key).collect();
        if sign_keys.is_empty() && !flags.sign_keys.is_empty() {
            return Err(ConfigError(
                "the sign key is empty, which would leave URLs unsigned".into(),
            ));
        } else if sign_keys.is_empty() {
            sign_keys.extend(file.sign_keys.0.iter().map(|key| Secret::new(&key.0)));
        }
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let workers = flags
            .workers
            .or(file.workers.map(|count| count.0 as usize))
            .unwrap_or_else(cores)
            .max(1);
        let cors_origin = match &file.cors_origin {
            Some(origin) => document.check(origin, HeaderValue::from_str)?,
            None => HeaderValue::from_static("*"),
        };
        let hook = |hook: &file::HookFile| Hook {
            secret: Secret::new(&hook.secret.0),
            max_age: hook.max_age.map(|age| age.0),
        };
        Ok(Self {
            listen: flags
                .listen
                .or(file.listen.map(|address| address.0))
                .unwrap_or(([127, 0, 0, 1], 8080).into()),
            metrics_listen: flags.metrics_listen.or(file.metrics_listen.map(|address| address.0)),
            tls: tls_settings(flags, file, document)?,
            redis: redis_url(flags, file, document)?,
            cache_size: flags
                .cache_size
                .or(file.cache_size.map(|size| size.0))
                .unwrap_or(512 << 20),
            workers,
            avif_encoder: flags
                .avif_encoder
                .or(file.avif_encoder.map(|encoder| encoder.0))
                .unwrap_or_default(),
            log_format: flags
                .log_format
                .or(file.log_format.map(|format| format.0))
                .unwrap_or_default(),
            ttl: flags.ttl.or(file.ttl.map(|ttl| ttl.0)).unwrap_or(Duration::from_secs(30)),
            refine: flags.refine.or(file.refine).unwrap_or(true),
            studio: flags.studio.or(file.studio).unwrap_or(false),
            access_log: flags.access_log.or(file.access_log).unwrap_or(false),
            drain_delay: flags
                .drain_delay
                .or(file.drain_delay.map(|delay| delay.0))
                .unwrap_or(Duration::from_secs(2)),
            purge_key: key(&flags.purge_key, &file.purge_key),
            editor_key: key(&flags.editor_key, &file.editor_key),
            sign_keys,
            project_id: file.project_id.as_ref().map(|id| id.0.clone()),
            cors_origin: Some(cors_origin).filter(|origin| !origin.is_empty()),
            limits: file.limits.resolve(workers),
            origins: BTreeMap::new(),
            routes: Vec::new(),
            presets: Presets::default(),
            hooks: file.hooks.iter().map(|(vendor, file)| (*vendor, hook(file))).collect(),
        })
    }
}

fn tls_settings(
    flags: &Flags,
    file: &File,
    document: &Document,
) -> Result<Option<Arc<rustls::ServerConfig>>, ConfigError> {
    let path = |flag: &Option<PathBuf>, file: &Option<Spanned<Text>>| {
        flag.clone().or_else(|| Some(document.directory().join(&file.as_ref()?.get_ref().0)))
    };
    let loaded = match (path(&flags.tls_cert, &file.tls_cert), path(&flags.tls_key, &file.tls_key))
    {
        (None, None) => return Ok(None),
        (Some(certificate), Some(key)) => tls::load(&certificate, &key),
        _ => Err("TLS needs both a certificate and a key".into()),
    };
    loaded.map(Some).map_err(|message| match file.tls_cert.as_ref().or(file.tls_key.as_ref()) {
        Some(value) if flags.tls_cert.is_none() => document.fault(value.span(), message),
        _ => ConfigError(message),
    })
}

fn redis_url(
    flags: &Flags,
    file: &File,
    document: &Document,
) -> Result<Option<Secret>, ConfigError> {
    const WRONG: &str = "the Redis URL is not valid; write it like redis://host:6379";
    let checked = |url: &str| redis::Client::open(url).ok().map(|_| Some(Secret::new(url)));
    match (flags.redis.as_deref().filter(|url| !url.is_empty()), &file.redis) {
        (Some(url), _) => checked(url).ok_or_else(|| ConfigError(WRONG.into())),
        (None, Some(url)) => {
            checked(&url.get_ref().0).ok_or_else(|| document.fault(url.span(), WRONG))
        }
        (None, None) => Ok(None),
    }
}
