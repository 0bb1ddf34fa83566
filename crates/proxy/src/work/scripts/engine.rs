//! One script, loaded into an engine of its own, within its limits. It stays on its thread.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use rquickjs::context::intrinsic;
use rquickjs::promise::PromiseState;
use rquickjs::{
    CaughtError, Context, Ctx, Function, Module, Object, Persistent, Promise, Runtime, Value,
};
use serde::Deserialize;

use super::{Fault, Fetch, Hook, Progress, Settlement};
use crate::config::ScriptFile;
use crate::work::thread::RunClock;

const MOST_MEMORY: usize = 16 << 20;
const MOST_CPU: Duration = Duration::from_millis(50);
const MOST_STACK: usize = 512 << 10;
const LONGEST_RESULT: usize = 1 << 20;
const HOST_NAME: &str = "focalis";

/// The language, and nothing that reaches outside it. `Eval` is what compiles modules.
type Intrinsics = (
    intrinsic::Date,
    intrinsic::Eval,
    intrinsic::RegExp,
    intrinsic::Json,
    intrinsic::Proxy,
    intrinsic::MapSet,
    intrinsic::TypedArrays,
    intrinsic::Promise,
);

/// Its values come before the context and the runtime, which must outlive them.
pub(super) struct Engine {
    host: Persistent<Object<'static>>,
    exports: Persistent<Object<'static>>,
    running: Option<Persistent<Promise<'static>>>,
    context: Context,
    runtime: Runtime,
    meter: Rc<Meter>,
    memory_at_rest: usize,
}

/// A call's CPU time, which does not run on while it waits for a fetch or for a core.
struct Meter {
    clock: RunClock,
    left: Cell<Duration>,
    /// By the wall, which is cheap to read and never behind, and by the clock.
    resumed: Cell<(Instant, Duration)>,
    is_spent: Cell<bool>,
}

impl Meter {
    fn used(&self) -> Duration {
        self.clock.now().saturating_sub(self.resumed.get().1)
    }

    fn has_run_out(&self) -> bool {
        let left = self.left.get();
        self.is_spent.set(
            self.is_spent.get() || self.resumed.get().0.elapsed() > left && self.used() > left,
        );
        self.is_spent.get()
    }

    fn run<'js, T>(
        &self,
        ctx: &Ctx<'js>,
        work: impl FnOnce() -> rquickjs::Result<T>,
    ) -> Result<T, Fault> {
        self.resumed.set((Instant::now(), self.clock.now()));
        let result = work().map_err(|error| describe(&CaughtError::from_error(ctx, error)));
        let is_spent = self.is_spent.get();
        self.left.set(self.left.get().saturating_sub(self.used()));
        result.map_err(|detail| match () {
            () if is_spent => Fault::new("it passed its limit of 50 ms of CPU", detail),
            () if detail.contains("out of memory") => {
                Fault::new("it passed its limit of 16 MiB", detail)
            }
            () => Fault::new("it threw an error", detail),
        })
    }
}

#[derive(Deserialize)]
struct Outbox {
    fetches: Vec<Fetch>,
    lines: Vec<String>,
}

impl Engine {
    pub(super) fn load(script: &ScriptFile) -> Result<Self, Fault> {
        let broken = |error: rquickjs::Error| Fault::new("its engine could not be started", error);
        let runtime = Runtime::new().map_err(broken)?;
        runtime.set_memory_limit(MOST_MEMORY);
        runtime.set_max_stack_size(MOST_STACK);
        let meter = Rc::new(Meter {
            clock: RunClock::of_this_thread(),
            left: MOST_CPU.into(),
            resumed: (Instant::now(), Duration::ZERO).into(),
            is_spent: false.into(),
        });
        let watched = meter.clone();
        runtime.set_interrupt_handler(Some(Box::new(move || watched.has_run_out())));
        let context = Context::custom::<Intrinsics>(&runtime).map_err(broken)?;
        let (host, exports) = context.with(|ctx| {
            let load = |name: &str, text: &str| {
                let (module, loaded) = Module::declare(ctx.clone(), name, text)?.eval()?;
                loaded.finish::<()>()?;
                Ok(Persistent::save(&ctx, module.namespace()?))
            };
            let host = meter.run(&ctx, || load(HOST_NAME, include_str!("host.js")))?;
            Ok((host, meter.run(&ctx, || load(&script.name, &script.text))?))
        })?;
        let memory_at_rest = runtime.memory_usage().malloc_size as usize;
        Ok(Self { host, exports, running: None, context, runtime, meter, memory_at_rest })
    }

