//! Gathering misses, so that they share a call of `request`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout_at};

use super::call::{Caller, Outcome};
use super::{Found, Question};
use crate::observe::metrics::Metrics;
use crate::wire::failure::Failure;
use crate::work::admission::Admission;
use crate::work::scripts::{Hook, Session};

/// A batch is sent when no miss has joined it for this long.
const PAUSE: Duration = Duration::from_millis(10);
const LONGEST_GATHERING: Duration = Duration::from_millis(50);

pub(in crate::delivery) struct Batches {
    caller: Arc<Caller>,
    size: usize,
    /// To the task that gathers, which starts with the first miss and ends with the config.
    queue: OnceLock<mpsc::UnboundedSender<Waiting>>,
}

struct Waiting {
    question: Question,
    in_line: Arc<AtomicBool>,
    answer: oneshot::Sender<Result<Option<Found>, Failure>>,
}

#[derive(Clone)]
struct Tools {
    caller: Arc<Caller>,
    admission: Arc<Admission>,
    metrics: Arc<Metrics>,
}

impl Batches {
    pub(super) fn new(caller: Caller, size: usize) -> Self {
        Self { caller: Arc::new(caller), size, queue: OnceLock::new() }
    }

    /// A script may ask any origin, and any may be the one that lags.
    pub(in crate::delivery) fn longest_settle(&self) -> Duration {
        self.caller.upstreams.values().map(|upstream| upstream.settle).max().unwrap_or_default()
    }

    /// `in_line` is set until its call begins, so its requests give up at their deadline.
    pub(in crate::delivery) async fn look_up(
        &self,
        question: Question,
        in_line: Arc<AtomicBool>,
        admission: &Arc<Admission>,
        metrics: &Arc<Metrics>,
    ) -> Result<Option<Found>, Failure> {
        let queue = self.queue.get_or_init(|| {
            let (queue, arrivals) = mpsc::unbounded_channel();
            let tools = Tools {
                caller: self.caller.clone(),
                admission: admission.clone(),
                metrics: metrics.clone(),
            };
            tokio::spawn(gather(arrivals, self.size, tools));
            queue
        });
        let (answer, answered) = oneshot::channel();
        in_line.store(true, Ordering::SeqCst);
        queue.send(Waiting { question, in_line, answer }).map_err(|_| Failure::internal())?;
        answered.await.map_err(|_| Failure::internal())?
    }
}

async fn gather(mut arrivals: mpsc::UnboundedReceiver<Waiting>, size: usize, tools: Tools) {
    while let Some(first) = arrivals.recv().await {
        let (mut batch, end) = (vec![first], Instant::now() + LONGEST_GATHERING);
        while batch.len() < size
            && let Ok(Some(next)) =
                timeout_at(end.min(Instant::now() + PAUSE), arrivals.recv()).await
        {
            batch.push(next);
        }
        let session = tools.caller.runner.session().await;
        // While it waited for its turn, some may have given up and others come.
        let all = batch.into_iter().chain(std::iter::from_fn(|| arrivals.try_recv().ok()));
        let batch: Vec<_> = all.filter(|waiting| !waiting.answer.is_closed()).take(size).collect();
        if !batch.is_empty() {
            tokio::spawn(tools.clone().answer(batch, session));
        }
    }
}

impl Tools {
    /// A call that fails by itself is made again for each half, so that one source which the script
    /// cannot handle costs the others nothing.
    async fn answer(self, batch: Vec<Waiting>, session: Session) {
        let (caller, metrics) = (&self.caller, &self.metrics);
        let (mut parts, mut first_session) = (vec![batch], Some(session));
        while let Some(mut part) = parts.pop() {
            let session = match first_session.take() {
                Some(session) => session,
                None => caller.runner.session().await,
            };
            part.iter().for_each(|waiting| waiting.in_line.store(false, Ordering::SeqCst));
            metrics.script_calls.count(Hook::Request.name());
            let (sources, began) =
                (part.iter().map(|waiting| waiting.question.to_json()).collect(), Instant::now());
            let Outcome { answers, met_trouble } =
                caller.call(session, sources, &self.admission).await;
            metrics.time_stage("script", began.elapsed());
            match answers {
                Ok(answers) => {
                    for (Waiting { question, answer, .. }, value) in part.into_iter().zip(answers) {
                        let found = question.read_answer(value, caller);
                        drop(
                            answer.send(
                                found.map_err(|fault| caller.reporter.failure(fault, metrics)),
                            ),
                        );
                    }
                }
                Err(_) if part.len() > 1 && !met_trouble => {
                    let second_half = part.split_off(part.len() / 2);
                    parts.extend([second_half, part]);
                }
                Err(fault) => {
                    let failure = caller.reporter.failure(fault, metrics);
                    part.into_iter()
                        .for_each(|waiting| drop(waiting.answer.send(Err(failure.clone()))));
                }
            }
        }
    }
}
