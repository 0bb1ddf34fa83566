//! The first look at a file that has arrived: its digest and its header.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::pool::{Job, Workbench};
use crate::wire::failure::Failure;

type Examine<T> = Box<dyn FnOnce() -> T + Send>;

pub(super) struct Probe<T> {
    examine: Mutex<Option<Examine<T>>>,
    answer: Mutex<Option<oneshot::Sender<Result<T, Failure>>>>,
    in_line: Arc<AtomicBool>,
}

impl<T> Probe<T> {
    pub(super) fn new(
        examine: Examine<T>,
        in_line: Arc<AtomicBool>,
    ) -> (Self, oneshot::Receiver<Result<T, Failure>>) {
        let (answer, answered) = oneshot::channel();
        in_line.store(true, Ordering::SeqCst);
        (
            Self { examine: Mutex::new(Some(examine)), answer: Mutex::new(Some(answer)), in_line },
            answered,
        )
    }

    fn answer(&self, result: Result<T, Failure>) {
        if let Some(answer) = self.answer.lock().take() {
            drop(answer.send(result));
        }
    }
}

impl<T: Send> Job for Probe<T> {
    fn abandon_if_unwanted(&self) -> bool {
        self.answer.lock().as_ref().is_some_and(oneshot::Sender::is_closed)
    }

    fn run(&self, _: Workbench<'_>) {
        self.in_line.store(false, Ordering::SeqCst);
        let examine = self.examine.lock().take();
        if let Some(examine) = examine {
            self.answer(Ok(examine()));
        }
    }

    fn fail(&self, failure: Failure) {
        self.answer(Err(failure));
    }
}
