//! Ending the renderer's run from within, by unwinding: see [`content`](super::content).

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use hayro::hayro_interpret::{InterpreterSettings, InterpreterWarning};

use super::damaged;
use super::purse::too_costly;
use crate::model::error::{Error, Result};

/// Some seconds' worth of commands, even if they draw nothing.
const MOST_CHECKPOINTS: u32 = 150_000;

/// Unlike a panic, this is not logged.
pub(super) fn give_up(error: Error) -> ! {
    resume_unwind(Box::new(error))
}

/// Runs the renderer with the settings that `work` is given.
pub(super) fn run(stopped: &Arc<AtomicBool>, work: impl FnOnce(InterpreterSettings)) -> Result<()> {
    let (stopped, passed) = (stopped.clone(), AtomicU32::new(0));
    let warning_sink = Arc::new(move |warning| {
        if stopped.load(Ordering::Relaxed) {
            give_up(Error::Stopped);
        } else if matches!(warning, InterpreterWarning::ImageDecodeFailure) {
            give_up(damaged("a picture in it cannot be decoded"));
        } else if passed.fetch_add(1, Ordering::Relaxed) > MOST_CHECKPOINTS {
            give_up(too_costly());
        }
    });
    let settings = InterpreterSettings { warning_sink, ..InterpreterSettings::default() };
    catch_unwind(AssertUnwindSafe(|| work(settings))).map_err(|cause| {
        cause.downcast().map_or_else(|_| Error::decoder_panicked(), |error| *error)
    })
}
