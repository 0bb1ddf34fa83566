//! What `request` is told of a source, and what it answers.

use std::sync::Arc;
use std::time::Duration;

use focalis_origin::{FocalPoint, SourcePath};
use serde::Deserialize;
use serde_json::{Value, json};
use url::Url;

use super::call::Caller;
use super::{checked_keys, object, read_object};
use crate::config::Location;
use crate::delivery::route::Upstream;
use crate::delivery::source::File;
use crate::url::pattern::Variables;
use crate::url::query::decode_path;
use crate::work::scripts::Fault;

/// Ten years.
const LONGEST_TTL: f64 = 315_360_000.0;

pub(in crate::delivery) struct Question {
    /// Where the route would look without the script.
    pub(in crate::delivery) file: File,
    pub(in crate::delivery) variables: Variables,
}

pub(in crate::delivery) struct Found {
    pub(in crate::delivery) file: File,
    pub(in crate::delivery) keys: Vec<String>,
    pub(in crate::delivery) focal: Option<FocalPoint>,
    pub(in crate::delivery) ttl: Option<Duration>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Returned {
    origin: Option<String>,
    source: Option<String>,
    keys: Option<Vec<String>>,
    focal: Option<FocalPoint>,
    ttl: Option<f64>,
}

impl Question {
    pub(super) fn to_json(&self) -> Value {
        json!({ "source": self.file.path.as_str(), "variables": object(&self.variables) })
    }

    /// `None` if there is no such source. `&&` gives `false` for that as readily as `null`.
    pub(super) fn read_answer(
        &self,
        answer: Value,
        caller: &Caller,
    ) -> Result<Option<Found>, Fault> {
        if matches!(answer, Value::Null | Value::Bool(false)) {
            return Ok(None);
        }
        let Returned { origin, source, keys, focal, ttl } = read_object(answer)?;
        let upstream = match origin {
            Some(name) => caller
                .upstreams
                .get(&name)
                .ok_or_else(|| Fault::wrong_result(format!("there is no origin {name:?}")))?,
            None => &caller.own,
        };
        let is_own = Arc::ptr_eq(upstream, &caller.own);
        let file = match source.as_deref().unwrap_or(self.file.path.as_str()) {
            same if is_own && same == self.file.path.as_str() => self.file.clone(),
            url if url.starts_with("//") || !url.starts_with('/') && url.contains("://") => {
                file_at(url, upstream)?
            }
            path => File {
                upstream: upstream.clone(),
                path: source_path(path)?,
                query: if is_own { self.file.query.clone() } else { Vec::new() },
                written: Default::default(),
            },
        };
        if focal.is_some_and(|FocalPoint { x, y }| FocalPoint::new(x, y).is_none()) {
            return Err(Fault::wrong_result("focal needs x and y from 0 to 1"));
        } else if ttl.is_some_and(|seconds| seconds < 0.0) {
            return Err(Fault::wrong_result("ttl is a number of seconds"));
        }
        let ttl = ttl.map(|seconds| Duration::from_secs_f64(seconds.min(LONGEST_TTL)));
        Ok(Some(Found { file, keys: checked_keys(keys)?, focal, ttl }))
    }
}

fn outside(detail: impl ToString) -> Fault {
    Fault::new("its source is not a file of its origin", detail)
}

pub(super) fn source_path(path: &str) -> Result<SourcePath, Fault> {
    SourcePath::new(path)
        .map_err(|why| outside(format!("{why}; a source is written like /folder/file.jpg")))
}

/// A URL only names a file of the origin. Its host is never asked for being named.
fn file_at(url: &str, upstream: &Arc<Upstream>) -> Result<File, Fault> {
    let elsewhere =
        || outside(format!("the URL is not below the base of the origin {:?}", upstream.name));
    let Location::Http(base) = &upstream.location else { return Err(elsewhere()) };
    let url = Url::options().base_url(Some(base)).parse(url).map_err(outside)?;
    let below = url.path().strip_prefix(base.path().trim_end_matches('/'));
    let below = below
        .filter(|below| url.origin() == base.origin() && below.starts_with('/'))
        .ok_or_else(elsewhere)?;
    Ok(File {
        upstream: upstream.clone(),
        path: source_path(&decode_path(below).map_err(outside)?)?,
        query: Vec::new(),
        written: (Some(below.into()), url.query().unwrap_or_default().into()),
    })
}
