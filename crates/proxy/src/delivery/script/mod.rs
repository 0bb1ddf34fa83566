//! Scripted routes: `preRequest` shapes a request, and `request` says where a source's file is.

mod batches;
mod call;
mod lookup;
mod pre_request;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Map, Value};

pub(super) use self::batches::Batches;
pub(super) use self::lookup::{Found, Question};
pub(crate) use self::pre_request::PreRequest;
use super::route::Upstream;
use crate::config::{Limits, RouteConfig};
use crate::observe::metrics::Metrics;
use crate::wire::failure::Failure;
use crate::work::scripts::{Fault, Hook, Runner};

/// By name.
pub(super) type Upstreams = BTreeMap<String, Arc<Upstream>>;

/// Both are `None` on a route without a script.
#[derive(Default)]
pub(crate) struct Hooks {
    pub(crate) pre_request: Option<PreRequest>,
    pub(super) request: Option<Arc<Batches>>,
}

impl Hooks {
    pub(super) fn load(
        route: &RouteConfig,
        upstreams: &Upstreams,
        limits: &Limits,
    ) -> Result<Self, String> {
        let Some(script) = &route.script else { return Ok(Self::default()) };
        let unfit = |why: &str| format!("route {}: the script {} {why}", route.id, script.name);
        let [pre_request, request] = Runner::for_hooks(script).map_err(|fault| {
            unfit(&format!("cannot be loaded, since {}: {}", fault.summary, fault.detail))
        })?;
        if pre_request.is_none() && request.is_none() {
            return Err(unfit("exports neither preRequest nor request"));
        }
        let reporter =
            |hook| Reporter { route: route.id.clone(), script: script.name.clone(), hook };
        let caller = |runner| call::Caller {
            runner,
            reporter: reporter(Hook::Request),
            upstreams: upstreams.clone(),
            own: upstreams[&route.origin].clone(),
            limits: limits.clone(),
        };
        Ok(Self {
            pre_request: pre_request
                .map(|runner| PreRequest::new(runner, reporter(Hook::PreRequest))),
            request: request
                .map(|runner| Arc::new(Batches::new(caller(runner), route.script_batch))),
        })
    }

    pub(crate) fn looks_up_sources(&self) -> bool {
        self.request.is_some()
    }
}

/// Tells the log what a client is not to know.
struct Reporter {
    route: String,
    script: String,
    hook: Hook,
}

impl Reporter {
    fn failure(&self, Fault { summary, detail }: Fault, metrics: &Metrics) -> Failure {
        let Self { route, script, hook } = self;
        metrics.script_failures.count(hook.name());
        tracing::warn!(route, script, hook = hook.name(), ?detail, "a script failed: {summary}");
        Failure::script_failed(summary)
    }
}

fn object<'a>(pairs: impl IntoIterator<Item = &'a (String, String)>) -> Map<String, Value> {
    pairs.into_iter().map(|(name, value)| (name.clone(), value.as_str().into())).collect()
}

/// serde would read a list as a struct too.
fn read_object<T: serde::de::DeserializeOwned>(value: Value) -> Result<T, Fault> {
    match value {
        Value::Object(_) => serde_json::from_value(value).map_err(Fault::wrong_result),
        _ => Err(Fault::wrong_result("an object was expected")),
    }
}

fn checked_keys(keys: Option<Vec<String>>) -> Result<Vec<String>, Fault> {
    let keys: Vec<_> = keys.iter().flatten().map(|key| key.trim().to_owned()).collect();
    match keys.len() <= 1000 && keys.iter().all(|key| key.len() <= 1024) {
        true => Ok(keys),
        false => Err(Fault::wrong_result("there may be 1000 keys, of 1024 bytes each")),
    }
}
