//! Noticing panics, also those that the code under test catches.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, Once};
use std::thread::{self, ThreadId};

use crate::Helper;
use crate::findings::Fault;

struct Listener {
    thread: ThreadId,
    helper: Option<Helper>,
    first: Option<Fault>,
}

static LISTENERS: Mutex<Vec<Listener>> = Mutex::new(Vec::new());

/// Runs `work`, and fails if it or its `helper` panics meanwhile.
pub(crate) fn noticing<T>(helper: Option<Helper>, work: impl FnOnce() -> T) -> Result<T, Fault> {
    static HOOK: Once = Once::new();
    HOOK.call_once(install_hook);
    let thread = thread::current().id();
    LISTENERS.lock().unwrap().push(Listener { thread, helper, first: None });
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    let listener = LISTENERS.lock().unwrap().extract_if(.., |l| l.thread == thread).next();
    match listener.and_then(|listener| listener.first) {
        Some(fault) => Err(fault),
        None => outcome.map_err(|_| Fault { kind: "panic".into(), detail: "passed on".into() }),
    }
}

/// The panics of other tests in the process go to the usual hook.
fn install_hook() {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        let (current, mut listeners) = (thread::current(), LISTENERS.lock().unwrap());
        let listens = |listener: &&mut Listener| {
            listener.thread == current.id()
                || listener.helper.is_some_and(|helper| current.name() == Some(helper.thread_name))
        };
        let Some(listener) = listeners.iter_mut().find(listens) else { return usual(info) };
        let place = info.location().map_or("?".into(), ToString::to_string);
        let excused = listener.helper.map_or(&[][..], |helper| helper.excused);
        if listener.thread != current.id() && excused.iter().any(|library| place.contains(library))
        {
            return;
        }
        listener.first.get_or_insert_with(|| Fault {
            kind: format!("panic at {place}"),
            detail: info.payload_as_str().unwrap_or_default().chars().take(300).collect(),
        });
    }));
}
