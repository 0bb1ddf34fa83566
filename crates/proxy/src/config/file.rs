//! The config file's tables as they are written. Spans let later checks name the line at fault.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;

use super::ConfigError;
use super::settings::File;
use super::values::{BrowserTtl, Count, Key, SourceQuery, Text, Time};
use crate::url::accept::Modern;
use crate::url::dialect::Dialect;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct OriginFile {
    pub(super) url: Spanned<Text>,
    #[serde(default)]
    pub(super) headers: BTreeMap<String, Spanned<Key>>,
    pub(super) oauth2: Option<OAuth2File>,
    #[serde(default)]
    pub(super) redirect_hosts: Vec<Spanned<Text>>,
    pub(super) ca_file: Option<Spanned<Text>>,
    pub(super) max_requests: Option<Count>,
    pub(super) settle: Option<Time>,
    pub(super) endpoint: Option<Spanned<Text>>,
    pub(super) region: Option<Text>,
    pub(super) access_key_id: Option<Key>,
    pub(super) secret_access_key: Option<Key>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct OAuth2File {
    pub(super) token_url: Spanned<Text>,
    pub(super) client_id: Text,
    pub(super) client_secret: Key,
    pub(super) scope: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RouteFile {
    pub(super) id: Spanned<Text>,
    pub(super) path: Spanned<Text>,
    pub(super) origin: Spanned<Text>,
    pub(super) source: Option<Spanned<Text>>,
    #[serde(default)]
    pub(super) query: BTreeMap<String, Spanned<Text>>,
    pub(super) locales: Option<Spanned<BTreeMap<String, Vec<Text>>>>,
    #[serde(default)]
    pub(super) keys: Vec<Spanned<Text>>,
    pub(super) purge_key: Option<Key>,
    pub(super) ttl: Option<Time>,
    pub(super) min_ttl: Option<Spanned<Time>>,
    pub(super) max_ttl: Option<Time>,
    pub(super) browser_ttl: Option<BrowserTtl>,
    pub(super) source_query: Option<SourceQuery>,
    pub(super) base_path: Option<Spanned<Text>>,
    pub(super) cdn_ttl: Option<Time>,
    pub(super) fallback: Option<Spanned<Text>>,
    pub(super) dialect: Option<Dialect>,
    pub(super) formats: Option<Vec<Modern>>,
    pub(super) presets_only: Option<Spanned<bool>>,
    pub(super) signed: Option<Spanned<bool>>,
    pub(super) allow_original: Option<bool>,
    pub(super) allow_text: Option<bool>,
    pub(super) pdf: Option<bool>,
    pub(super) script: Option<Spanned<Text>>,
    pub(super) script_batch: Option<Spanned<Count>>,
    pub(super) watermark: Option<Spanned<Text>>,
    pub(super) metadata: Option<Kept>,
    pub(super) gamut: Option<Gamut>,
    pub(super) expose_keys: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kept {
    None,
    Copyright,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Gamut {
    Srgb,
    P3,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct HookFile {
    pub(super) secret: Key,
    pub(super) max_age: Option<Time>,
}

/// The text that a [`File`] came from.
#[derive(Default)]
pub(super) struct Document {
    path: PathBuf,
    text: String,
}

impl Document {
    pub(super) fn read(path: &Path) -> Result<(Self, File), ConfigError> {
        let unreadable =
            |error: &dyn std::fmt::Display| ConfigError(format!("{}: {error}", path.display()));
        let bytes = std::fs::read(path).map_err(|error| unreadable(&error))?;
        let text = focalis_origin::decode_text(&bytes).map_err(|error| unreadable(&error))?;
        // TOML has no line that ends in a carriage return alone, so this changes no valid file.
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let document = Self { path: path.into(), text };
        // toml's own rendering quotes the line, which may hold a secret.
        let file = toml::from_str(&document.text).map_err(|error: toml::de::Error| {
            document.fault(error.span().unwrap_or_default(), error.message())
        })?;
        Ok((document, file))
    }

    pub(super) fn fault(&self, span: Range<usize>, message: impl std::fmt::Display) -> ConfigError {
        let line = 1 + self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
        ConfigError(format!("{}, line {line}: {message}", self.path.display()))
    }

    /// Runs a check on a value, and blames its line if that fails.
    pub(super) fn check<T, E: std::fmt::Display>(
        &self,
        value: &Spanned<Text>,
        check: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<T, ConfigError> {
        check(&value.get_ref().0).map_err(|message| self.fault(value.span(), message))
    }

    /// What relative paths in the file start from.
    pub(super) fn directory(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }
}
