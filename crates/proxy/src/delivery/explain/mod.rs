//! What a URL would do, without fetching anything.

mod query;

use http::HeaderMap;

use super::forced::{check_usable_as_mark, forced_for};
use super::request::{check_signature, parse};
use super::resolve::{resolve, resolve_mark};
use super::site::Site;
use crate::config::{Config, ConfigError};
use crate::url::query::{Reference, is_reserved};
use crate::url::signing;
use crate::wire::failure::Failure;
use crate::work::admission::Gates;

/// Reads URLs as an edge with one config would.
pub struct Explainer(Site);

/// What the edge would do with a URL that it serves.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// The route's id.
    pub route: String,
    /// The origin's name.
    pub origin: String,
    /// The path at the origin, with any query. A script may choose another.
    pub source: String,
    /// The same request in Focalis's own parameters.
    pub query: String,
    /// What the request also means, and those parameters cannot say.
    pub remarks: Vec<String>,
    /// What `Focalis-Unsupported` would name.
    pub unsupported: Vec<String>,
}

/// Why the edge would not serve a URL.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{status}: {message}")]
#[non_exhaustive]
pub struct Refusal {
    pub status: u16,
    pub message: String,
}

impl Explainer {
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        let gates = Gates::new(&config.limits);
        Site::new(config, &gates).map(Self)
    }

    /// `url` is a URL, whose host does not count, or a path. A signature that the access log has
    /// hidden is taken to be right.
    pub fn explain(&self, url: &str) -> Result<Explanation, Refusal> {
        self.read(url).map_err(|failure| Refusal {
            status: failure.status.as_u16(),
            message: failure.to_string(),
        })
    }

    fn read(&self, url: &str) -> Result<Explanation, Failure> {
        let (site, Reference { path, query, .. }) = (&self.0, Reference::split(url));
        if is_reserved(path) {
            return Err(Failure::not_found("this path is the service's own"));
        }
        let (target, options) = resolve(site, path, query)?;
        let (route, options) = (target.route, options.as_deref());
        let is_hidden = path.split('/').any(|segment| matches!(segment, "-" | "s-----"))
            || query.split('&').any(|pair| matches!(pair, "s=-" | "sig=-"));
        if !is_hidden {
            check_signature(site, route, options, path, query)?;
        }
        let asked = parse(site, route, options, &HeaderMap::new())?;
        asked.expires_at.map(signing::time_until).transpose()?;
        let place = target.first_place()?;
        let (written_path, written_query) = place.written();
        let mut own_query = form_urlencoded::Serializer::for_suffix(written_query.to_owned(), 0);
        let own_query = own_query.extend_pairs(place.query()).finish();
        let source = written_path.unwrap_or(place.source.as_str());
        let (query, mut remarks) = query::write(&asked);
        let forced = forced_for(site, &target, asked.transform.format)?;
        remarks.extend(forced.map(|name| format!("with the forced watermark {name}")));
        for source in asked.layers.iter().filter_map(query::mark_source) {
            check_usable_as_mark(site, &resolve_mark(site, route, source)?, route)?;
        }
        Ok(Explanation {
            route: route.config.id.clone(),
            origin: route.config.origin.clone(),
            source: format!("{source}{}{own_query}", if own_query.is_empty() { "" } else { "?" }),
            query,
            remarks,
            unsupported: asked.unsupported,
        })
    }
}
