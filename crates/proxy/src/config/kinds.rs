//! How each kind of setting gets its value from a flag or from the file.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use focalis_core::AvifEncoder;
use http::HeaderValue;
use serde::Deserialize;

use super::values::{Address, Count, Encoder, Key, Keys, Logging, Size, Text, Time};
use super::{Location, LogFormat};
use crate::wire::secret::Secret;

/// Implemented by the form that a setting has in the file.
pub(super) trait Kind {
    type Flag;
    type Value;

    /// `None` leaves it to the file.
    fn of_flag(flag: &Self::Flag) -> Result<Option<Self::Value>, String>;

    /// Relative paths start at `directory`.
    fn value(&self, directory: &Path) -> Result<Self::Value, String>;
}

/// Kinds whose flag already holds the value.
macro_rules! plain_kinds {
    ($($kind:ty => $value:ty, $get:expr;)*) => {$(
        impl Kind for $kind {
            type Flag = Option<$value>;
            type Value = $value;

            fn of_flag(flag: &Self::Flag) -> Result<Option<$value>, String> {
                Ok(flag.clone())
            }

            fn value(&self, directory: &Path) -> Result<$value, String> {
                let get: fn(&Self, &Path) -> $value = $get;
                Ok(get(self, directory))
            }
        }
    )*};
}

#[derive(Deserialize)]
pub(super) struct FilePath(Text);

plain_kinds! {
    bool => bool, |switch, _| *switch;
    Size => u64, |size, _| size.0;
    Time => Duration, |time, _| time.0;
    Count => usize, |count, _| count.0 as usize;
    Address => SocketAddr, |address, _| address.0;
    Encoder => AvifEncoder, |encoder, _| encoder.0;
    Logging => LogFormat, |format, _| format.0;
    Text => String, |text, _| text.0.clone();
    FilePath => PathBuf, |path, directory| directory.join(&path.0.0);
}

/// An environment variable that is set but empty is no key.
fn flag_key(key: &str) -> Option<Secret> {
    Some(key.trim()).filter(|key| !key.is_empty()).map(Secret::new)
}

impl Kind for Key {
    type Flag = Option<String>;
    type Value = Secret;

    fn of_flag(flag: &Self::Flag) -> Result<Option<Secret>, String> {
        Ok(flag.as_deref().and_then(flag_key))
    }

    fn value(&self, _: &Path) -> Result<Secret, String> {
        Ok(Secret::new(&self.0))
    }
}

impl Kind for Keys {
    type Flag = Vec<String>;
    type Value = Vec<Secret>;

    fn of_flag(flag: &Self::Flag) -> Result<Option<Vec<Secret>>, String> {
        let keys: Vec<_> = flag.iter().filter_map(|key| flag_key(key)).collect();
        match (flag.is_empty(), keys.is_empty()) {
            (true, _) => Ok(None),
            (false, true) => Err("the sign key is empty, which would leave URLs unsigned".into()),
            (false, false) => Ok(Some(keys)),
        }
    }

    fn value(&self, _: &Path) -> Result<Vec<Secret>, String> {
        Ok(self.0.iter().map(|key| Secret::new(&key.0)).collect())
    }
}

#[derive(Deserialize)]
pub(super) struct OriginUrl(Text);

impl Kind for OriginUrl {
    type Flag = Option<String>;
    type Value = Location;

    fn of_flag(flag: &Self::Flag) -> Result<Option<Location>, String> {
        flag.as_deref().map(|origin| Location::parse(origin, Path::new(""))).transpose()
    }

    fn value(&self, directory: &Path) -> Result<Location, String> {
        Location::parse(&self.0.0, directory)
    }
}

#[derive(Deserialize)]
pub(super) struct StoreUrl(Text);

impl StoreUrl {
    /// A directory need not exist yet.
    fn location(text: &str, directory: &Path) -> Result<Location, String> {
        match text.contains("://").then(|| Location::parse(text, directory)) {
            None if !text.is_empty() => Ok(Location::Directory(directory.join(text))),
            Some(Ok(bucket @ Location::S3 { .. })) => Ok(bucket),
            _ => Err("the focal store is a directory or s3://BUCKET/PREFIX".into()),
        }
    }
}

impl Kind for StoreUrl {
    type Flag = Option<String>;
    type Value = Location;

    fn of_flag(flag: &Self::Flag) -> Result<Option<Location>, String> {
        let given = flag.as_deref().filter(|text| !text.is_empty());
        given.map(|text| Self::location(text, Path::new(""))).transpose()
    }

    fn value(&self, directory: &Path) -> Result<Location, String> {
        Self::location(&self.0.0, directory)
    }
}

#[derive(Deserialize)]
pub(super) struct RedisUrl(Key);

impl RedisUrl {
    fn checked(url: &str) -> Result<Secret, String> {
        let wrong = |_| "the Redis URL is not valid; write it like redis://host:6379".into();
        redis::Client::open(url).map(|_| Secret::new(url)).map_err(wrong)
    }
}

impl Kind for RedisUrl {
    type Flag = Option<String>;
    type Value = Secret;

    fn of_flag(flag: &Self::Flag) -> Result<Option<Secret>, String> {
        flag.as_deref().filter(|url| !url.is_empty()).map(Self::checked).transpose()
    }

    fn value(&self, _: &Path) -> Result<Secret, String> {
        Self::checked(&self.0.0)
    }
}

#[derive(Deserialize)]
pub(super) struct Header(Text);

impl Kind for Header {
    type Flag = Option<HeaderValue>;
    type Value = HeaderValue;

    fn of_flag(flag: &Self::Flag) -> Result<Option<HeaderValue>, String> {
        Ok(flag.clone())
    }

    fn value(&self, _: &Path) -> Result<HeaderValue, String> {
        HeaderValue::from_str(&self.0.0).map_err(|error| error.to_string())
    }
}
