//! One loaded config: its origins connected and its routes ready. A reload swaps in a new one.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use focalis_origin::{
    DirectoryOrigin, FocalStore, HttpOrigin, HttpSettings, Intake, OAuth2, Origin, S3Origin,
    S3Settings,
};

use super::lifetimes::usual_cache_control;
use super::marks::Watermark;
use super::points::Points;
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
    pub(super) has_pre_request: bool,
    /// By name.
    pub(super) watermarks: BTreeMap<String, Watermark>,
    pub(crate) points: Option<Arc<Points>>,
}

impl Site {
    pub(crate) fn new(config: Config, gates: &Gates) -> Result<Self, ConfigError> {
        if config.routes.is_empty() {
            return Err(ConfigError(
                "nothing to serve: give --origin, or add a [[routes]] table to the config".into(),
            ));
        }
        let mut upstreams = Upstreams::new();
        for name in config.origins.keys() {
            upstreams.insert(name.clone(), Arc::new(Self::origin(name, &config, gates)?));
        }
        let routes = config.routes.iter().map(|route| ready(route, &upstreams, &config));
        let routes: Vec<_> = routes.collect::<Result<_, _>>().map_err(ConfigError)?;
        let mut watermarks = BTreeMap::new();
        for (name, watermark) in &config.watermarks {
            let own_route = || {
                ready(
                    &RouteConfig::for_watermark(name, &watermark.origin, &config),
                    &upstreams,
                    &config,
                )
            };
            watermarks.insert(
                name.clone(),
                Watermark::new(watermark, &routes, own_route).map_err(ConfigError)?,
            );
        }
        let points = config
            .settings
            .focal_store
            .as_ref()
            .map(|place| open_focal_store(place, &config, gates));
        let points =
            points.transpose().map_err(|why| ConfigError(format!("the focal store: {why}")))?;
        let has_pre_request = routes.iter().any(|route| route.hooks.pre_request.is_some());
        static LOADED: AtomicU64 = AtomicU64::new(0);
        Ok(Self {
            id: LOADED.fetch_add(1, Ordering::Relaxed),
            config,
            routes,
            has_pre_request,
            watermarks,
            points,
        })
    }

    pub(super) fn origin(
        name: &str,
        config: &Config,
        gates: &Gates,
    ) -> Result<Upstream, ConfigError> {
        let (settings, limits) = (&config.origins[name], &config.limits);
        let gate = gates.open(name, settings, config);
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
        Ok(Upstream {
            name: name.into(),
            location: settings.location.clone(),
            origin,
            gate,
            settle: settings.settle,
            fingerprint,
        })
    }

    pub(crate) fn route(&self, id: &str) -> Result<&Route, Failure> {
        let route = self.routes.iter().find(|route| route.config.id == id);
        route.ok_or_else(|| Failure::bad_parameter(format!("no route has the id {id:?}")))
    }
}

fn ready(config: &RouteConfig, upstreams: &Upstreams, whole: &Config) -> Result<Route, String> {
    let (upstream, hooks) =
        (upstreams[&config.origin].clone(), Hooks::load(config, upstreams, &whole.limits)?);
    // A script may lead to any origin.
    let all_origins =
        || upstreams.iter().map(|(name, it)| (name, &it.fingerprint)).collect::<Vec<_>>();
    let lookup = hooks.looks_up_sources().then(|| (&config.script, all_origins()));
    let RouteConfig { id, pattern, source, query, keys, ttl, fallback, .. } = config;
    let fallback = fallback.as_ref().map(|path| path.as_str());
    let treatment = fingerprint(&(
        config.min_ttl,
        config.max_ttl,
        config.pdf,
        lookup,
        &whole.settings.focal_store,
    ));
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
            Box::new(open_bucket(bucket, prefix, Some(config), intake)?)
        }
    })
}

/// What `config` does not say comes from the environment.
fn open_bucket(
    bucket: &str,
    prefix: &str,
    config: Option<&OriginConfig>,
    intake: Intake,
) -> Result<S3Origin, String> {
    let mut settings = S3Settings::default();
    (settings.bucket, settings.prefix) = (bucket.into(), prefix.into());
    if let Some(config) = config {
        (settings.endpoint, settings.region) = (config.endpoint.clone(), config.region.clone());
        settings.extra_roots = config.extra_roots.clone();
        settings.credentials =
            config.credentials.as_ref().map(|(id, secret)| (id.clone(), secret.expose().into()));
    }
    S3Origin::new(settings, intake).map_err(|error| error.detail().into())
}

/// A bucket that is also an origin is reached with that origin's settings.
fn open_focal_store(
    place: &Location,
    config: &Config,
    gates: &Gates,
) -> Result<Arc<Points>, String> {
    let intake = gates.intake(config);
    let store: Box<dyn FocalStore> = match place {
        Location::S3 { bucket, prefix } => {
            let is_same = |origin: &&OriginConfig| matches!(&origin.location, Location::S3 { bucket: other, .. } if other == bucket);
            Box::new(open_bucket(bucket, prefix, config.origins.values().find(is_same), intake)?)
        }
        Location::Directory(path) => {
            let opened =
                std::fs::create_dir_all(path).and_then(|()| DirectoryOrigin::new(path, intake));
            Box::new(opened.map_err(|error| format!("{} cannot be used: {error}", path.display()))?)
        }
        Location::Http(_) => return Err("it cannot be an HTTP address".into()),
    };
    Ok(Arc::new(Points::new(store)))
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
