//! Running a route's script, away from the network threads. Knows no routes and no origins.
//!
//! Each hook of each script has threads of its own, so one that loops or waits holds up no other.

mod engine;

use std::sync::{Arc, mpsc};

use parking_lot::Mutex;
use serde::Deserialize;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use self::engine::Engine;
use super::thread;
use crate::config::ScriptFile;

/// Like a fetch: below hits, and above renders.
const NICENESS: i32 = 3;
/// The calls of one hook that compute at once, or that hold more than `LIGHT` while they wait.
const MOST_HEAVY_CALLS: usize = 2;
const LIGHT: usize = 1 << 20;
/// The calls of `request` that may be under way, most of them waiting for a fetch.
const MOST_CALLS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hook {
    PreRequest,
    Request,
}

impl Hook {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::PreRequest => "preRequest",
            Self::Request => "request",
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Fault {
    /// Fit for anybody to see.
    pub(crate) summary: &'static str,
    /// With the file and line, for the log only.
    pub(crate) detail: String,
}

impl Fault {
    pub(crate) fn new(summary: &'static str, detail: impl ToString) -> Self {
        Self { summary, detail: detail.to_string() }
    }

    pub(crate) fn wrong_result(detail: impl ToString) -> Self {
        Self::new("what it returned is not valid", detail)
    }

    fn lost(detail: impl ToString) -> Self {
        Self::new("its thread has ended", detail)
    }
}

pub(crate) enum Progress {
    /// With the result, in JSON.
    Done(String),
    /// With the fetches that it has begun since it last waited.
    Waiting(Vec<Fetch>),
}

#[derive(Deserialize)]
pub(crate) struct Fetch {
    pub(crate) id: u32,
    pub(crate) origin: String,
    pub(crate) path: String,
    pub(crate) method: String,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: String,
}

/// How a fetch ended.
pub(crate) struct Settlement {
    pub(crate) id: u32,
    /// 0 if there was no answer, and then `body` says why.
    pub(crate) status: u16,
    /// A JSON object.
    pub(crate) headers: String,
    pub(crate) body: String,
}

pub(crate) enum Step {
    /// With the hook's argument, in JSON.
    Begin(String),
    Resume(Settlement),
}

/// The answer says too whether the engine is heavy.
type Errand = (Step, oneshot::Sender<(Result<Progress, Fault>, bool)>);

/// The threads of one hook. They end when it is dropped.
pub(crate) struct Runner {
    script: ScriptFile,
    hook: Hook,
    calls: Arc<Semaphore>,
    heavy: Arc<Semaphore>,
    idle: Mutex<Vec<mpsc::Sender<Errand>>>,
}

/// One call's hold on a thread.
pub(crate) struct Session {
    runner: Arc<Runner>,
    /// `None` before the first step and after the last.
    thread: Option<mpsc::Sender<Errand>>,
    heavy: Option<OwnedSemaphorePermit>,
    _call: Option<OwnedSemaphorePermit>,
}

impl Runner {
    /// Compiles the script, and gives the runners of `preRequest` and `request` where it has them.
    pub(crate) fn for_hooks(script: &ScriptFile) -> Result<[Option<Arc<Self>>; 2], Fault> {
        let (own, (sender, answer)) = (script.clone(), mpsc::channel());
        let examine = move || {
            let engine = Engine::load(&own)?;
            Ok::<_, Fault>((engine.has(Hook::PreRequest)?, engine.has(Hook::Request)?))
        };
        thread::spawn("script", 0, move || drop(sender.send(examine()))).map_err(Fault::lost)?;
        let (pre_request, request) = answer.recv().map_err(Fault::lost)??;
        let hooks = [
            (pre_request, Hook::PreRequest, MOST_HEAVY_CALLS),
            (request, Hook::Request, MOST_CALLS),
        ];
        Ok(hooks.map(|(is_there, hook, calls)| {
            let [calls, heavy] =
                [calls, MOST_HEAVY_CALLS].map(|most| Arc::new(Semaphore::new(most)));
            is_there.then(|| {
                Arc::new(Self {
                    script: script.clone(),
                    hook,
                    calls,
                    heavy,
                    idle: Mutex::default(),
                })
            })
        }))
    }

    /// Waits for a turn.
    pub(crate) async fn session(self: &Arc<Self>) -> Session {
        let turn = self.calls.clone().acquire_owned().await.ok();
        Session { runner: self.clone(), thread: None, heavy: None, _call: turn }
    }

    fn thread(&self) -> Result<mpsc::Sender<Errand>, Fault> {
        if let Some(idle) = self.idle.lock().pop() {
            return Ok(idle);
        }
        let (script, hook, (sender, errands)) = (self.script.clone(), self.hook, mpsc::channel());
        thread::spawn("script", NICENESS, move || serve(&script, hook, errands))
            .map_err(Fault::lost)?;
        Ok(sender)
    }
}

impl Session {
    pub(crate) async fn step(&mut self, step: Step) -> Result<Progress, Fault> {
        if self.heavy.is_none() {
            self.heavy = self.runner.heavy.clone().acquire_owned().await.ok();
        }
        let thread = self.thread.take().map_or_else(|| self.runner.thread(), Ok)?;
        let (reply, answer) = oneshot::channel();
        thread.send((step, reply)).map_err(Fault::lost)?;
        let (progress, is_heavy) = answer.await.map_err(Fault::lost)?;
        self.heavy.take_if(|_| !is_heavy);
        match progress {
            Ok(Progress::Waiting(_)) => self.thread = Some(thread),
            _ => self.runner.idle.lock().push(thread),
        }
        progress
    }
}

/// An engine serves call after call, which spares each a start. One that has failed or grown is
/// replaced, so that no call inherits another's trouble.
fn serve(script: &ScriptFile, hook: Hook, errands: mpsc::Receiver<Errand>) {
    let mut kept = None;
    for (step, reply) in errands {
        let mut engine = kept.take().map_or_else(|| Engine::load(script), Ok);
        let progress =
            engine.as_mut().map_err(|fault| fault.clone()).and_then(|engine| match step {
                Step::Begin(input) => engine.begin(hook, &input),
                Step::Resume(settlement) => engine.advance(Some(settlement)),
            });
        let is_heavy = engine.as_ref().is_ok_and(|engine| engine.growth() > LIGHT);
        let is_waiting = matches!(progress, Ok(Progress::Waiting(_)));
        kept = engine.ok().filter(|_| is_waiting || progress.is_ok() && !is_heavy);
        drop(reply.send((progress, is_waiting && is_heavy)));
    }
}
