//! A request that has found its route, and the places where its source may be.

use std::fmt::Write;

use focalis_cache::Identity;
use focalis_origin::SourcePath;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::keys::dialect_key;
use super::{Route, implied_keys};
use crate::config::{Location, SourceQuery};
use crate::url::dialect::{Dialect, public_id};
use crate::url::pattern::{LOCALE, Variables, lookup};
use crate::url::query;
use crate::wire::failure::Failure;

/// With all that is not ASCII, what a request line cannot hold.
const UNSENDABLE: &AsciiSet = &CONTROLS.add(b' ');

/// Where a file is looked for that is named by a public id, the likeliest first.
const EXTENSIONS: [&str; 10] =
    ["jpg", "png", "jpeg", "webp", "gif", "avif", "svg", "heic", "tiff", "pdf"];

pub(crate) struct Target<'a> {
    pub(crate) route: &'a Route,
    /// The public path, decoded.
    pub(crate) path: String,
    /// The path's variables, then the query's.
    pub(crate) variables: Variables,
    /// `None` where the page named the file just as the edge would.
    pub(super) written_path: Option<Written>,
    /// The parameters of the source's own URL that go to the origin.
    pub(super) written_query: String,
    pub(crate) scripted: Scripted,
}

pub(super) enum Written {
    Path(String),
    /// With an extension that names the result's format, and perhaps not the file's.
    PublicId,
}

/// What a route's `preRequest` has said of a target.
#[derive(Default)]
pub(crate) struct Scripted {
    /// In place of the route's `source`, at the place asked for.
    pub(crate) source: Option<SourcePath>,
    pub(crate) keys: Vec<String>,
}

/// One place to look for a target's source.
pub(crate) struct Place<'a> {
    target: &'a Target<'a>,
    pub(crate) source: SourcePath,
    kind: Kind,
}

enum Kind {
    Asked,
    /// In another locale, or with another extension.
    Other {
        path: String,
        variables: Variables,
    },
    Fallback,
}

impl<'a> Target<'a> {
    /// Takes on a source's own spelling, which means something to an HTTP origin only.
    pub(crate) fn written_as(mut self, path: Option<String>, query: &str) -> Self {
        let config = &self.route.config;
        if !matches!(self.route.upstream.location, Location::Http(_)) {
            return self;
        }
        let usual = self.first_place().map(|place| place.source.encoded()).ok();
        let path = path.map(|path| utf8_percent_encode(&path, UNSENDABLE).to_string());
        self.written_path = path.filter(|path| Some(path) != usual.as_ref()).map(Written::Path);
        let is_sent = |pair: &&str| {
            let name = query::raw_pairs(pair).next().unwrap_or_default().0;
            let is_variable =
                config.query.iter().any(|(known, _)| known.eq_ignore_ascii_case(&name));
            !is_variable
                && match &config.source_query {
                    SourceQuery::All => true,
                    SourceQuery::Only(names) => names.iter().any(|known| *known == name),
                }
        };
        let query = query.split('&').filter(is_sent).collect::<Vec<_>>().join("&");
        self.written_query = utf8_percent_encode(&query, UNSENDABLE).to_string();
        self
    }

    pub(crate) fn is_as_written(&self) -> bool {
        matches!(self.written_path, Some(Written::Path(_)))
    }

    /// Has a missing file looked for under [`Self::other_extensions`].
    pub(crate) fn into_public_id(self) -> Self {
        Self { written_path: Some(Written::PublicId), ..self }
    }

    pub(crate) fn is_public_id(&self) -> bool {
        matches!(self.written_path, Some(Written::PublicId))
    }

    pub(crate) fn other_extensions(&self) -> impl Iterator<Item = String> {
        let read = EXTENSIONS.iter().filter(|name| **name != "pdf" || self.route.config.pdf);
        read.map(|name| format!("{}.{name}", public_id(&self.path))).filter(|it| *it != self.path)
    }

    pub(super) fn other_locales(&self) -> Option<&'a Vec<String>> {
        self.route.config.locales.get(lookup(&self.variables, LOCALE)?)
    }

    pub(crate) fn first_place(&self) -> Result<Place<'_>, Failure> {
        let source = match &self.scripted.source {
            Some(source) => source.clone(),
            None => self.source_path(&self.path, &self.variables)?,
        };
        Ok(Place { target: self, source, kind: Kind::Asked })
    }

    /// The place asked for, the same under other extensions and in each fallback locale, then the
    /// fallback image.
    pub(crate) fn places(&self) -> impl Iterator<Item = Result<Place<'_>, Failure>> {
        let is_open = self.is_public_id() && self.scripted.source.is_none();
        let extensions = is_open.then(|| self.other_extensions()).into_iter().flatten();
        let extensions = extensions.filter_map(|path| self.place_at(path));
        let locales =
            self.other_locales().into_iter().flatten().map(|locale| self.place_in(locale));
        let fallback = self.route.config.fallback.iter();
        let fallback = fallback
            .map(|source| Ok(Place { target: self, source: source.clone(), kind: Kind::Fallback }));
        std::iter::once(self.first_place()).chain(extensions).chain(locales).chain(fallback)
    }

    /// `None` if the route does not cover the path.
    fn place_at(&self, path: String) -> Option<Result<Place<'_>, Failure>> {
        let mut variables = self.route.config.pattern.capture(&path)?;
        variables.extend_from_slice(&self.variables[variables.len()..]);
        let source = self.source_path(&path, &variables);
        Some(source.map(|source| Place {
            target: self,
            source,
            kind: Kind::Other { path, variables },
        }))
    }

    fn place_in(&self, locale: &str) -> Result<Place<'_>, Failure> {
        let mut variables = self.variables.clone();
        variables
            .iter_mut()
            .filter(|(name, _)| name == LOCALE)
            .for_each(|(_, value)| *value = locale.into());
        let path =
            self.route.config.pattern.fill(|name| lookup(&variables, name)).unwrap_or_default();
        let source = self.source_path(&path, &variables)?;
        Ok(Place { target: self, source, kind: Kind::Other { path, variables } })
    }

    fn source_path(&self, path: &str, variables: &Variables) -> Result<SourcePath, Failure> {
        let config = &self.route.config;
        let Some(template) = &config.source else { return Ok(SourcePath::new(path)?) };
        // A path's variables were split at slashes, but a query's could add segments.
        for name in template.names().filter(|&name| config.pattern.rest_name() != Some(name)) {
            if lookup(variables, name).is_some_and(|value| value.contains('/')) {
                return Err(Failure::bad_parameter(format!("{name} may not contain a slash")));
            }
        }
        Ok(SourcePath::new(template.expand(variables))?)
    }
}

