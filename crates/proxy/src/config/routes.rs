//! The `[[routes]]` tables, checked.

use std::collections::BTreeMap;
use std::time::Duration;

use focalis_origin::{BadPath, SourcePath};

use super::file::{Document, Gamut, Kept, RouteFile};
use super::script::{LARGEST_BATCH, ScriptFile};
use super::{BrowserTtl, Config, ConfigError, SourceQuery};
use crate::url::accept::Modern;
use crate::url::dialect::Dialect;
use crate::url::pattern::{LOCALE, Pattern, Variables, is_name};
use crate::url::query::is_reserved;
use crate::url::template::Template;
use crate::wire::secret::Secret;

/// The id of the route, and the name of the origin, that `--origin` makes.
pub(super) const DEFAULT: &str = "default";

#[derive(Clone)]
pub(crate) struct RouteConfig {
    pub(crate) id: String,
    pub(crate) path: String,
    pub(crate) pattern: Pattern,
    pub(crate) origin: String,
    pub(crate) source: Option<Template>,
    pub(crate) query: Variables,
    pub(crate) locales: BTreeMap<String, Vec<String>>,
    pub(crate) keys: Vec<Template>,
    pub(crate) purge_key: Option<Secret>,
    pub(crate) ttl: Duration,
    pub(crate) min_ttl: Option<Duration>,
    pub(crate) max_ttl: Option<Duration>,
    pub(crate) browser_ttl: BrowserTtl,
    pub(crate) source_query: SourceQuery,
    /// Empty, or with a slash at its start and none at its end.
    pub(crate) base_path: String,
    pub(crate) cdn_ttl: Option<Duration>,
    pub(crate) fallback: Option<SourcePath>,
    pub(crate) dialect: Dialect,
    pub(crate) formats: Vec<Modern>,
    pub(crate) presets_only: bool,
    pub(crate) signed: bool,
    pub(crate) allow_original: bool,
    pub(crate) allow_text: bool,
    pub(crate) pdf: bool,
    pub(crate) script: Option<ScriptFile>,
    pub(crate) script_batch: usize,
    /// On every picture of the route.
    pub(crate) watermark: Option<String>,
    pub(crate) keep_copyright: bool,
    pub(crate) wide_gamut: bool,
    pub(crate) expose_keys: bool,
}

impl RouteConfig {
    /// The route that covers every path. The others start from its values.
    pub(super) fn catch_all(config: &Config) -> Self {
        Self {
            id: DEFAULT.into(),
            path: "/*path".into(),
            pattern: Pattern::everything("path"),
            origin: DEFAULT.into(),
            source: None,
            query: Vec::new(),
            locales: BTreeMap::new(),
            keys: Vec::new(),
            purge_key: None,
            ttl: config.settings.ttl,
            min_ttl: None,
            max_ttl: None,
            browser_ttl: BrowserTtl::Usual,
            source_query: SourceQuery::All,
            base_path: String::new(),
            cdn_ttl: None,
            fallback: None,
            dialect: Dialect::Uniform,
            formats: Dialect::Uniform.formats().into(),
            presets_only: false,
            signed: !config.settings.sign_keys.is_empty(),
            allow_original: true,
            allow_text: false,
            pdf: config.settings.pdf,
            script: None,
            script_batch: 1,
            watermark: None,
            keep_copyright: false,
            wide_gamut: false,
            expose_keys: false,
        }
    }

    /// `config` holds the origins, presets and keys, and the routes before this one.
    pub(super) fn check(
        file: RouteFile,
        config: &Config,
        document: &Document,
    ) -> Result<Self, ConfigError> {
        let defaults = Self::catch_all(config);
        let is_default = file.id.get_ref().0 == DEFAULT;
        let dialect = file.dialect.unwrap_or(defaults.dialect);
        let base_path = file
            .base_path
            .as_ref()
            .map(|path| document.check(path, base_path))
            .transpose()?
            .unwrap_or_default();
        let mut route = Self {
            id: document.check(&file.id, |id| {
                match config.routes.iter().any(|route| route.id == id) {
                    true => Err(format!("another route already has the id {id:?}")),
                    false if id.is_empty() => Err("the id is empty".into()),
                    false => Ok(id.to_owned()),
                }
            })?,
            path: file.path.get_ref().0.clone(),
            pattern: document.check(&file.path, |path| pattern_for(path, dialect, &base_path))?,
            base_path,
            origin: document.check(&file.origin, |name| config.origin_named(name))?,
            purge_key: file.purge_key.as_ref().map(|key| Secret::new(&key.0)),
            ttl: file.ttl.map_or(defaults.ttl, |ttl| ttl.0),
            min_ttl: file.min_ttl.as_ref().map(|ttl| ttl.get_ref().0),
            max_ttl: file.max_ttl.map(Into::into),
            browser_ttl: file.browser_ttl.unwrap_or(defaults.browser_ttl),
            source_query: file.source_query.clone().unwrap_or(SourceQuery::All),
            cdn_ttl: file.cdn_ttl.map(|ttl| ttl.0),
            fallback: file
                .fallback
                .as_ref()
                .map(|path| document.check(path, source_path))
                .transpose()?,
            dialect,
            formats: file.formats.clone().unwrap_or_else(|| dialect.formats().into()),
            signed: false,
            allow_original: file.allow_original.unwrap_or(true),
            allow_text: file.allow_text.unwrap_or(false),
            pdf: file.pdf.unwrap_or(is_default && defaults.pdf),
            watermark: (file.watermark.as_ref())
                .map(|name| {
                    document.check(name, |name| config.watermark_named(name).map(Into::into))
                })
                .transpose()?,
            keep_copyright: file.metadata == Some(Kept::Copyright),
            wide_gamut: file.gamut == Some(Gamut::P3),
            expose_keys: file.expose_keys.unwrap_or(false),
            ..defaults
        };
        if let Some((min, max)) = file.min_ttl.as_ref().zip(route.max_ttl)
            && min.get_ref().0 > max
        {
            return Err(document.fault(min.span(), "min_ttl is longer than max_ttl"));
        }
        route.ttl = route.bounded(route.ttl);
        route.check_variables(&file, document)?;
        route.check_script(&file, document)?;
        if let Some(signed) = file.signed.filter(|signed| *signed.get_ref()) {
            dialect
                .check_sign_keys(&config.settings.sign_keys)
                .map_err(|message| document.fault(signed.span(), message))?;
            route.signed = true;
        }
        if let Some(presets_only) = file.presets_only.filter(|only| *only.get_ref()) {
            if config.presets.is_empty() || dialect != Dialect::Uniform {
                return Err(document.fault(
                    presets_only.span(),
                    "presets_only needs [presets] and the uniform dialect",
                ));
            }
            route.presets_only = true;
        }
        Ok(route)
    }

