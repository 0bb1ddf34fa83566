//! The command line.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use clap::{ArgGroup, Args, Parser, Subcommand};
use focalis_proxy::{
    AvifEncoder, Flags, LogFormat, parse_address, parse_avif_encoder, parse_duration, parse_size,
};

/// An image CDN edge: focal-point crops, AVIF and WebP, an in-memory cache and exact purging.
#[derive(Parser)]
#[command(name = "focalis", version)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run the edge. With no origin and no config, it serves sample pictures and the studio
    Serve(Box<Serve>),
    /// Transform a local file as the edge would
    Render(Render),
    /// Purge a running edge
    Purge(Purge),
    /// Print a signed URL
    Sign(Sign),
    /// Validate a config file, together with any flags of `serve`
    Check(Box<Serve>),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub(crate) struct Serve {
    /// Serve every path from a directory, http(s)://BASE or s3://BUCKET/PREFIX
    #[arg(long, env = "FOCALIS_ORIGIN", hide_env_values = true)]
    origin: Option<String>,
    /// A TOML file with origins, routes and settings; flags beat it
    #[arg(long, env = "FOCALIS_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// The address to serve on; port 0 picks a free one [default: 127.0.0.1:8080]
    #[arg(long, env = "FOCALIS_LISTEN", value_name = "ADDR", value_parser = parse_address)]
    listen: Option<SocketAddr>,
    /// The key of the purge API; without one, purging is refused
    #[arg(long, env = "FOCALIS_PURGE_KEY", value_name = "KEY", hide_env_values = true)]
    purge_key: Option<String>,
    /// Memory for originals and variants together [default: 512MiB]
    #[arg(long, env = "FOCALIS_CACHE_SIZE", value_name = "SIZE", value_parser = parse_size)]
    cache_size: Option<u64>,
    /// How long a source is fresh if its origin does not say [default: 30s]
    #[arg(long, env = "FOCALIS_TTL", value_name = "DURATION", value_parser = parse_duration)]
    ttl: Option<Duration>,
    /// Render threads [default: one per core]
    #[arg(long, env = "FOCALIS_WORKERS", value_name = "N")]
    workers: Option<NonZeroUsize>,
    /// aom or ravif [default: aom; ravif in the portable build]
    #[arg(long, env = "FOCALIS_AVIF_ENCODER", value_name = "NAME", value_parser = parse_avif_encoder)]
    avif_encoder: Option<AvifEncoder>,
    /// Encode popular variants again, smaller, in idle time [default: true]
    #[arg(long, env = "FOCALIS_REFINE", value_name = "BOOL", num_args = 0..=1, default_missing_value = "true", value_parser = BoolishValueParser::new())]
    refine: Option<bool>,
    /// Serve the focal-point editor at /_focalis/studio
    #[arg(long, env = "FOCALIS_STUDIO", value_name = "BOOL", num_args = 0..=1, default_missing_value = "true", value_parser = BoolishValueParser::new())]
    studio: Option<bool>,
    /// The studio's key; without one, a key is generated and printed
    #[arg(long, env = "FOCALIS_EDITOR_KEY", value_name = "KEY", hide_env_values = true)]
    editor_key: Option<String>,
    /// A key for signed URLs; repeat it, or use commas, to rotate keys
    #[arg(
        long,
        env = "FOCALIS_SIGN_KEY",
        value_name = "KEY",
        hide_env_values = true,
        value_delimiter = ','
    )]
    sign_key: Vec<String>,
    /// Share purges with other nodes through this Redis or Valkey
    #[arg(long, env = "FOCALIS_REDIS", value_name = "URL", hide_env_values = true)]
    redis: Option<String>,
    /// Serve Prometheus metrics on this address
    #[arg(long, env = "FOCALIS_METRICS_LISTEN", value_name = "ADDR", value_parser = parse_address)]
    metrics_listen: Option<SocketAddr>,
    /// Serve TLS with this PEM certificate chain
    #[arg(long, env = "FOCALIS_TLS_CERT", value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(long, env = "FOCALIS_TLS_KEY", value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// text or json [default: text]
    #[arg(long, env = "FOCALIS_LOG_FORMAT", value_name = "FORMAT")]
    log_format: Option<LogFormat>,
    /// Log every request, with a request id
    #[arg(long, env = "FOCALIS_ACCESS_LOG", value_name = "BOOL", num_args = 0..=1, default_missing_value = "true", value_parser = BoolishValueParser::new())]
    access_log: Option<bool>,
    /// How long to serve on after SIGTERM while readiness fails [default: 2s]
    #[arg(long, env = "FOCALIS_DRAIN_DELAY", value_name = "DURATION", value_parser = parse_duration)]
    drain_delay: Option<Duration>,
}

