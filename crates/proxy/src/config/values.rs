//! The kinds of value in a config file, each read after `${NAME}` is expanded.

use std::net::{SocketAddr, ToSocketAddrs};
use std::str::FromStr;
use std::time::Duration;

use focalis_core::AvifEncoder;
use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// Past this, adding a duration to the clock could overflow.
const LONGEST: Duration = Duration::from_secs(100 * 365 * 86_400);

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

/// Reads `512MiB`, `2GB` or a number of bytes.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let size = text.trim().parse::<bytesize::ByteSize>();
    size.map(|size| size.as_u64()).map_err(|_| format!("{text:?} is not a size such as \"512MiB\""))
}

/// Reads `30s`, `1h 30m` or a number of seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let seconds = text.trim().parse().map(Duration::from_secs);
    let duration = seconds.ok().or_else(|| humantime::parse_duration(text.trim()).ok());
    duration
        .filter(|&duration| duration <= LONGEST)
        .ok_or_else(|| format!("{text:?} is not a duration such as \"30s\""))
}

/// Expansion runs on parsed strings, so a value with quotes in it stays text and comments stay
/// comments. `$${` is a literal `${`.
fn expand(mut text: &str) -> Result<String, String> {
    let mut expanded = String::new();
    while let Some((before, after)) = text.split_once("${") {
        if let Some(before) = before.strip_suffix('$') {
            expanded = expanded + before + "${";
            text = after;
            continue;
        }
        let (name, rest) = after
            .split_once('}')
            .ok_or("a ${ is not closed; write $${ for the characters themselves")?;
        let value = std::env::var(name)
            .map_err(|_| format!("the environment variable {name} is not set"))?;
        expanded = expanded + before + &value;
        text = rest;
    }
    Ok(expanded + text)
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Text(pub(super) String);

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => expand(&text).map(Self).map_err(D::Error::custom),
            // serde's own message would repeat the value, which may be a secret.
            other => Err(D::Error::custom(format!(
                "expected text in quotes, found {}",
                other.type_str()
            ))),
        }
    }
}

/// A key or token. An empty one would let anybody in.
pub(super) struct Key(pub(super) String);

impl<'de> Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Secrets read from files tend to end in a newline, which no header could carry.
        match Text::deserialize(deserializer)?.0.trim() {
            "" => Err(D::Error::custom("a key or secret may not be empty")),
            key => Ok(Self(key.into())),
        }
    }
}

/// One key or a list of them.
#[derive(Default)]
pub(super) struct Keys(pub(super) Vec<Key>);

impl<'de> Deserialize<'de> for Keys {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let values = match toml::Value::deserialize(deserializer)? {
            toml::Value::Array(values) => values,
            value => vec![value],
        };
        let keys: Result<_, _> = values.into_iter().map(Key::deserialize).collect();
        keys.map(Self).map_err(|error| serde::de::Error::custom(error.message()))
    }
}

fn parsed<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    parse: fn(&str) -> Result<T, String>,
) -> Result<T, D::Error> {
    match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => expand(&text).and_then(|text| parse(&text)),
        toml::Value::Integer(number) => parse(&number.to_string()),
        other => {
            Err(format!("expected a whole number or text in quotes, found {}", other.type_str()))
        }
    }
    .map_err(D::Error::custom)
}

macro_rules! parsed_value {
    ($name:ident, $type:ty, $parse:expr) => {
        #[derive(Clone, Copy)]
        pub(super) struct $name(pub(super) $type);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                parsed(deserializer, $parse).map(Self)
            }
        }

        impl From<$name> for $type {
            fn from(value: $name) -> Self {
                value.0
            }
        }
    };
}

parsed_value!(Size, u64, parse_size);
parsed_value!(Time, Duration, parse_duration);
parsed_value!(Count, u32, |text| {
    text.trim()
        .parse()
        .ok()
        .filter(|&count| count > 0)
        .ok_or_else(|| format!("{text:?} is not a whole number above 0"))
});
parsed_value!(Address, SocketAddr, parse_address);
parsed_value!(Encoder, AvifEncoder, parse_avif_encoder);
parsed_value!(Logging, LogFormat, str::parse);

impl From<Count> for u64 {
    fn from(count: Count) -> Self {
        count.0.into()
    }
}

impl From<Count> for usize {
    fn from(count: Count) -> Self {
        count.0 as Self
    }
}

/// A route's `browser_ttl`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BrowserTtl {
    /// An hour, unless the origin says `no-cache`.
    Usual,
    Fixed(Duration),
    Origin,
}

impl<'de> Deserialize<'de> for BrowserTtl {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parsed(deserializer, |text| match text.trim() {
            "origin" => Ok(Self::Origin),
            _ => parse_duration(text).map(Self::Fixed).map_err(|error| error + ", or \"origin\""),
        })
    }
}

/// Which parameters of a source's own URL go to its origin.
#[derive(Clone, Hash)]
pub(crate) enum SourceQuery {
    All,
    Only(Vec<String>),
}

impl<'de> Deserialize<'de> for SourceQuery {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(word) if word == "all" => Ok(Self::All),
            list => Vec::deserialize(list)
                .map(Self::Only)
                .map_err(|_| D::Error::custom("source_query is \"all\" or a list of names")),
        }
    }
}
