//! One log line per request, with an id that the client gets too.

use std::net::SocketAddr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use http::request::Parts;
use http::{HeaderName, HeaderValue, Method, Response};
use hyper::body::Body;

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
    /// `target` is the path and query, with nothing secret left in them.
    pub(crate) fn begin(request: &Parts, mut target: String, client: SocketAddr) -> Self {
        let is_tidy = |id: &&HeaderValue| {
            (1..=128).contains(&id.len())
                && id
                    .as_bytes()
                    .iter()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(byte))
        };
        let id = request.headers.get(REQUEST_ID).filter(is_tidy).cloned().unwrap_or_else(new_id);
        target.truncate(target.floor_char_boundary(LONGEST_TARGET));
        Self { id, client, method: request.method.clone(), target, began: Instant::now() }
    }

    pub(crate) fn end(self, reply: &mut Response<impl Body>, cache: &'static str) {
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
    static PROCESS: LazyLock<u32> = LazyLock::new(|| getrandom::u32().unwrap_or_default());
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let id = format!("{:08x}-{:x}", *PROCESS, COUNT.fetch_add(1, Ordering::Relaxed));
    id.try_into().expect("hex digits make a valid header")
}
