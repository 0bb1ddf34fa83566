//! The studio: its page, which is public, and its API, which needs the editor key.

mod api;
mod assets;
mod saving;

use http::StatusCode;
use http::header::{CONTENT_SECURITY_POLICY, HeaderValue, LOCATION, REFERRER_POLICY};
use http::request::Parts;
use hyper::body::Incoming;

use crate::delivery::Pipeline;
use crate::delivery::site::Site;
use crate::purge::Purger;
use crate::wire::failure::{Failure, require_read};
use crate::wire::reply::{self, Reply};
use crate::wire::secret::{self, Secret};

pub(crate) const PATH: &str = "/_focalis/studio";
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// The parts of an edge that the studio uses.
pub(crate) struct Studio<'a> {
    pub(crate) site: &'a Site,
    pub(crate) pipeline: &'a Pipeline,
    pub(crate) purger: &'a Purger,
    /// In force whenever the config has no editor key.
    pub(crate) generated_key: &'a Secret,
}

/// `rest` is the path after [`PATH`].
pub(crate) async fn respond(
    studio: &Studio<'_>,
    rest: &str,
    request: &Parts,
    body: Incoming,
) -> Result<Reply, Failure> {
    if let Some(call) = rest.strip_prefix("/api/") {
        let key = studio.site.config.settings.editor_key.as_ref().unwrap_or(studio.generated_key);
        if !key.matches(secret::offered(&request.headers, "x-editor-key").unwrap_or_default()) {
            return Err(Failure::unauthorized("the editor key is missing or wrong"));
        }
        return api::respond(studio, call, request, body).await;
    }
    require_read(request)?;
    let name = match rest {
        "" => Some("index.html"),
        "/" => return Ok(redirect()),
        _ => rest.strip_prefix('/'),
    };
    let asset = assets::ASSETS.iter().find(|(known, ..)| Some(*known) == name);
    let (_, content_type, text) =
        asset.ok_or_else(|| Failure::not_found("the studio has no such file"))?;
    let mut reply = reply::uncached(content_type, *text);
    reply.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    reply.headers_mut().insert(REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    Ok(reply)
}

pub(crate) fn redirect() -> Reply {
    let mut reply = reply::uncached("text/plain; charset=utf-8", PATH);
    *reply.status_mut() = StatusCode::FOUND;
    reply.headers_mut().insert(LOCATION, HeaderValue::from_static(PATH));
    reply
}
