//! Flags, environment and file in, checked plain data out. It starts nothing.

mod cdn;
mod ceiling;
mod file;
mod hooks;
mod kinds;
mod limits;
mod origins;
mod routes;
mod script;
mod settings;
mod values;
mod warnings;
mod watermarks;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use self::cdn::{Account, Cdns, CloudflareConfig};
pub(crate) use self::ceiling::{DISK_BACKLOG, PIXEL_BACKLOG, most_disk_entries};
use self::file::{Document, HookFile};
pub(crate) use self::hooks::{Hook, Vendor};
pub(crate) use self::limits::Limits;
pub(crate) use self::origins::{Location, OriginConfig};
pub(crate) use self::routes::RouteConfig;
pub(crate) use self::script::ScriptFile;
pub use self::settings::Flags;
use self::settings::{File, Settings};
pub(crate) use self::values::{BrowserTtl, SourceQuery};
pub use self::values::{LogFormat, parse_address, parse_avif_encoder, parse_duration, parse_size};
pub(crate) use self::watermarks::WatermarkConfig;
use crate::url::asked::{Asked, Layer};
use crate::url::dialect::{Presets, Rules};
use crate::url::signing;
use crate::wire::secret::Secret;
use crate::wire::tls;

/// What is wrong with the settings, and where.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(pub(crate) String);

/// Checked settings.
#[derive(Clone)]
pub struct Config {
    pub(crate) settings: Settings,
    pub(crate) tls: Option<Arc<rustls::ServerConfig>>,
    pub(crate) limits: Limits,
    pub(crate) container_memory: Option<u64>,
    pub(crate) origins: BTreeMap<String, OriginConfig>,
    pub(crate) routes: Vec<RouteConfig>,
    pub(crate) presets: Presets,
    pub(crate) hooks: BTreeMap<Vendor, Hook>,
    pub(crate) cdns: Cdns,
    pub(crate) watermarks: BTreeMap<String, WatermarkConfig>,
}

impl Config {
    /// Reads the config file, if the flags name one, and lays the flags over it.
    pub fn load(flags: &Flags) -> Result<Self, ConfigError> {
        let (document, file) =
            flags.config.as_deref().map(Document::read).transpose()?.unwrap_or_default();
        let settings = Settings::choose(flags, &file, &document)?;
        let hook = |hook: &HookFile| Hook {
            secret: Secret::new(&hook.secret.0),
            max_age: hook.max_age.map(|age| age.0),
        };
        let mut config = Self {
            tls: load_tls(&settings, flags, &file, &document)?,
            limits: file.limits.resolve(settings.workers),
            settings,
            container_memory: ceiling::container_memory(),
            origins: BTreeMap::new(),
            routes: Vec::new(),
            watermarks: BTreeMap::new(),
            presets: Presets::default(),
            hooks: file.hooks.iter().map(|(vendor, file)| (*vendor, hook(file))).collect(),
            cdns: Cdns::check(file.cdn, &document)?,
        };
        for (name, origin) in file.origins {
            config.origins.insert(name, OriginConfig::check(origin, &document)?);
        }
        if let Some(location) = config.settings.origin.clone() {
            config.origins.insert(routes::DEFAULT.into(), OriginConfig::plain(location));
        }
        for (name, watermark) in &file.watermarks {
            config
                .watermarks
                .insert(name.clone(), WatermarkConfig::check(watermark, &config, &document)?);
        }
        for (name, query) in &file.presets {
            document.check(query, |query| config.add_preset(name, query))?;
        }
        for route in file.routes {
            config.routes.push(RouteConfig::check(route, &config, &document)?);
        }
        if config.settings.origin.is_some()
            && config.routes.iter().all(|route| route.id != routes::DEFAULT)
        {
            config.routes.push(RouteConfig::catch_all(&config));
        }
        config.fit_into_container([
            flags.cache_size.is_some() || file.cache_size.is_some(),
            file.limits.download_memory.is_some(),
            file.limits.render_memory.is_some(),
            file.limits.send_memory.is_some(),
        ]);
        Ok(config)
    }

    fn add_preset(&mut self, name: &str, query: &str) -> Result<(), String> {
        let Asked { layers, .. } = self.presets.add(name, query, self.limits.max_output_side)?;
        layers.iter().try_for_each(|layer| match layer {
            Layer::Named(watermark) => self.watermark_named(watermark).map(drop),
            _ => Ok(()),
        })
    }

    pub fn log_format(&self) -> LogFormat {
        self.settings.log_format
    }

    /// Signs a URL or a path with the first sign key.
    pub fn sign(&self, url: &str, lifetime: Option<Duration>) -> Result<String, ConfigError> {
        let missing =
            || ConfigError("give a key with --sign-key, FOCALIS_SIGN_KEY or --config".into());
        signing::sign(url, self.settings.sign_keys.first().ok_or_else(missing)?, lifetime)
            .map_err(|error| ConfigError(error.to_string()))
    }

    pub(crate) fn url_rules<'a>(&'a self, route: &'a RouteConfig) -> Rules<'a> {
        Rules {
            dialect: route.dialect,
            presets: &self.presets,
            presets_only: route.presets_only,
            allow_original: route.allow_original,
            allow_text: route.allow_text || route.signed,
            top_size: self.limits.max_output_side,
            route_query: &route.query,
        }
    }
}

fn load_tls(
    settings: &Settings,
    flags: &Flags,
    file: &File,
    document: &Document,
) -> Result<Option<Arc<rustls::ServerConfig>>, ConfigError> {
    let loaded = match (&settings.tls_cert, &settings.tls_key) {
        (None, None) => return Ok(None),
        (Some(certificate), Some(key)) => tls::load(certificate, key),
        _ => Err("TLS needs both a certificate and a key".into()),
    };
    loaded.map(Some).map_err(|message| match file.tls_cert.as_ref().or(file.tls_key.as_ref()) {
        Some(value) if flags.tls_cert.is_none() => document.fault(value.span(), message),
        _ => ConfigError(message),
    })
}
