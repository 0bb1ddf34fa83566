use std::collections::HashMap;
use std::convert::Infallible;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use bytes::Bytes;
use http::HeaderMap;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use tokio::io::AsyncReadExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::RwLock;

#[derive(Clone)]
pub(crate) struct Asset {
    status: u16,
    body: Bytes,
    headers: Vec<(&'static str, String)>,
}

impl Asset {
    pub(crate) fn new(body: impl Into<Bytes>) -> Self {
        Self { status: 200, body: body.into(), headers: Vec::new() }
    }

    pub(crate) fn status(status: u16) -> Self {
        Self { status, ..Self::new("") }
    }

    pub(crate) fn with(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Seen {
    pub(crate) target: String,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
}

type Rule = Box<dyn Fn(&Seen) -> Option<Asset> + Send>;

/// An HTTP origin with ETags, which records what it is asked.
#[derive(Default)]
pub(crate) struct Origin {
    pub(crate) url: String,
    /// Write-lock it to hold answers back after they are composed.
    pub(crate) gate: RwLock<()>,
    assets: Mutex<HashMap<String, Asset>>,
    rule: Mutex<Option<Rule>>,
    seen: Mutex<Vec<Seen>>,
}

async fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    (listener, url)
}

impl Origin {
    pub(crate) async fn start() -> Arc<Self> {
        let (listener, url) = listen().await;
        let origin = Arc::new(Self { url, ..Self::default() });
        let serving = origin.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let origin = serving.clone();
                let service =
                    hyper::service::service_fn(move |request| origin.clone().answer(request));
                tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), service));
            }
        });
        origin
    }

    /// A config that serves every path from this origin, after the top-level `settings`.
    pub(crate) fn config(&self, settings: &str) -> String {
        format!("origin = '{}'\n{settings}", self.url)
    }

    /// `path` is decoded.
    pub(crate) fn put(&self, path: &str, asset: Asset) {
        self.assets.lock().insert(path.into(), asset);
    }

    /// An answer that comes before the assets.
    pub(crate) fn rule(&self, rule: impl Fn(&Seen) -> Option<Asset> + Send + 'static) {
        *self.rule.lock() = Some(Box::new(rule));
    }

    pub(crate) fn seen(&self) -> Vec<Seen> {
        self.seen.lock().clone()
    }

    pub(crate) fn targets(&self) -> Vec<String> {
        self.seen().into_iter().map(|seen| seen.target).collect()
    }

    async fn answer(
        self: Arc<Self>,
        request: http::Request<Incoming>,
    ) -> Result<http::Response<Full<Bytes>>, Infallible> {
        let (request, body) = request.into_parts();
        let seen = Seen {
            target: request.uri.to_string(),
            headers: request.headers,
            body: body.collect().await.unwrap().to_bytes(),
        };
        let path = percent_encoding::percent_decode_str(request.uri.path()).decode_utf8_lossy();
        let ruled = self.rule.lock().as_ref().and_then(|rule| rule(&seen));
        let mut asset = ruled
            .or_else(|| self.assets.lock().get(path.as_ref()).cloned())
            .unwrap_or(Asset::status(404));
        let etag =
            format!("\"{}\"", BuildHasherDefault::<DefaultHasher>::default().hash_one(&asset.body));
        if asset.status == 200
            && seen.headers.get("if-none-match").is_some_and(|held| *held == etag)
        {
            (asset.status, asset.body) = (304, Bytes::new());
        }
        self.seen.lock().push(seen);
        drop(self.gate.read().await);
        let response = http::Response::builder().status(asset.status).header("etag", etag);
        let response = asset
            .headers
            .into_iter()
            .fold(response, |response, (name, value)| response.header(name, value));
        Ok(response.body(Full::new(asset.body)).unwrap())
    }
}

/// An origin that can break HTTP's rules. `answer` gets each connection's number and its socket.
pub(crate) async fn raw_origin<F>(answer: impl Fn(usize, TcpStream) -> F + Send + 'static) -> String
where
    F: Future<Output: Send> + Send + 'static,
{
    let (listener, url) = listen().await;
    tokio::spawn(async move {
        for number in 0.. {
            let (mut stream, _) = listener.accept().await.unwrap();
            let mut head = Vec::new();
            while !head.ends_with(b"\r\n\r\n") {
                head.push(stream.read_u8().await.unwrap());
            }
            tokio::spawn(answer(number, stream));
        }
    });
    url
}
