//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, Subcommand};
use focalis_proxy::{AvifEncoder, Flags, parse_avif_encoder, parse_duration};

/// An image CDN edge: focal-point crops, AVIF and WebP, its own cache and exact purging.
#[derive(Parser)]
#[command(name = "focalis", version)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run the edge. With no origin and no config, it serves sample pictures and the studio
    Serve(Box<Flags>),
    /// Transform a local file as the edge would
    Render(Render),
    /// Purge a running edge
    Purge(Purge),
    /// Print a signed URL
    Sign(Sign),
    /// Validate a config file, together with any flags of `serve`
    Check(Box<Flags>),
    /// Say what URLs would do, without fetching anything
    Explain(Box<Explain>),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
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
    /// A config file, for its presets, limits and watermarks
    #[arg(long, value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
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

#[derive(Args)]
pub(crate) struct Explain {
    /// URLs or paths. With -, sums up the URLs or the access log on standard input
    #[arg(required = true, value_name = "URL")]
    pub(crate) urls: Vec<String>,
    #[command(flatten)]
    pub(crate) flags: Flags,
}

fn edge_url(text: &str) -> Result<url::Url, &'static str> {
    let url = url::Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or("write it like http://127.0.0.1:8080")
}
