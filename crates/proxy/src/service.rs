//! From a request to whatever answers it.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use arc_swap::Guard;
use http::header::{ACCESS_CONTROL_ALLOW_ORIGIN, CONNECTION, HeaderValue, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;
use http::{Method, Request, StatusCode, Version};
use hyper::body::Incoming;

use crate::delivery::{self, CacheStatus};
use crate::edge::Edge;
use crate::failure::Failure;
use crate::repeat::Question;
use crate::reply::{self, Reply};
use crate::site::Site;
use crate::{access_log, hooks, metrics, purge, studio};

pub(crate) async fn respond(edge: &Edge, request: Request<Incoming>, client: SocketAddr) -> Reply {
    let (request, body) = request.into_parts();
    let site = edge.site.load();
    let entry =
        site.config.access_log.then(|| Box::new(access_log::Entry::begin(&request, client)));
    let question = Question::of(&request, edge, &site);
    let (mut reply, status) = match question.as_ref().and_then(|question| question.recall(edge)) {
        Some(reply) => (reply, Some(CacheStatus::Hit)),
        // Boxed, so that the shortcut does not carry the state of a whole request.
        None => Box::pin(answer(edge, Guard::into_inner(site), &request, body, question)).await,
    };
    // A client that is told to reconnect cannot send a request into a closing connection.
    if edge.draining.load(Ordering::Relaxed) && request.version < Version::HTTP_2 {
        reply.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    if request.method == Method::HEAD {
        *reply.body_mut() = Default::default();
    }
    let cache = status.map_or("none", CacheStatus::label);
    edge.metrics.count_request(reply.status().as_u16(), cache);
    if let Some(entry) = entry {
        entry.end(&mut reply, cache);
    }
    reply
}

async fn answer(
    edge: &Edge,
    site: Arc<Site>,
    request: &Parts,
    body: Incoming,
    question: Option<Question<'_>>,
) -> (Reply, Option<CacheStatus>) {
    let (mut reply, status) = dispatch(edge, &site, request, body)
        .await
        .unwrap_or_else(|failure| (failure.into_reply(), None));
    reply
        .headers_mut()
        .insert(X_CONTENT_TYPE_OPTIONS, const { HeaderValue::from_static("nosniff") });
    if let Some(origin) = &site.config.cors_origin {
        reply.headers_mut().insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
    }
    if let Some(question) = question {
        question.remember(&mut reply);
    }
    (reply, status)
}

async fn dispatch(
    edge: &Edge,
    site: &Site,
    request: &Parts,
    body: Incoming,
) -> Result<(Reply, Option<CacheStatus>), Failure> {
    let limit = site.config.limits.max_url_size;
    if request.uri.path_and_query().map_or(0, |target| target.as_str().len()) as u64 > limit {
        let message =
            format!("the URL is longer than the limit of {limit} bytes (limits.max_url_size)");
        return Err(Failure::new(StatusCode::URI_TOO_LONG, "url_too_long", message));
    }
    let path = request.uri.path();
    if path == "/" || is_reserved(path) {
        // Boxed, so that a hit does not carry the state of every other handler.
        return Ok((Box::pin(own_routes(edge, site, request, body)).await?, None));
    }
    require_read(request)?;
    let (reply, status) = delivery::deliver(edge, site, request).await?;
    Ok((reply, Some(status)))
}

pub(crate) fn is_reserved(path: &str) -> bool {
    path.starts_with("/_focalis/") || path.starts_with("/api/v1/")
}

async fn own_routes(
    edge: &Edge,
    site: &Site,
    request: &Parts,
    body: Incoming,
) -> Result<Reply, Failure> {
    let path = request.uri.path();
    if let Some(name) = path.strip_prefix("/_focalis/hooks/") {
        return hooks::receive(edge, site, name, request, body).await;
    }
    if let Some(rest) = path.strip_prefix(studio::PATH).filter(|_| site.config.studio) {
        return studio::respond(edge, site, rest, request, body).await;
    }
    match path {
        "/api/v1/invalidation" => purge::single(edge, site, request, body).await,
        "/api/v1/batch-invalidation" => purge::batch(edge, site, request, body).await,
        "/" if request.method == Method::HEAD => Ok(reply::ok()),
        "/" if site.config.studio => require_read(request).map(|()| studio::redirect()),
        _ => probe(edge, request),
    }
}

fn probe(edge: &Edge, request: &Parts) -> Result<Reply, Failure> {
    match request.uri.path() {
        "/_focalis/ready" if edge.draining.load(Ordering::Relaxed) => {
            Err(Failure::unavailable("draining", "the edge is shutting down"))
        }
        "/_focalis/ready" | "/_focalis/health" => require_read(request).map(|()| reply::ok()),
        _ => Err(Failure::not_found("there is nothing at this address")),
    }
}

/// The metrics listener. It answers the probes too, since it never needs TLS.
pub(crate) fn respond_internally(edge: &Edge, request: Request<Incoming>) -> Reply {
    let (request, _) = request.into_parts();
    let answer = match request.uri.path() {
        "/metrics" | "/" => require_read(&request).map(|()| metrics::scrape(edge)),
        _ => probe(edge, &request),
    };
    answer.unwrap_or_else(Failure::into_reply)
}

pub(crate) fn require_read(request: &Parts) -> Result<(), Failure> {
    matches!(request.method, Method::GET | Method::HEAD)
        .then_some(())
        .ok_or_else(|| Failure::wrong_method("GET, HEAD"))
}
