//! The way to one CDN: what is pending for it, and the task that sends that.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use http::HeaderValue;
use http::header::RETRY_AFTER;
use parking_lot::Mutex;
use reqwest::Client;
use tokio::sync::Notify;
use tokio::time::{Instant, sleep_until, timeout};

use super::Cdn;
use super::pace::Pace;
use super::pending::Pending;
use crate::observe::metrics::CdnMetrics;
use crate::purge::order::Scoped;

const MOST_DUE: usize = 20_000;
const LONGEST_ANSWER: usize = 64 << 10;
/// How long a stop waits for the CDN.
const CLOSING_PATIENCE: Duration = Duration::from_secs(3);
const CLOSING_RETRY: Duration = Duration::from_millis(500);

pub(super) struct Line {
    pub(super) name: &'static str,
    /// A reload replaces it, and keeps what is pending.
    link: Mutex<Arc<Link>>,
    pending: Mutex<Pending>,
    being_sent: AtomicUsize,
    changed: Notify,
    metrics: CdnMetrics,
}

pub(super) struct Link {
    pub(super) cdn: Box<dyn Cdn>,
    pub(super) client: Client,
}

struct Failed {
    reason: String,
    retry_after: Option<HeaderValue>,
}

/// Puts its tags back unless the CDN has taken them, also when a stop cuts the call short.
struct Call<'a> {
    line: &'a Line,
    tags: Vec<Scoped>,
}

impl Drop for Call<'_> {
    fn drop(&mut self) {
        self.line.being_sent.store(0, Ordering::Relaxed);
        self.line.change(|pending, _| {
            pending.put_back(std::mem::take(&mut self.tags));
            false
        });
    }
}

impl Line {
    pub(super) fn new(name: &'static str, link: Link, metrics: CdnMetrics) -> Self {
        Self {
            name,
            link: Mutex::new(Arc::new(link)),
            pending: Mutex::default(),
            being_sent: AtomicUsize::new(0),
            changed: Notify::new(),
            metrics,
        }
    }

    pub(super) fn relink(&self, link: Link) {
        *self.link.lock() = Arc::new(link);
        self.changed.notify_one();
    }

    fn link(&self) -> Arc<Link> {
        self.link.lock().clone()
    }

    /// `change` is given the most tags that may be due, which is what a minute's calls carry, and
    /// says whether it has widened any.
    fn change(&self, change: impl FnOnce(&mut Pending, usize) -> bool) {
        let cdn = &self.link().cdn;
        let most = cdn.tags_per_call().saturating_mul(cdn.calls_per_minute()).min(MOST_DUE);
        let mut pending = self.pending.lock();
        self.metrics.widened.inc_by(change(&mut pending, most).into());
        self.metrics.pending.set((pending.len() + self.being_sent.load(Ordering::Relaxed)) as i64);
    }

    pub(super) fn add(&self, tags: &[Scoped], time: Instant) {
        self.change(|pending, most| pending.add(tags, time, most));
        self.changed.notify_one();
    }

    pub(super) async fn run(&self) {
        let mut pace = Pace::default();
        loop {
            let (link, now) = (self.link(), Instant::now());
            let per_minute = link.cdn.calls_per_minute();
            self.change(|pending, most| pending.ripen(Some(now), most));
            let (has_due, next_wave) = {
                let pending = self.pending.lock();
                (pending.has_due(), pending.next_wave())
            };
            let next_call = has_due.then(|| pace.next_call(per_minute).unwrap_or(now));
            if next_call.is_some_and(|time| time <= now) {
                pace.note_call(per_minute);
                match self.send(&link).await {
                    Ok(()) => pace.note_success(),
                    Err(Failed { reason, retry_after }) => {
                        let retry_in = pace.note_failure(retry_after.as_ref());
                        tracing::warn!(
                            cdn = self.name,
                            reason,
                            ?retry_in,
                            "a purge could not be forwarded"
                        );
                    }
                }
                continue;
            }
            let wake = next_call.into_iter().chain(next_wave).min();
            tokio::select! {
                () = self.changed.notified() => {}
                () = sleep_until(wake.unwrap_or(now)), if wake.is_some() => {}
            }
        }
    }

    async fn send(&self, link: &Link) -> Result<(), Failed> {
        let mut call =
            Call { line: self, tags: self.pending.lock().take(link.cdn.tags_per_call()) };
        self.being_sent.store(call.tags.len(), Ordering::Relaxed);
        let tags: Vec<_> = call.tags.iter().map(|scoped| scoped.tag.to_string()).collect();
        link.purge(&tags).await.inspect_err(|_| _ = self.metrics.failed.inc())?;
        self.metrics.sent.inc();
        call.tags.clear();
        Ok(())
    }

    /// Sends all that is left, widened to one call, or else logs it. [`Self::run`] must have ended.
    pub(super) async fn close(&self) {
        let link = self.link();
        self.change(|pending, _| pending.ripen(None, link.cdn.tags_per_call()));
        let sending = async {
            while self.pending.lock().has_due() {
                match self.send(&link).await {
                    Ok(()) => {}
                    Err(Failed { retry_after: Some(_), .. }) => return,
                    Err(_) => tokio::time::sleep(CLOSING_RETRY).await,
                }
            }
        };
        drop(timeout(CLOSING_PATIENCE, sending).await);
        let left = self.pending.lock().take(usize::MAX);
        self.metrics.pending.set(0);
        if !left.is_empty() {
            let tags: Vec<_> = left.iter().map(|scoped| scoped.tag.to_string()).collect();
            tracing::error!(
                cdn = self.name,
                tags = tags.join(" "),
                "pending purges were not forwarded; purge these tags at the CDN"
            );
        }
    }
}

impl Link {
    async fn purge(&self, tags: &[String]) -> Result<(), Failed> {
        let broken = |error: reqwest::Error| {
            let error = error.without_url();
            let causes =
                std::iter::successors(Some(&error as &dyn Error), |cause| Error::source(*cause));
            let reason = causes.map(ToString::to_string).collect::<Vec<_>>().join(": ");
            Failed { reason, retry_after: None }
        };
        let mut response = self.cdn.call(&self.client, tags).send().await.map_err(broken)?;
        let mut body = Vec::new();
        while body.len() < LONGEST_ANSWER
            && let Some(chunk) = response.chunk().await.map_err(broken)?
        {
            body.extend_from_slice(&chunk);
        }
        let (status, refusal) = (
            response.status(),
            self.cdn.refusal(&serde_json::from_slice(&body).unwrap_or_default()),
        );
        if status.is_success() && refusal.is_none() {
            return Ok(());
        }
        let refusal = refusal.map(|refusal| format!(", {refusal}")).unwrap_or_default();
        let retry_after = response.headers().get(RETRY_AFTER).cloned();
        Err(Failed { reason: format!("it answered {status}{refusal}"), retry_after })
    }
}
