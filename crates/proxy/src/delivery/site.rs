//! One loaded config: its origins connected and its routes ready. A reload swaps in a new one.

use std::ffi::OsString;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use focalis_origin::{
    DirectoryOrigin, HttpOrigin, HttpSettings, Intake, OAuth2, Origin, S3Origin, S3Settings,
};

use super::lifetimes::usual_cache_control;
use super::route::{Route, Upstream};
use super::script::{Hooks, Upstreams};
use crate::config::{Config, ConfigError, Limits, Location, OriginConfig, RouteConfig};
use crate::wire::failure::Failure;
use crate::work::admission::Gates;

pub(crate) struct Site {
    /// Unique in the process.
    pub(crate) id: u64,
    pub(crate) config: Config,
    pub(crate) routes: Vec<Route>,
}

impl Site {
    pub(crate) fn new(config: Config, gates: &Gates) -> Result<Self, ConfigError> {
        if config.routes.is_empty() {
            return Err(ConfigError(
                "nothing to serve: give --origin, or add a [[routes]] table to the config".into(),
            ));
        }
        let limits = &config.limits;
        let mut upstreams = Upstreams::new();
        for (name, settings) in &config.origins {
            let gate = gates.open(name, settings, &config);
            let origin = connect(settings, limits, gate.intake.clone())
                .map_err(|why| ConfigError(format!("origin {name}: {why}")))?;
            // What was accepted or refused under other limits has to be looked at again.
            let fingerprint = fingerprint(&(
                OriginConfig {
                    max_requests: None,
                    settle: Duration::ZERO,
                    extra_roots: None,
                    ..settings.clone()
                },
                surroundings(&settings.location),
                (limits.max_pixels, limits.max_side, limits.max_frames),
                limits.max_source_size,
            ));
            let upstream = Upstream {
                name: name.clone(),
                location: settings.location.clone(),
                origin,
                gate,
                settle: settings.settle,
                fingerprint,
            };
            upstreams.insert(name.clone(), Arc::new(upstream));
        }
        let routes = config.routes.iter().map(|route| ready(route, &upstreams, limits));
        let routes = routes.collect::<Result<_, _>>().map_err(ConfigError)?;
        static LOADED: AtomicU64 = AtomicU64::new(0);
        Ok(Self { id: LOADED.fetch_add(1, Ordering::Relaxed), config, routes })
    }

    pub(crate) fn route(&self, id: &str) -> Result<&Route, Failure> {
        let route = self.routes.iter().find(|route| route.config.id == id);
        route.ok_or_else(|| Failure::bad_parameter(format!("no route has the id {id:?}")))
    }
}

fn ready(config: &RouteConfig, upstreams: &Upstreams, limits: &Limits) -> Result<Route, String> {
    let (upstream, hooks) =
        (upstreams[&config.origin].clone(), Hooks::load(config, upstreams, limits)?);
    // A script may lead to any origin.
    let all_origins =
        || upstreams.iter().map(|(name, it)| (name, &it.fingerprint)).collect::<Vec<_>>();
    let lookup = hooks.looks_up_sources().then(|| (&config.script, all_origins()));
    let RouteConfig { id, pattern, source, query, keys, ttl, fallback, .. } = config;
    let fallback = fallback.as_ref().map(|path| path.as_str());
    let treatment = fingerprint(&(config.min_ttl, config.max_ttl, config.pdf, lookup));
    Ok(Route {
        fingerprint: fingerprint(&(
            &upstream.fingerprint,
            id,
            pattern,
            source,
            query,
            keys,
            ttl,
            fallback,
            &treatment,
        )),
        treatment,
        cache_control: usual_cache_control(config.browser_ttl),
        config: config.clone(),
        upstream,
        hooks,
    })
}

fn connect(
    config: &OriginConfig,
    limits: &Limits,
    intake: Intake,
) -> Result<Box<dyn Origin>, String> {
    let explained = |error: focalis_origin::Error| error.detail().to_owned();
    Ok(match &config.location {
        Location::Directory(root) => {
            Box::new(DirectoryOrigin::new(root, intake).map_err(|error| error.to_string())?)
        }
        Location::Http(base) => {
            let mut settings = HttpSettings::new(base.clone());
            settings.headers.extend(config.headers.iter().cloned());
            settings.redirect_hosts = config.redirect_hosts.clone();
            settings.extra_roots = config.extra_roots.clone();
            settings.max_redirects = limits.max_redirects;
            settings.oauth2 = config.oauth2.clone().map(|oauth2| {
                OAuth2::new(
                    oauth2.token_url,
                    oauth2.client_id,
                    oauth2.client_secret.expose().into(),
                    oauth2.scope,
                )
            });
            Box::new(HttpOrigin::new(settings, intake).map_err(explained)?)
        }
        Location::S3 { bucket, prefix } => {
            let mut settings = S3Settings::default();
            (settings.bucket, settings.prefix) = (bucket.clone(), prefix.clone());
            (settings.endpoint, settings.region) = (config.endpoint.clone(), config.region.clone());
            settings.extra_roots = config.extra_roots.clone();
            settings.credentials = config
                .credentials
                .as_ref()
                .map(|(id, secret)| (id.clone(), secret.expose().into()));
            Box::new(S3Origin::new(settings, intake).map_err(explained)?)
        }
    })
}

/// What outside the config decides where an origin's location leads.
fn surroundings(location: &Location) -> Vec<Option<OsString>> {
    match location {
        Location::Directory(root) => vec![std::path::absolute(root).ok().map(Into::into)],
        Location::Http(_) => Vec::new(),
        Location::S3 { .. } => {
            ["AWS_ENDPOINT", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"].map(std::env::var_os).into()
        }
    }
}

/// Names sources on disk too. Should another build hash a value otherwise, that costs a fetch.
fn fingerprint(value: &impl Hash) -> String {
    struct Blake(blake3::Hasher);

    impl Hasher for Blake {
        fn write(&mut self, bytes: &[u8]) {
            self.0.update(bytes);
        }

        fn finish(&self) -> u64 {
            self.0.finalize().as_bytes().first_chunk().copied().map_or(0, u64::from_le_bytes)
        }
    }

    let mut hasher = Blake(blake3::Hasher::new());
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}
