//! From a request to whatever answers it.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use arc_swap::Guard;
use http::header::{ACCESS_CONTROL_ALLOW_ORIGIN, CONNECTION, HeaderValue, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;
use http::{Method, Request, StatusCode, Version};
use hyper::body::Incoming;

use super::Edge;
use crate::delivery::shortcut::Question;
use crate::delivery::site::Site;
use crate::delivery::{self, CacheStatus, Overtaken};
use crate::observe::access_log;
use crate::purge::{api, webhooks};
use crate::studio::{self, Studio};
use crate::url::query::{self, is_reserved};
use crate::wire::connection::{Service, Timeouts};
use crate::wire::failure::{Failure, require_read};
use crate::wire::reply::{self, Reply};
use crate::wire::sending::SendBudget;

const METRICS_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// The edge as one of its listeners presents it.
pub(super) struct Dispatcher {
    pub(super) edge: Arc<Edge>,
    /// The metrics listener.
    pub(super) internal: bool,
}

impl Service for Dispatcher {
    async fn respond(&self, request: Request<Incoming>, client: SocketAddr) -> Reply {
        match self.internal {
            true => respond_internally(&self.edge, request),
            false => respond(&self.edge, request, client).await,
        }
    }

    fn tls(&self) -> Option<Arc<rustls::ServerConfig>> {
        self.edge.site.load().config.tls.clone().filter(|_| !self.internal)
    }

    fn timeouts(&self) -> Timeouts {
        self.edge.site.load().config.limits.connection()
    }

    fn send_budget(&self) -> &Arc<SendBudget> {
        &self.edge.pipeline.admission.sending
    }
}

async fn respond(edge: &Edge, request: Request<Incoming>, client: SocketAddr) -> Reply {
    let (request, body) = request.into_parts();
    let site = edge.site.load();
    let entry = site.config.settings.access_log.then(|| {
        Box::new(access_log::Entry::begin(&request, query::redacted(&request.uri), client))
    });
    let question = Question::of(&request, &edge.pipeline, &site);
    let (mut reply, status) =
        match question.as_ref().and_then(|question| question.recall(&edge.pipeline)) {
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
    let origin = &site.config.settings.cors_origin;
    if !origin.is_empty() {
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
    match request.method {
        Method::GET | Method::HEAD => {}
        Method::OPTIONS => return Ok((delivery::preflight(&request.headers), None)),
        _ => return Err(Failure::wrong_method("GET, HEAD, OPTIONS")),
    }
    let (mut reply, status) = delivery::deliver(&edge.pipeline, site, request).await?;
    if let Some(Overtaken(tags)) = reply.extensions_mut().remove() {
        edge.purger.follow_up(tags);
    }
    Ok((reply, Some(status)))
}

async fn own_routes(
    edge: &Edge,
    site: &Site,
    request: &Parts,
    body: Incoming,
) -> Result<Reply, Failure> {
    let path = request.uri.path();
    if let Some(name) = path.strip_prefix("/_focalis/hooks/") {
        return webhooks::receive(&edge.purger, site, name, request, body).await;
    }
    if let Some(rest) = path.strip_prefix(studio::PATH).filter(|_| site.config.settings.studio) {
        let Edge { pipeline, purger, generated_editor_key: generated_key, .. } = edge;
        return studio::respond(
            &Studio { site, pipeline, purger, generated_key },
            rest,
            request,
            body,
        )
        .await;
    }
    match path {
        "/api/v1/invalidation" => api::single(&edge.purger, site, request, body).await,
        "/api/v1/batch-invalidation" => api::batch(&edge.purger, site, request, body).await,
        "/" if request.method == Method::HEAD => Ok(reply::ok()),
        "/" if site.config.settings.studio => require_read(request).map(|()| studio::redirect()),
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
fn respond_internally(edge: &Edge, request: Request<Incoming>) -> Reply {
    let (request, _) = request.into_parts();
    let answer = match request.uri.path() {
        "/metrics" | "/" => {
            require_read(&request).map(|()| reply::uncached(METRICS_TYPE, edge.measure()))
        }
        _ => probe(edge, &request),
    };
    answer.unwrap_or_else(Failure::into_reply)
}
