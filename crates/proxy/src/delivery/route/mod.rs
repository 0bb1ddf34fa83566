//! Routes: from a public path to a place in an origin.

mod keys;
mod target;

use std::sync::Arc;
use std::time::Duration;

use focalis_origin::{Origin, SourcePath};
use http::HeaderValue;

pub(crate) use self::keys::implied_keys;
pub(crate) use self::target::{Place, Scripted, Target};
use super::script::Hooks;
use crate::config::{Location, RouteConfig};
use crate::url::pattern::{self, LOCALE};
use crate::url::query;
use crate::work::admission::Gate;

/// A directory is asked again this often, so that changes show without a purge.
const DIRECTORY_TTL: Duration = Duration::from_secs(1);

/// A configured origin, ready for use.
pub(crate) struct Upstream {
    pub(crate) name: String,
    pub(crate) location: Location,
    pub(crate) origin: Box<dyn Origin>,
    pub(crate) gate: Gate,
    /// How long after a purge it may still send the old file.
    pub(crate) settle: Duration,
    /// Changes whenever the origin might answer differently, which retires all it has sent.
    pub(crate) fingerprint: String,
}

impl Upstream {
    pub(crate) fn is_local(&self) -> bool {
        matches!(self.location, Location::Directory(_))
    }
}

pub(crate) struct Route {
    pub(crate) config: RouteConfig,
    pub(crate) upstream: Arc<Upstream>,
    /// Changes whenever a path might lead elsewhere or be purged differently.
    pub(crate) fingerprint: String,
    /// Routes that read or keep a source differently do not share its record: by their bounds on its
    /// lifetime, by `pdf`, or by a `script` that looks it up.
    pub(crate) treatment: String,
    pub(crate) cache_control: HeaderValue,
    pub(crate) hooks: Hooks,
}

impl Route {
    /// How long a source is fresh if its origin does not say.
    pub(crate) fn ttl(&self) -> Duration {
        let is_cheap_to_ask = self.upstream.is_local() && !self.hooks.looks_up_sources();
        if is_cheap_to_ask { self.config.ttl.min(DIRECTORY_TTL) } else { self.config.ttl }
    }

    /// What decides, beside its path, which file a source is.
    pub(crate) fn script_input<'a>(
        &self,
        variables: &'a [(String, String)],
    ) -> &'a [(String, String)] {
        if self.hooks.looks_up_sources() { variables } else { &[] }
    }

    /// `path` is decoded and `query` is not.
    pub(crate) fn target(&self, path: &str, query: &str) -> Option<Target<'_>> {
        let mut variables = self.config.pattern.capture(path)?;
        variables.extend(self.config.query.iter().map(|(name, default)| {
            (name.clone(), query::last(query, name).map_or_else(|| default.clone(), Into::into))
        }));
        let target = Target {
            route: self,
            path: path.into(),
            variables,
            written_path: None,
            written_query: String::new(),
            scripted: Scripted::default(),
        };
        (self.config.locales.is_empty() || target.other_locales().is_some()).then_some(target)
    }

    /// The public path that leads to this path in the origin, if there is one.
    pub(crate) fn public_path(&self, source: &SourcePath) -> Option<String> {
        let RouteConfig { pattern, locales, .. } = &self.config;
        let path = match &self.config.source {
            None => source.to_string(),
            Some(template) => {
                let mut variables = template.guess(source.as_str(), pattern.rest_name())?;
                variables
                    .extend(locales.keys().next().map(|locale| (LOCALE.into(), locale.clone())));
                pattern.fill(|name| pattern::lookup(&variables, name))?
            }
        };
        let leads_back =
            self.target(&path, "")?.first_place().is_ok_and(|place| place.source == *source);
        leads_back.then_some(path)
    }
}
