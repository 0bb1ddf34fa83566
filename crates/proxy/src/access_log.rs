//! One log line per request, with an id that the client gets too.

use std::net::SocketAddr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use http::request::Parts;
use http::{HeaderName, HeaderValue, Method};
use hyper::body::Body;

use crate::reply::{self, Reply};
use crate::{query, secret};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const LONGEST_TARGET: usize = 2048;

pub(crate) struct Entry {
    id: HeaderValue,
    client: SocketAddr,
    method: Method,
    target: String,
    began: Instant,
}

impl Entry {
    pub(crate) fn begin(request: &Parts, client: SocketAddr) -> Self {
        let is_tidy = |id: &&HeaderValue| {
            (1..=128).contains(&id.len())
                && id
                    .as_bytes()
                    .iter()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(byte))
        };
        let id = request.headers.get(REQUEST_ID).filter(is_tidy).cloned().unwrap_or_else(new_id);
        let mut target = request.uri.path().to_owned();
        target.extend(request.uri.query().map(|query| format!("?{}", redacted(query))));
        target.truncate(target.floor_char_boundary(LONGEST_TARGET));
        Self { id, client, method: request.method.clone(), target, began: Instant::now() }
    }

    pub(crate) fn end(self, reply: &mut Reply, cache: &'static str) {
        tracing::info!(
            target: "access",
            id = self.id.to_str().unwrap_or_default(),
            client = %self.client.ip(),
            method = %self.method,
            url = self.target,
            status = reply.status().as_u16(),
            bytes = reply.body().size_hint().lower(),
            cache,
            ms = self.began.elapsed().as_micros() as f64 / 1000.0,
            "request",
        );
        reply.headers_mut().insert(REQUEST_ID, self.id);
    }
}

fn new_id() -> HeaderValue {
    static PROCESS: LazyLock<String> = LazyLock::new(|| secret::generate_key()[..8].into());
    static COUNT: AtomicU64 = AtomicU64::new(0);
    reply::header_value(format!("{}-{:x}", *PROCESS, COUNT.fetch_add(1, Ordering::Relaxed)))
}

/// A signature opens a URL to whoever reads it, and keys get pasted into queries by mistake.
fn redacted(query: &str) -> String {
    let pairs = query.split('&').map(|pair| match query::pairs(pair).next() {
        Some((name, _))
            if name == "s"
                || ["sig", "key", "token", "secret"].iter().any(|word| name.contains(word)) =>
        {
            format!("{}=-", pair.split('=').next().unwrap_or_default())
        }
        _ => pair.to_owned(),
    });
    pairs.collect::<Vec<_>>().join("&")
}
