use std::fmt::Debug;
use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use bytes::Bytes;
use focalis_proxy::{
    AvifEncoder, Config, ConfigError, Flags, LogFormat, Reloader, RenderError, Server, Stop,
    generate_key, parse_address, parse_avif_encoder, parse_duration, parse_size, render_bytes,
    write_samples,
};

use crate::yields;

implement!(ConfigError, RenderError: std::error::Error);
implement!(LogFormat, Stop: Debug + Copy + Eq);
implement!(LogFormat: Default + FromStr<Err = String>);
implement!(Config, Flags, Reloader: Clone);
implement!(Flags: Default);
implement!(Server);

const _: fn() -> String = generate_key;
const _: fn(&str) -> Result<SocketAddr, String> = parse_address;
const _: fn(&str) -> Result<focalis_core::AvifEncoder, String> = parse_avif_encoder;
const _: fn(&str) -> Result<Duration, String> = parse_duration;
const _: fn(&str) -> Result<u64, String> = parse_size;
const _: fn(Vec<u8>, &str, &str, &[u8], AvifEncoder) -> Result<Bytes, RenderError> = render_bytes;
const _: fn(&Path) -> io::Result<()> = write_samples;
const _: fn(&Flags) -> Result<Config, ConfigError> = Config::load;
const _: fn(&Config) -> Result<usize, ConfigError> = Config::check;
const _: fn(&Config) -> LogFormat = Config::log_format;
const _: fn(&Config, &str, Option<Duration>) -> Result<String, ConfigError> = Config::sign;
const _: fn(&Config) -> Vec<String> = Config::warnings;
const _: fn(&Reloader, &Flags) -> Result<(), ConfigError> = Reloader::reload;
const _: fn(&Server) -> String = Server::url;
const _: fn(&Server) -> Option<SocketAddr> = Server::metrics_address;
const _: fn(&Server) -> Option<String> = Server::studio_url;
const _: fn(&Server) -> Reloader = Server::reloader;

fn serving(config: Config, server: Server, stop: impl Future<Output = Stop> + Send) {
    yields::<Result<Server, ConfigError>>(Server::bind(config));
    yields::<()>(server.run(stop));
}

fields!(Flags {
    config: Option<PathBuf>,
    origin: Option<String>,
    listen: Option<SocketAddr>,
    purge_key: Option<String>,
    cache_size: Option<u64>,
    ttl: Option<Duration>,
    workers: Option<usize>,
    avif_encoder: Option<AvifEncoder>,
    refine: Option<bool>,
    studio: Option<bool>,
    editor_key: Option<String>,
    sign_keys: Vec<String>,
    redis: Option<String>,
    metrics_listen: Option<SocketAddr>,
    tls_cert: Option<PathBuf>,
    tls_key: Option<PathBuf>,
    log_format: Option<LogFormat>,
    access_log: Option<bool>,
    drain_delay: Option<Duration>,
});

const _: &[LogFormat] = &[LogFormat::Text, LogFormat::Json];
const _: &[Stop] = &[Stop::Drain, Stop::Promptly];