impl Serve {
    pub(crate) fn into_flags(self) -> Flags {
        let mut flags = Flags::default();
        flags.origin = self.origin;
        flags.config = self.config;
        flags.listen = self.listen;
        flags.purge_key = self.purge_key;
        flags.cache_size = self.cache_size;
        flags.ttl = self.ttl;
        flags.workers = self.workers.map(usize::from);
        flags.avif_encoder = self.avif_encoder;
        flags.refine = self.refine;
        flags.studio = self.studio;
        flags.editor_key = self.editor_key;
        flags.sign_keys = self.sign_key;
        flags.redis = self.redis;
        flags.metrics_listen = self.metrics_listen;
        flags.tls_cert = self.tls_cert;
        flags.tls_key = self.tls_key;
        flags.log_format = self.log_format;
        flags.access_log = self.access_log;
        flags.drain_delay = self.drain_delay;
        flags
    }
}

#[derive(Args)]
pub(crate) struct Render {
    /// The picture to read
    pub(crate) source: PathBuf,
    /// Parameters as in a URL, such as 'width=400&height=300&fit=cover'
    #[arg(default_value = "")]
    pub(crate) query: String,
    /// The file to write; its extension is the format unless the query names one
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: PathBuf,
    /// aom or ravif
    #[arg(long, env = "FOCALIS_AVIF_ENCODER", value_name = "NAME", value_parser = parse_avif_encoder)]
    pub(crate) avif_encoder: Option<AvifEncoder>,
}

#[derive(Args)]
#[command(group = ArgGroup::new("selection").required(true).multiple(true))]
pub(crate) struct Purge {
    /// The edge, such as http://127.0.0.1:8080
    #[arg(long, value_name = "EDGE", value_parser = edge_url)]
    pub(crate) url: url::Url,
    /// The edge's purge key, or the route's
    #[arg(long, env = "FOCALIS_PURGE_KEY", value_name = "KEY", hide_env_values = true)]
    pub(crate) purge_key: Option<String>,
    /// Purge the sources with this surrogate key
    #[arg(long, group = "selection")]
    pub(crate) key: Vec<String>,
    /// Purge the source at this public path or URL
    #[arg(long, group = "selection")]
    pub(crate) path: Vec<String>,
    /// Purge the sources whose public path starts with this
    #[arg(long, group = "selection")]
    pub(crate) prefix: Vec<String>,
    /// Purge everything
    #[arg(long, group = "selection", conflicts_with_all = ["key", "path", "prefix"])]
    pub(crate) all: bool,
    /// Mark as stale rather than drop
    #[arg(long)]
    pub(crate) soft: bool,
    /// Purge only within the route with this id
    #[arg(long, value_name = "ID")]
    pub(crate) route: Option<String>,
}

#[derive(Args)]
pub(crate) struct Sign {
    /// A URL or a path, with its parameters
    pub(crate) url: String,
    /// How long the URL works, such as 1h [default: for ever]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) expires: Option<Duration>,
    /// The key to sign with; of several, the first
    #[arg(
        long,
        env = "FOCALIS_SIGN_KEY",
        value_name = "KEY",
        hide_env_values = true,
        value_delimiter = ','
    )]
    pub(crate) sign_key: Vec<String>,
    /// Take the key from this config file
    #[arg(long, env = "FOCALIS_CONFIG", value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
}

fn edge_url(text: &str) -> Result<url::Url, &'static str> {
    let url = url::Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or("write it like http://127.0.0.1:8080")
}
