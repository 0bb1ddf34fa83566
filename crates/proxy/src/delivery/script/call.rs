//! One call of `request`, with its fetches.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use focalis_origin::{Call, Error, Reply};
use http::{HeaderName, HeaderValue, StatusCode};
use serde_json::{Map, Value};
use tokio::task::JoinSet;

use super::{Reporter, Upstreams};
use crate::config::Limits;
use crate::delivery::route::Upstream;
use crate::work::admission::{Admission, Deadline};
use crate::work::scripts::{Fault, Fetch, Progress, Runner, Session, Settlement, Step};

const MOST_FETCHES: usize = 10;
/// It has to fit into the script's memory, and then be parsed there.
const LONGEST_REPLY: u64 = 4 << 20;

pub(in crate::delivery) struct Caller {
    pub(super) runner: Arc<Runner>,
    pub(super) reporter: Reporter,
    pub(super) upstreams: Upstreams,
    /// The route's.
    pub(super) own: Arc<Upstream>,
    pub(super) limits: Limits,
}

pub(super) struct Outcome {
    /// One for each source.
    pub(super) answers: Result<Vec<Value>, Fault>,
    /// An API failed or asked for a pause, so calling again would only add to its load.
    pub(super) met_trouble: bool,
}

impl Caller {
    pub(super) async fn call(
        &self,
        session: Session,
        sources: Vec<Value>,
        admission: &Arc<Admission>,
    ) -> Outcome {
        let (count, mut met_trouble) = (sources.len(), false);
        let talk =
            self.converse(session, Value::from(sources).to_string(), admission, &mut met_trouble);
        let Ok(result) = tokio::time::timeout(self.limits.download_timeout, talk).await else {
            let fault = Fault::new("its fetches took too long (limits.download_timeout)", "");
            return Outcome { answers: Err(fault), met_trouble: true };
        };
        let answers = result.and_then(|result| match serde_json::from_str(&result) {
            Ok(Value::Array(answers)) if answers.len() == count => Ok(answers),
            _ => Err(Fault::wrong_result(format!(
                "a list of {count} was expected, one for each source"
            ))),
        });
        Outcome { answers, met_trouble }
    }

    async fn converse(
        &self,
        mut session: Session,
        input: String,
        admission: &Arc<Admission>,
        met_trouble: &mut bool,
    ) -> Result<String, Fault> {
        let (mut step, mut running, mut begun) = (Step::Begin(input), JoinSet::new(), 0);
        // The download memory of the last reply, until the engine has its own copy.
        let mut _lease = None;
        loop {
            let fetches = match session.step(step).await? {
                Progress::Done(result) => return Ok(result),
                Progress::Waiting(fetches) => fetches,
            };
            (_lease, begun) = (None, begun + fetches.len());
            if begun > MOST_FETCHES {
                return Err(Fault::new("it passed its limit of 10 fetches", ""));
            }
            for fetch in fetches {
                running.spawn(self.fetch(fetch, admission.clone()));
            }
            let stuck = || Fault::wrong_result("a promise that nothing will settle");
            let (id, reply) = running.join_next().await.and_then(Result::ok).ok_or_else(stuck)?;
            let is_trouble = |status: StatusCode| {
                status.is_server_error() || matches!(status.as_u16(), 401 | 429)
            };
            *met_trouble |= reply
                .as_ref()
                .map_or_else(|refused| refused.is_trouble, |reply| is_trouble(reply.status));
            step = Step::Resume(match reply {
                Ok(Reply { status, headers, body, .. }) => {
                    let joined = |name| {
                        let lines = headers
                            .get_all(name)
                            .iter()
                            .map(|line| String::from_utf8_lossy(line.as_bytes()));
                        Value::from(lines.collect::<Vec<_>>().join(", "))
                    };
                    let headers: Map<_, _> =
                        headers.keys().map(|name| (name.to_string(), joined(name))).collect();
                    let text =
                        String::from_utf8_lossy(&body.bytes).trim_start_matches('\u{feff}').into();
                    _lease = Some(body.lease);
                    Settlement {
                        id,
                        status: status.as_u16(),
                        headers: Value::from(headers).to_string(),
                        body: text,
                    }
                }
                Err(refused) => {
                    Settlement { id, status: 0, headers: String::new(), body: refused.message }
                }
            });
        }
    }

    fn fetch(
        &self,
        fetch: Fetch,
        admission: Arc<Admission>,
    ) -> impl Future<Output = (u32, Result<Reply, Refused>)> + use<> {
        let (id, upstream) = (fetch.id, self.upstreams.get(&fetch.origin).cloned());
        let deadline = Deadline::from_now(&self.limits);
        let sending = async move {
            let upstream = upstream
                .ok_or_else(|| Refused::misuse(format!("there is no origin {:?}", fetch.origin)))?;
            let (call, own, in_line) = (call_of(fetch)?, upstream.clone(), AtomicBool::new(false));
            let calling = async move { own.origin.call(call).await };
            let answer = admission.fetch(&upstream.gate, true, &in_line, deadline, calling).await;
            let trouble = |message| Refused { message, is_trouble: true };
            answer.map_err(|failure| trouble(failure.to_string()))?.map_err(|error| match error {
                Error::TooLarge { .. } => Refused::misuse("the reply is longer than 4 MiB"),
                // Nothing was sent.
                Error::Failed { reason, detail } if detail.is_empty() => Refused::misuse(reason),
                error => trouble(error.to_string()),
            })
        };
        async move { (id, sending.await) }
    }
}

/// Why a fetch has no reply.
struct Refused {
    message: String,
    is_trouble: bool,
}

impl Refused {
    fn misuse(message: impl ToString) -> Self {
        Self { message: message.to_string(), is_trouble: false }
    }
}

fn call_of(Fetch { path, method, headers, body, .. }: Fetch) -> Result<Call, Refused> {
    let mut call = Call::get(path, LONGEST_REPLY);
    let method = method.to_ascii_uppercase();
    let is_known = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"].contains(&method.as_str());
    call.method = method
        .parse()
        .ok()
        .filter(|_| is_known)
        .ok_or_else(|| Refused::misuse("the method is not one that fetch takes"))?;
    if call.method.is_safe() && !body.is_empty() {
        return Err(Refused::misuse("GET and HEAD take no body"));
    }
    for (name, value) in headers {
        let header = HeaderName::try_from(&name).ok().zip(HeaderValue::try_from(value).ok());
        call.headers.extend([
            header.ok_or_else(|| Refused::misuse(format!("{name:?} is not a valid header")))?
        ]);
    }
    call.body = body.into();
    Ok(call)
}