    /// A route that no URL reaches, for a watermark that no other route covers.
    pub(crate) fn for_watermark(name: &str, origin: &str, config: &Config) -> Self {
        Self {
            id: format!("watermarks.{name}"),
            origin: origin.into(),
            pdf: false,
            ..Self::catch_all(config)
        }
    }

    /// The directory of the origin that all of this route's sources are below.
    pub(crate) fn source_directory(&self) -> String {
        self.source
            .as_ref()
            .map_or_else(|| self.pattern.fixed_directory(), Template::fixed_directory)
    }

    /// A lifetime within `min_ttl` and `max_ttl`.
    pub(crate) fn bounded(&self, lifetime: Duration) -> Duration {
        lifetime.max(self.min_ttl.unwrap_or_default()).min(self.max_ttl.unwrap_or(Duration::MAX))
    }

    fn check_script(&mut self, file: &RouteFile, document: &Document) -> Result<(), ConfigError> {
        let read = |name| document.check(name, |name| ScriptFile::read(name, document.directory()));
        self.script = file.script.as_ref().map(read).transpose()?;
        if let Some(batch) = &file.script_batch {
            self.script_batch = (*batch.get_ref()).into();
            if self.script.is_none() || self.script_batch > LARGEST_BATCH {
                let message =
                    format!("script_batch needs a script, and is at most {LARGEST_BATCH}");
                return Err(document.fault(batch.span(), message));
            }
        }
        Ok(())
    }

    fn check_variables(
        &mut self,
        file: &RouteFile,
        document: &Document,
    ) -> Result<(), ConfigError> {
        for (name, default) in &file.query {
            if !is_name(name) || self.has_variable(name) {
                return Err(document.fault(
                    default.span(),
                    format!("{name:?} is not a valid name, or is in path too"),
                ));
            }
            self.query.push((name.clone(), default.get_ref().0.clone()));
        }
        if let Some(source) = &file.source {
            self.source = Some(
                document.check(source, |source| source_path(source).and(self.template(source)))?,
            );
        }
        self.keys = file
            .keys
            .iter()
            .map(|key| document.check(key, |key| self.template(key)))
            .collect::<Result<_, _>>()?;
        if let Some(locales) = &file.locales {
            if !self.has_variable(LOCALE) {
                return Err(document
                    .fault(locales.span(), "locales needs :locale in path, or locale in query"));
            }
            for (locale, others) in locales.get_ref() {
                self.locales
                    .insert(locale.clone(), others.iter().map(|other| other.0.clone()).collect());
            }
        }
        Ok(())
    }

    pub(crate) fn has_variable(&self, name: &str) -> bool {
        self.pattern
            .names()
            .chain(self.query.iter().map(|(name, _)| name.as_str()))
            .any(|known| known == name)
    }

    fn template(&self, text: &str) -> Result<Template, String> {
        let template = Template::parse(text)?;
        if let Some(unknown) = template.names().find(|name| !self.has_variable(name)) {
            return Err(format!("{{{unknown}}} is not a variable of this route's path or query"));
        }
        Ok(template)
    }
}

fn base_path(text: &str) -> Result<String, &'static str> {
    let path = text.trim_end_matches('/');
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte);
    let is_valid = SourcePath::check(path).is_ok() && path.bytes().all(is_plain);
    match path.is_empty() || is_valid && !is_reserved(&format!("{path}/")) {
        true => Ok(path.into()),
        false => Err("base_path is written like /shop, and may not be one of the service's own"),
    }
}

pub(super) fn source_path(text: &str) -> Result<SourcePath, String> {
    match SourcePath::new(text) {
        Err(BadPath::NoFile) => Err("the path must start with / and end in a file's name".into()),
        checked => checked.map_err(|error| error.to_string()),
    }
}

/// A pattern is matched against the source that a URL names. Writing the dialect's own endpoint
/// there is natural too, and covers every source.
fn pattern_for(path: &str, dialect: Dialect, base_path: &str) -> Result<Pattern, String> {
    // Where the source is named inside the URL, /api/v1/ is the origin's.
    if is_reserved(path) && (dialect.uses_plain_paths() || !path.starts_with("/api/")) {
        return Err("/_focalis/ and /api/v1/ are the service's own".into());
    }
    let pattern = Pattern::parse(path)?;
    Ok(if dialect.is_endpoint(path.strip_prefix(base_path).unwrap_or(path)) {
        Pattern::everything(pattern.rest_name().unwrap_or("path"))
    } else {
        pattern
    })
}
