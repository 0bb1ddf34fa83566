//! Forwarding purges, as tags, to the CDNs in front.

mod cloudflare;
mod fastly;
mod line;
mod pace;
mod pending;

use std::sync::Arc;
use std::time::Duration;

use http::header::{ACCEPT, CONTENT_TYPE, HeaderValue};
use parking_lot::Mutex;
use reqwest::{Client, RequestBuilder};
use serde_json::Value;
use tokio::runtime::Handle;
use tokio::task::JoinSet;
use tokio::time::Instant;
use tokio_util::task::AbortOnDropHandle;

use self::cloudflare::Cloudflare;
use self::fastly::Fastly;
use self::line::{Line, Link};
use super::order::Scoped;
use crate::config::{Config, ConfigError};
use crate::observe::metrics::Metrics;

/// How long an answer that has left an edge may take to be stored in the CDN.
const IN_TRANSIT: Duration = Duration::from_secs(5);
const CALL_TIMEOUT: Duration = Duration::from_secs(10);

/// A CDN's API for purging by tag.
trait Cdn: Send + Sync {
    fn tags_per_call(&self) -> usize;

    fn calls_per_minute(&self) -> usize;

    /// The client sends it as JSON.
    fn call(&self, client: &Client, tags: &[String]) -> RequestBuilder;

    /// What an answer's body says went wrong, whatever its status.
    fn refusal(&self, _answer: &Value) -> Option<String> {
        None
    }
}

pub(crate) struct Forwarder {
    state: Mutex<State>,
    runtime: Handle,
    metrics: Arc<Metrics>,
}

#[derive(Default)]
struct State {
    lines: Vec<Running>,
    /// Each `settle` that an origin has.
    settling_times: Vec<Duration>,
}

struct Running {
    line: Arc<Line>,
    sending: AbortOnDropHandle<()>,
}

impl Running {
    async fn close(self) {
        self.sending.abort();
        drop(self.sending.await);
        self.line.close().await;
    }
}

impl Forwarder {
    pub(crate) fn new(metrics: Arc<Metrics>) -> Self {
        Self { state: Mutex::default(), runtime: Handle::current(), metrics }
    }

    pub(crate) fn configure(&self, config: &Config) -> Result<(), ConfigError> {
        let cdns: [(_, Option<Box<dyn Cdn>>); 2] = [
            ("fastly", config.cdns.fastly.clone().map(|it| Box::new(Fastly(it)) as _)),
            ("cloudflare", config.cdns.cloudflare.clone().map(|it| Box::new(Cloudflare(it)) as _)),
        ];
        let links = cdns.into_iter().filter_map(|(name, cdn)| Some((name, cdn?)));
        let links = links.map(|(name, cdn)| Ok((name, Link { cdn, client: client()? })));
        let links: Vec<_> = links.collect::<Result<_, ConfigError>>()?;
        let mut state = self.state.lock();
        let mut former = std::mem::take(&mut state.lines);
        for (name, link) in links {
            state.lines.push(match former.iter().position(|running| running.line.name == name) {
                Some(index) => {
                    former[index].line.relink(link);
                    former.remove(index)
                }
                None => self.start(Arc::new(Line::new(name, link, self.metrics.cdn(name)))),
            });
        }
        former.into_iter().for_each(|running| drop(self.runtime.spawn(running.close())));
        let mut times: Vec<_> = config.origins.values().map(|origin| origin.settle).collect();
        times.retain(|time| !time.is_zero());
        times.sort_unstable();
        times.dedup();
        state.settling_times = times;
        Ok(())
    }

    fn start(&self, line: Arc<Line>) -> Running {
        let own = line.clone();
        Running {
            line,
            sending: AbortOnDropHandle::new(self.runtime.spawn(async move { own.run().await })),
        }
    }

    pub(crate) fn names(&self) -> Vec<&'static str> {
        self.state.lock().lines.iter().map(|running| running.line.name).collect()
    }

    /// Now, again for the answers that were on their way, and again when each origin has settled.
    pub(crate) fn forward(&self, tags: &[Scoped]) {
        let (state, now) = (self.state.lock(), Instant::now());
        for Running { line, .. } in state.lines.iter().filter(|_| !tags.is_empty()) {
            for delay in [Duration::ZERO, IN_TRANSIT].iter().chain(&state.settling_times) {
                line.add(tags, now + *delay);
            }
        }
    }

    /// For an answer that is leaving now, and that these purges have overtaken.
    pub(crate) fn follow_up(&self, tags: &[Scoped]) {
        let time = Instant::now() + IN_TRANSIT;
        self.state.lock().lines.iter().for_each(|running| running.line.add(tags, time));
    }

    /// Sends what is pending, or logs it.
    pub(crate) async fn close(&self) {
        let lines = std::mem::take(&mut self.state.lock().lines);
        lines.into_iter().map(Running::close).collect::<JoinSet<_>>().join_all().await;
    }
}

fn client() -> Result<Client, ConfigError> {
    focalis_origin::install_tls_provider();
    let json = HeaderValue::from_static("application/json");
    Client::builder()
        .timeout(CALL_TIMEOUT)
        // A redirect would carry the token to wherever it leads.
        .redirect(reqwest::redirect::Policy::none())
        .user_agent(concat!("focalis/", env!("CARGO_PKG_VERSION")))
        .default_headers([(CONTENT_TYPE, json.clone()), (ACCEPT, json)].into_iter().collect())
        .build()
        .map_err(|error| ConfigError(format!("the client for the CDN could not be made: {error}")))
}