impl Place<'_> {
    pub(crate) fn is_first(&self) -> bool {
        matches!(self.kind, Kind::Asked)
    }

    pub(crate) fn is_fallback(&self) -> bool {
        matches!(self.kind, Kind::Fallback)
    }

    /// Every set of variables that this place answers for.
    fn variable_sets(&self) -> impl Iterator<Item = &Variables> {
        let (asked, other) = match &self.kind {
            Kind::Asked => (Some(&self.target.variables), None),
            Kind::Other { variables, .. } => (Some(&self.target.variables), Some(variables)),
            Kind::Fallback => (None, None),
        };
        asked.into_iter().chain(other)
    }

    /// The variables of this place alone. A fallback image has none.
    pub(crate) fn variables(&self) -> &[(String, String)] {
        self.variable_sets().last().map_or(&[], Vec::as_slice)
    }

    /// What is sent to the origin as its query.
    pub(crate) fn query(&self) -> Variables {
        let defaults = &self.target.route.config.query;
        let mut query = match self.variable_sets().last() {
            Some(variables) => variables[variables.len() - defaults.len()..].to_vec(),
            None => defaults.clone(),
        };
        query.retain(|(_, value)| !value.is_empty());
        query
    }

    /// The path and the query that go to the origin as the page wrote them.
    pub(crate) fn written(&self) -> (Option<&str>, &str) {
        let Target { written_path, written_query, .. } = self.target;
        match (&self.kind, written_path) {
            (Kind::Asked, Some(Written::Path(path))) => (Some(path), written_query),
            (Kind::Asked | Kind::Other { .. }, _) => (None, written_query),
            (Kind::Fallback, _) => (None, ""),
        }
    }

    /// Determines everything in [`Place::identity`], and is far cheaper to make.
    pub(crate) fn view_name(&self) -> String {
        let Target { route, path, variables, .. } = self.target;
        let mut name = String::with_capacity(route.fingerprint.len() + path.len());
        name += &route.fingerprint;
        if self.is_fallback() {
            return name;
        }
        name += path;
        // A path holds no control character, and `{:?}` escapes those in a value.
        for (_, value) in &variables[variables.len() - route.config.query.len()..] {
            let _ = write!(name, "\n{value:?}");
        }
        if self.written() != (None, "") {
            let _ = write!(name, "\t{:?}", self.written());
        }
        let Scripted { source, keys } = &self.target.scripted;
        if source.is_some() || !keys.is_empty() {
            let _ = write!(name, "\x0b{:?}", (source.as_ref().map(SourcePath::as_str), keys));
        }
        if let Kind::Other { path: other, variables } = &self.kind {
            let _ = write!(name, "\r{:?}{other}", lookup(variables, LOCALE).unwrap_or_default());
        }
        // These give keys, and a reload may change a route's dialect and nothing else.
        if let dialect @ (Dialect::Cloudinary | Dialect::Contentful) = route.config.dialect {
            let _ = write!(name, "\x0c{dialect:?}");
        }
        name
    }

    /// The keys that the route's templates, its dialect and its script give.
    pub(crate) fn route_keys(&self) -> Vec<String> {
        let Target { route, path, .. } = self.target;
        let templates = &route.config.keys;
        let other_path = match &self.kind {
            Kind::Other { path: other, .. } if public_id(other) != public_id(path) => Some(other),
            _ => None,
        };
        let paths = Some(path).filter(|_| !self.is_fallback()).into_iter().chain(other_path);
        self.variable_sets()
            .flat_map(|variables| templates.iter().map(|key| key.expand(variables)))
            .chain(paths.filter_map(|path| dialect_key(route.config.dialect, path)))
            .chain(self.target.scripted.keys.iter().filter(|_| !self.is_fallback()).cloned())
            .collect()
    }

    pub(crate) fn identity(&self) -> Identity {
        let Target { route, path, .. } = self.target;
        let paths = match &self.kind {
            Kind::Asked => vec![path.clone()],
            Kind::Other { path: other, .. } => vec![path.clone(), other.clone()],
            Kind::Fallback => vec![self.source.to_string()],
        };
        let mut keys = self.route_keys();
        keys.extend(implied_keys(&route.upstream.location, &self.source));
        Identity {
            source: format!(
                "{}{}\n{:?}",
                route.upstream.fingerprint,
                self.source,
                (
                    self.query(),
                    self.written(),
                    &route.treatment,
                    route.script_input(self.variables())
                )
            ),
            route: route.config.id.clone(),
            paths,
            variables: self.variable_sets().flatten().cloned().collect(),
            keys,
        }
    }
}
