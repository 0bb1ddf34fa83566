//! `preRequest`: what a script makes of a URL. It is a pure function, so its answers are kept.

use std::sync::Arc;

use focalis_origin::SourcePath;
use lru::LruCache;
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Reporter, checked_keys, object, read_object};
use crate::config::Config;
use crate::delivery::route::{Scripted, Target};
use crate::observe::metrics::Metrics;
use crate::url::parameters::is_read;
use crate::url::query;
use crate::wire::failure::Failure;
use crate::work::admission::Deadline;
use crate::work::scripts::{Fault, Hook, Progress, Runner, Step};

const MEMO_BYTES: usize = 8 << 20;
const ENTRY_OVERHEAD: usize = 256;

pub(crate) struct PreRequest {
    runner: Arc<Runner>,
    reporter: Reporter,
    memo: Mutex<Memo>,
}

struct Memo {
    /// By the hash of the script's input.
    verdicts: LruCache<[u8; 32], Arc<Verdict>>,
    bytes: usize,
}

#[derive(Default)]
pub(crate) struct Verdict {
    refusal: Option<Failure>,
    source: Option<SourcePath>,
    keys: Vec<String>,
    /// Focalis's own image parameters, as a query.
    pub(crate) params: String,
    weight: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Returned {
    status: Option<u16>,
    source: Option<String>,
    params: Option<Map<String, Value>>,
    keys: Option<Vec<String>>,
}

impl PreRequest {
    pub(super) fn new(runner: Arc<Runner>, reporter: Reporter) -> Self {
        Self {
            runner,
            reporter,
            memo: Mutex::new(Memo { verdicts: LruCache::unbounded(), bytes: 0 }),
        }
    }

    pub(crate) async fn judge(
        &self,
        target: &Target<'_>,
        query: &str,
        config: &Config,
        metrics: &Metrics,
    ) -> Result<Arc<Verdict>, Failure> {
        // A path holds no control character, and `query` holds every variable that it does not.
        let mut hasher = blake3::Hasher::new();
        let key = hasher
            .update(target.path.as_bytes())
            .update(b"\n")
            .update(query.as_bytes())
            .finalize()
            .into();
        if let Some(known) = self.memo.lock().verdicts.get(&key) {
            return Ok(known.clone());
        }
        // Boxed, so that a hit does not carry the state of a call.
        let verdict = Arc::new(Box::pin(self.call(target, query, config, metrics)).await?);
        let mut memo = self.memo.lock();
        if memo.verdicts.put(key, verdict.clone()).is_none() {
            memo.bytes += verdict.weight;
        }
        while memo.bytes > MEMO_BYTES
            && let Some((_, oldest)) = memo.verdicts.pop_lru()
        {
            memo.bytes = memo.bytes.saturating_sub(oldest.weight);
        }
        Ok(verdict)
    }

    async fn call(
        &self,
        target: &Target<'_>,
        query: &str,
        config: &Config,
        metrics: &Metrics,
    ) -> Result<Verdict, Failure> {
        let pairs: Vec<_> =
            query::raw_pairs(query).map(|(name, value)| (name.into(), value.into())).collect();
        let input = json!({ "path": target.path, "query": object(&pairs), "variables": object(&target.variables) });
        let mut session = Deadline::from_now(&config.limits).in_line(self.runner.session()).await?;
        metrics.script_calls.count(Hook::PreRequest.name());
        // A task of its own, so that a client that hangs up does not take the turn from under the script.
        let running =
            tokio::spawn(async move { session.step(Step::Begin(input.to_string())).await });
        let verdict = match running.await.map_err(|_| Failure::internal())? {
            Ok(Progress::Done(result)) => Verdict::read(&result),
            Ok(Progress::Waiting(_)) => {
                Err(Fault::wrong_result("a promise that nothing will settle"))
            }
            Err(fault) => Err(fault),
        };
        verdict.map_err(|fault| self.reporter.failure(fault, metrics))
    }
}

impl Verdict {
    fn read(result: &str) -> Result<Self, Fault> {
        let weight = ENTRY_OVERHEAD + 2 * result.len();
        let Returned { status, source, params, keys } =
            match serde_json::from_str(result).map_err(Fault::wrong_result)? {
                Value::Null => return Ok(Self { weight, ..Self::default() }),
                value => read_object(value)?,
            };
        let refusal = match status {
            None => None,
            Some(403) => {
                Some(Failure::forbidden("forbidden", "this route does not serve this URL"))
            }
            Some(404) => Some(Failure::no_such_image()),
            Some(_) => return Err(Fault::wrong_result("status is 403 or 404")),
        };
        let mut query = form_urlencoded::Serializer::new(String::new());
        for (name, value) in params.into_iter().flatten() {
            if name != "preset" && !is_read(&name) {
                return Err(Fault::wrong_result(format!("{name} is not an image parameter")));
            }
            match value {
                Value::Null => continue,
                Value::String(text) => query.append_pair(&name, &text),
                Value::Number(_) | Value::Bool(_) => query.append_pair(&name, &value.to_string()),
                _ => {
                    return Err(Fault::wrong_result(format!(
                        "{name} is not a string, a number or a boolean"
                    )));
                }
            };
        }
        let source = source.map(|path| super::lookup::source_path(&path)).transpose()?;
        Ok(Self { refusal, source, keys: checked_keys(keys)?, params: query.finish(), weight })
    }

    pub(crate) fn apply_to<'a>(&self, target: Target<'a>) -> Result<Target<'a>, Failure> {
        if let Some(refusal) = &self.refusal {
            return Err(refusal.clone());
        }
        // How the page spelt its own source says nothing of another.
        let mut target = if self.source.is_some() { target.written_as(None, "") } else { target };
        target.scripted = Scripted { source: self.source.clone(), keys: self.keys.clone() };
        Ok(target)
    }
}
