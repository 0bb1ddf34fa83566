//! The top-level settings. Each is declared once: its flag and variable, its key in the file, its
//! default, and whether a reload may change it.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use focalis_core::AvifEncoder;
use http::HeaderValue;
use serde::Deserialize;
use toml::Spanned;

use super::cdn::CdnFile;
use super::file::{Document, HookFile, OriginFile, RouteFile};
use super::kinds::{FilePath, Header, Kind, OriginUrl, RedisUrl, StoreUrl};
use super::limits::LimitsFile;
use super::values::{Address, Count, Encoder, Key, Keys, Logging, Size, Text, Time};
use super::watermarks::WatermarkFile;
use super::{
    ConfigError, Location, LogFormat, Vendor, parse_address, parse_avif_encoder, parse_duration,
    parse_size,
};
use crate::wire::secret::Secret;

/// Whether a setting that differs between two configs is one that a reload cannot change.
macro_rules! needs_restart {
    (reload, $old:expr, $new:expr) => {{
        let _ = (&$old, &$new);
        false
    }};
    (restart, $old:expr, $new:expr) => {
        $old != $new
    };
}
pub(super) use needs_restart;

/// A row is `key: flag's type as kind in the file => value's type = default, reload or restart;`.
/// Its doc comment is the flag's help.
macro_rules! settings {
    (
        $(
            $(#[doc = $help:literal])*
            #[arg($($flag:tt)*)]
            $(#[serde($($serde:tt)*)])?
            $key:ident: $holder:ident<$given:ty> as $kind:ty => $value:ty $(= $default:expr)?, $change:ident;
        )*
        @file_only
        $($plain:ident: $plain_kind:ty => $plain_value:ty $(= $plain_default:expr)?;)*
    ) => {
        /// The flags of `serve`. Each one that is set beats the config file.
        #[derive(Clone, Default, clap::Args)]
        #[command(about = None, long_about = None)]
        #[non_exhaustive]
        pub struct Flags {
            /// A TOML file with origins, routes and settings; flags beat it
            #[arg(long, env = "FOCALIS_CONFIG", value_name = "FILE")]
            pub config: Option<PathBuf>,
            $($(#[doc = $help])* #[arg($($flag)*)] pub $key: $holder<$given>,)*
        }

        /// The config file as it is written.
        #[derive(Deserialize, Default)]
        #[serde(deny_unknown_fields, default)]
        pub(super) struct File {
            $($(#[serde($($serde)*)])? pub(super) $key: Option<Spanned<$kind>>,)*
            $($plain: Option<Spanned<$plain_kind>>,)*
            pub(super) limits: LimitsFile,
            pub(super) origins: BTreeMap<String, Spanned<OriginFile>>,
            pub(super) routes: Vec<RouteFile>,
            pub(super) presets: BTreeMap<String, Spanned<Text>>,
            pub(super) hooks: BTreeMap<Vendor, HookFile>,
            pub(super) cdn: CdnFile,
            pub(super) watermarks: BTreeMap<String, WatermarkFile>,
        }

        #[derive(Clone)]
        pub(crate) struct Settings {
            $(pub(crate) $key: $value,)*
            $(pub(crate) $plain: $plain_value,)*
        }

        impl Settings {
            pub(super) fn choose(
                flags: &Flags,
                file: &File,
                document: &Document,
            ) -> Result<Self, ConfigError> {
                let mut settings = Self {
                    $($key: choose(&flags.$key, &file.$key, document)?$(.unwrap_or($default))?,)*
                    $($plain: choose(&None, &file.$plain, document)?$(.unwrap_or($plain_default))?,)*
                };
                settings.workers = settings.workers.max(1);
                Ok(settings)
            }

            pub(crate) fn changes_that_need_a_restart(&self, old: &Self) -> Vec<&'static str> {
                let keys = [$((stringify!($key), needs_restart!($change, old.$key, self.$key))),*];
                keys.into_iter().filter_map(|(key, changed)| changed.then_some(key)).collect()
            }
        }
    };
}

settings! {
    /// Serve every path from a directory, http(s)://BASE or s3://BUCKET/PREFIX
    #[arg(long, env = "FOCALIS_ORIGIN", hide_env_values = true)]
    origin: Option<String> as OriginUrl => Option<Location>, reload;

    /// The address to serve on; port 0 picks a free one [default: 127.0.0.1:8080]
    #[arg(long, env = "FOCALIS_LISTEN", value_name = "ADDR", value_parser = parse_address)]
    listen: Option<SocketAddr> as Address => SocketAddr = ([127, 0, 0, 1], 8080).into(), restart;

    /// The key of the purge API; without one, purging is refused
    #[arg(long, env = "FOCALIS_PURGE_KEY", value_name = "KEY", hide_env_values = true)]
    purge_key: Option<String> as Key => Option<Secret>, reload;

    /// Memory for variants, originals and decoded pixels together [default: 512MiB]
    #[arg(long, env = "FOCALIS_CACHE_SIZE", value_name = "SIZE", value_parser = parse_size)]
    cache_size: Option<u64> as Size => u64 = 512 << 20, restart;

    /// Keep originals and variants in this directory too, also across restarts
    #[arg(long, env = "FOCALIS_CACHE_DIR", value_name = "DIR")]
    cache_dir: Option<PathBuf> as FilePath => Option<PathBuf>, restart;

    /// The most that the cache directory may hold [default: 10GiB]
    #[arg(long, env = "FOCALIS_CACHE_DIR_SIZE", value_name = "SIZE", value_parser = parse_size)]
    cache_dir_size: Option<u64> as Size => u64 = 10 << 30, restart;

    /// How long a source is fresh if its origin does not say [default: 30s]
    #[arg(long, env = "FOCALIS_TTL", value_name = "DURATION", value_parser = parse_duration)]
    ttl: Option<Duration> as Time => Duration = Duration::from_secs(30), reload;

    /// Render threads [default: one per core]
    #[arg(long, env = "FOCALIS_WORKERS", value_name = "N", value_parser = parse_count)]
    workers: Option<usize> as Count => usize = cores(), restart;

    /// aom or ravif [default: aom; ravif in the portable build]
    #[arg(long, env = "FOCALIS_AVIF_ENCODER", value_name = "NAME", value_parser = parse_avif_encoder)]
    avif_encoder: Option<AvifEncoder> as Encoder => AvifEncoder = AvifEncoder::default(), restart;

    /// Encode popular variants again, smaller, in idle time [default: true]
    #[arg(long, env = "FOCALIS_REFINE", value_name = "BOOL", num_args = 0..=1,
        default_missing_value = "true", value_parser = BoolishValueParser::new())]
    refine: Option<bool> as bool => bool = true, reload;

    /// Draw PDFs on the route that --origin makes
    #[arg(long, env = "FOCALIS_PDF", value_name = "BOOL", num_args = 0..=1,
        default_missing_value = "true", value_parser = BoolishValueParser::new())]
    pdf: Option<bool> as bool => bool = false, reload;

    /// Serve the focal-point editor at /_focalis/studio
    #[arg(long, env = "FOCALIS_STUDIO", value_name = "BOOL", num_args = 0..=1,
        default_missing_value = "true", value_parser = BoolishValueParser::new())]
    studio: Option<bool> as bool => bool = false, reload;

    /// The studio's key; without one, a key is generated and printed
    #[arg(long, env = "FOCALIS_EDITOR_KEY", value_name = "KEY", hide_env_values = true)]
    editor_key: Option<String> as Key => Option<Secret>, reload;

    /// Keep the studio's points for origins that it cannot write in DIR or s3://BUCKET/PREFIX
    #[arg(long, env = "FOCALIS_FOCAL_STORE", value_name = "PLACE")]
    focal_store: Option<String> as StoreUrl => Option<Location>, reload;

    /// A key for signed URLs; repeat it, or use commas, to rotate keys
    #[arg(long = "sign-key", env = "FOCALIS_SIGN_KEY", value_name = "KEY", hide_env_values = true,
        value_delimiter = ',')]
    #[serde(alias = "sign_key")]
    sign_keys: Vec<String> as Keys => Vec<Secret> = Vec::new(), reload;

    /// Share purges with other nodes through this Redis or Valkey
    #[arg(long, env = "FOCALIS_REDIS", value_name = "URL", hide_env_values = true)]
    redis: Option<String> as RedisUrl => Option<Secret>, restart;

    /// Serve Prometheus metrics on this address
    #[arg(long, env = "FOCALIS_METRICS_LISTEN", value_name = "ADDR", value_parser = parse_address)]
    metrics_listen: Option<SocketAddr> as Address => Option<SocketAddr>, restart;

    /// Serve TLS with this PEM certificate chain
    #[arg(long, env = "FOCALIS_TLS_CERT", value_name = "FILE")]
    tls_cert: Option<PathBuf> as FilePath => Option<PathBuf>, reload;

    /// The certificate's PEM private key
    #[arg(long, env = "FOCALIS_TLS_KEY", value_name = "FILE")]
    tls_key: Option<PathBuf> as FilePath => Option<PathBuf>, reload;

    /// text or json [default: text]
    #[arg(long, env = "FOCALIS_LOG_FORMAT", value_name = "FORMAT")]
    log_format: Option<LogFormat> as Logging => LogFormat = LogFormat::Text, restart;

    /// Log every request, with a request id
    #[arg(long, env = "FOCALIS_ACCESS_LOG", value_name = "BOOL", num_args = 0..=1,
        default_missing_value = "true", value_parser = BoolishValueParser::new())]
    access_log: Option<bool> as bool => bool = false, reload;

    /// How long to serve on after SIGTERM while readiness fails [default: 2s]
    #[arg(long, env = "FOCALIS_DRAIN_DELAY", value_name = "DURATION", value_parser = parse_duration)]
    drain_delay: Option<Duration> as Time => Duration = Duration::from_secs(2), reload;

    @file_only
    project_id: Text => Option<String>;
    cors_origin: Header => HeaderValue = HeaderValue::from_static("*");
}

fn choose<K: Kind>(
    flag: &K::Flag,
    written: &Option<Spanned<K>>,
    document: &Document,
) -> Result<Option<K::Value>, ConfigError> {
    let from_file = |written: &Spanned<K>| {
        let value = written.get_ref().value(document.directory());
        value.map_err(|message| document.fault(written.span(), message))
    };
    match K::of_flag(flag).map_err(ConfigError)? {
        None => written.as_ref().map(from_file).transpose(),
        given => Ok(given),
    }
}

fn parse_count(text: &str) -> Result<usize, std::num::ParseIntError> {
    text.parse::<NonZeroUsize>().map(usize::from)
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
