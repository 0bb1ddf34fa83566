//! One client connection, from its handshake to its end.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use http::header::{CONNECTION, HeaderValue};
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Incoming};
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::{Instant, Interval, MissedTickBehavior};
use tokio_rustls::TlsAcceptor;

use super::activity::{Activity, Phase, Watched};
use super::reply::Reply;
use super::sending::SendBudget;

const TICK: Duration = Duration::from_secs(1);
const MAX_HEAD_BYTES: usize = 64 << 10;
const MAX_STREAMS: u32 = 128;

/// What a listener serves. It is asked for its settings each time, since a reload may change them.
pub(crate) trait Service: Send + Sync + 'static {
    fn respond(
        &self,
        request: http::Request<Incoming>,
        client: SocketAddr,
    ) -> impl Future<Output = Reply> + Send;

    fn tls(&self) -> Option<Arc<rustls::ServerConfig>>;

    fn timeouts(&self) -> Timeouts;

    fn send_budget(&self) -> &Arc<SendBudget>;
}

/// How long a connection may make no progress.
pub(crate) struct Timeouts {
    pub(crate) header: Duration,
    pub(crate) idle: Duration,
    pub(crate) send: Duration,
}

/// What one listener's connections share.
pub(super) struct Endpoint<S> {
    pub(super) service: S,
    /// The connection limit is reached, so connections that do nothing give way.
    pub(super) crowded: AtomicBool,
    pub(super) stopping: AtomicBool,
}

enum Verdict {
    /// Finish what is being sent, then close.
    Retire,
    Cut,
}

struct Watchdog<'a, S> {
    endpoint: &'a Endpoint<S>,
    activity: &'a Activity,
    ticks: Interval,
    phase: Phase,
    unmoved_for: Duration,
    retiring: bool,
}

impl<S: Service> Watchdog<'_, S> {
    async fn verdict(&mut self) -> Verdict {
        loop {
            tokio::select! {
                _ = self.ticks.tick() => {}
                () = self.activity.dismissal.notified() => {
                    match self.activity.has_served() && !self.activity.is_expelled() {
                        true => continue,
                        false => return Verdict::Cut,
                    }
                }
            }
            let (phase, progressed) = self.activity.look();
            self.unmoved_for = if progressed || phase != self.phase {
                Duration::ZERO
            } else {
                self.unmoved_for + TICK
            };
            self.phase = phase;
            if let Some(verdict) = self.judge() {
                self.retiring = true;
                return verdict;
            }
        }
    }

    fn judge(&self) -> Option<Verdict> {
        let timeouts = self.endpoint.service.timeouts();
        let (crowded, stopping) = (
            self.endpoint.crowded.load(Ordering::Relaxed),
            self.endpoint.stopping.load(Ordering::Relaxed),
        );
        let past = |limit: Duration| self.unmoved_for >= limit.max(TICK);
        let stalled = past(timeouts.send) || crowded && past(5 * TICK);
        match self.phase {
            Phase::Receiving
                if past(timeouts.header) || crowded && past(TICK) || stopping && past(2 * TICK) =>
            {
                Some(Verdict::Cut)
            }
            Phase::Sending if stalled => Some(Verdict::Cut),
            // An HTTP/2 client that never opens its window, or ignores the request to close.
            Phase::Idle if self.retiring => stalled.then_some(Verdict::Cut),
            Phase::Idle if past(timeouts.idle) || (crowded || stopping) && past(TICK) => {
                Some(Verdict::Retire)
            }
            // HTTP/1 is told in a header. HTTP/2 needs a GOAWAY, which loses no request.
            _ if stopping && !self.retiring && self.activity.is_multiplexed() => {
                Some(Verdict::Retire)
            }
            _ => None,
        }
    }
}

pub(super) async fn serve(
    endpoint: Arc<Endpoint<impl Service>>,
    stream: TcpStream,
    client: SocketAddr,
    activity: Arc<Activity>,
) {
    // Responses are written whole, so there is nothing to gain by waiting.
    let _ = stream.set_nodelay(true);
    let stream = Watched { stream, activity: activity.clone() };
    let mut ticks = tokio::time::interval_at(Instant::now() + TICK, TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut watchdog = Watchdog {
        endpoint: &endpoint,
        activity: &activity,
        ticks,
        phase: Phase::Receiving,
        unmoved_for: Duration::ZERO,
        retiring: false,
    };
    let Some(tls) = endpoint.service.tls() else {
        return speak(&endpoint, stream, client, &activity, watchdog).await;
    };
    let secured = tokio::select! {
        handshake = Box::pin(TlsAcceptor::from(tls).accept(stream)) => handshake,
        _ = watchdog.verdict() => return,
    };
    match secured {
        Ok(stream) => Box::pin(speak(&endpoint, stream, client, &activity, watchdog)).await,
        Err(error) => tracing::debug!(%error, "a TLS handshake failed"),
    }
}

async fn speak<S: Service>(
    endpoint: &Arc<Endpoint<S>>,
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    client: SocketAddr,
    activity: &Arc<Activity>,
    mut watchdog: Watchdog<'_, S>,
) {
    let service = service_fn(|request: http::Request<_>| {
        let multiplexed = request.version() == http::Version::HTTP_2;
        let (endpoint, in_flight) = (endpoint.clone(), activity.begin(multiplexed));
        async move {
            let mut reply = endpoint.service.respond(request, client).await;
            // Clients take turns, or those that are in would keep the others out for ever.
            if !multiplexed && endpoint.crowded.load(Ordering::Relaxed) {
                reply.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
            }
            if SendBudget::covers(reply.body().size_hint().lower(), multiplexed) {
                let Ok(body) = std::mem::take(reply.body_mut()).collect().await;
                let body =
                    endpoint.service.send_budget().follow(body.to_bytes(), in_flight.activity());
                *reply.body_mut() = Full::new(body);
            }
            drop(in_flight);
            Ok::<_, Infallible>(reply)
        }
    });
    let mut builder = auto::Builder::new(TokioExecutor::new());
    builder.http1().max_buf_size(MAX_HEAD_BYTES).header_read_timeout(None);
    builder.http2().max_concurrent_streams(MAX_STREAMS).max_header_list_size(MAX_HEAD_BYTES as u32);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));
    loop {
        tokio::select! {
            biased;
            _ = connection.as_mut() => return,
            verdict = watchdog.verdict() => match verdict {
                Verdict::Retire => connection.as_mut().graceful_shutdown(),
                Verdict::Cut => return,
            },
        }
    }
}