    /// An export of the hook's name that is no function is a mistake.
    pub(super) fn has(&self, hook: Hook) -> Result<bool, Fault> {
        self.context.with(|ctx| {
            let export: Value<'_> =
                self.meter.run(&ctx, || self.exports.clone().restore(&ctx)?.get(hook.name()))?;
            match export.is_function() || export.is_undefined() {
                true => Ok(export.is_function()),
                false => Err(Fault::new(
                    "it has a wrong export",
                    format!("{} is not a function", hook.name()),
                )),
            }
        })
    }

    pub(super) fn begin(&mut self, hook: Hook, input: &str) -> Result<Progress, Fault> {
        self.meter.left.set(MOST_CPU);
        self.running = Some(self.context.with(|ctx| {
            self.meter.run(&ctx, || {
                let function: Function<'_> =
                    self.exports.clone().restore(&ctx)?.get(hook.name())?;
                let call: Promise<'_> =
                    self.of_host(&ctx, "begin")?.call((function, input, hook == Hook::Request))?;
                Ok(Persistent::save(&ctx, call))
            })
        })?);
        self.advance(None)
    }

    /// Runs the call until it ends or has to wait.
    pub(super) fn advance(&mut self, settlement: Option<Settlement>) -> Result<Progress, Fault> {
        let running = self.running.clone().ok_or_else(|| Fault::new("it was not running", ""))?;
        self.context.with(|ctx| {
            let state = self.meter.run(&ctx, || {
                if let Some(Settlement { id, status, headers, body }) = settlement {
                    self.of_host(&ctx, "settle")?.call::<_, ()>((id, status, headers, body))?;
                }
                if let Err(error) = ctx.drain_jobs() {
                    return Err(ctx.throw(error.into_value(&ctx)?));
                }
                let outbox: String = self.of_host(&ctx, "takeOutbox")?.call(())?;
                Ok((running.restore(&ctx)?, outbox))
            });
            let (call, outbox) = state?;
            let Outbox { fetches, lines } = serde_json::from_str(&outbox)
                .map_err(|error| Fault::new("it made a wrong fetch", error))?;
            lines.iter().for_each(|line| tracing::info!(?line, "a script says"));
            if call.state() == PromiseState::Pending {
                return Ok(Progress::Waiting(fetches));
            }
            match self.meter.run(&ctx, || call.finish::<String>())? {
                result if result.len() > LONGEST_RESULT => {
                    Err(Fault::wrong_result("it is longer than 1 MiB"))
                }
                result => Ok(Progress::Done(result)),
            }
        })
    }

    fn of_host<'js>(&self, ctx: &Ctx<'js>, name: &str) -> rquickjs::Result<Function<'js>> {
        self.host.clone().restore(ctx)?.get(name)
    }

    /// The bytes that it holds beyond the loaded script.
    pub(super) fn growth(&self) -> usize {
        (self.runtime.memory_usage().malloc_size as usize).saturating_sub(self.memory_at_rest)
    }
}

/// The message, and the innermost place in the script.
fn describe(error: &CaughtError<'_>) -> String {
    match error {
        CaughtError::Exception(exception) => {
            let name: Option<String> = exception.as_object().get("name").ok();
            let stack = exception.stack().unwrap_or_default();
            let is_in_script =
                |frame: &&str| frame.contains(':') && !frame.contains(&format!("{HOST_NAME}:"));
            let place = stack.lines().find(is_in_script).unwrap_or_default().trim();
            let message: String =
                exception.message().unwrap_or_default().chars().take(500).collect();
            format!("{}: {message} {place}", name.unwrap_or_default())
        }
        // With no memory left to make an error, the engine throws null.
        CaughtError::Value(value) if value.is_null() => "out of memory, or null was thrown".into(),
        CaughtError::Value(value) => {
            let text = value.as_string().and_then(|text| text.to_string().ok());
            text.map_or_else(
                || format!("a thrown {}", value.type_name()),
                |text| text.chars().take(500).collect(),
            )
        }
        CaughtError::Error(rquickjs::Error::WouldBlock) => {
            "it waits for a promise that nothing will settle".into()
        }
        CaughtError::Error(error) => error.to_string(),
    }
}
