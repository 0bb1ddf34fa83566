//! Keeps a long run's time, and notices inputs that are slow, take much memory or never end.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use crate::findings::{self, Fault, Findings};
use crate::{SECONDS, SEED, usage};

const SLOW: Duration = Duration::from_secs(3);
const GREEDY_MIB: u64 = 256;
/// Past these an input is not waited for.
const ENDLESS: Duration = Duration::from_secs(20);
const RUNAWAY_MIB: u64 = 1024;
/// Usage is read no more often, since reading it costs more than most inputs do.
const PERIOD: Duration = Duration::from_millis(50);
/// Tells a restarted run that it has already failed.
const RESTARTED: &str = "FOCALIS_FUZZ_RESTARTED";

struct Running {
    input: Vec<u8>,
    /// The CPU time at which it began, or a period earlier at most.
    since: Duration,
}

pub(crate) struct Watch {
    running: Arc<Mutex<Running>>,
    /// Holds the running input, for a crash that ends the process.
    last_input: File,
    read_at: Instant,
    cpu_time: Duration,
    deadline: Duration,
    was_restarted: bool,
}

impl Watch {
    pub(crate) fn start(target: &'static str, seed: u64, length: Duration) -> Self {
        let (cpu_time, path) = (usage::cpu_time(), findings::path(&format!("{target}-last")));
        println!("{target}: {length:?} of CPU; a crash leaves its input in {}", path.display());
        let running = Arc::new(Mutex::new(Running { input: Vec::new(), since: cpu_time }));
        let (watched, deadline) = (Arc::downgrade(&running), cpu_time + length);
        std::thread::spawn(move || guard(&watched, target, seed, deadline));
        Self {
            running,
            last_input: File::create(path).expect("the running input can be saved"),
            read_at: Instant::now(),
            cpu_time,
            deadline,
            was_restarted: std::env::var(RESTARTED).is_ok_and(|name| name == target),
        }
    }

    pub(crate) fn has_time(&self) -> bool {
        self.cpu_time < self.deadline
    }

    pub(crate) fn begin(&mut self, input: &[u8]) {
        *self.running.lock().unwrap() = Running { input: input.to_vec(), since: self.cpu_time };
        let file = &self.last_input;
        let saved = file.write_all_at(input, 0).and_then(|()| file.set_len(input.len() as u64));
        saved.expect("the running input can be saved");
    }

    pub(crate) fn end(&mut self) -> Result<(), Fault> {
        let fault = |kind: &str, detail| Err(Fault { kind: kind.into(), detail });
        if std::mem::take(&mut self.was_restarted) {
            return fault("restart", "the cause is the finding before this one".into());
        } else if self.read_at.elapsed() < PERIOD {
            return Ok(());
        }
        let (before, peak) = (self.cpu_time, usage::peak_mib());
        (self.cpu_time, self.read_at) = (usage::cpu_time(), Instant::now());
        usage::forget_peak();
        match self.cpu_time - before {
            _ if peak > GREEDY_MIB => fault("memory", format!("{peak} MiB")),
            taken if taken > SLOW => fault("slow", format!("{taken:?}")),
            _ => Ok(()),
        }
    }
}

/// A thread cannot be ended from outside, so the process starts again with the next seed.
fn guard(running: &Weak<Mutex<Running>>, target: &'static str, seed: u64, deadline: Duration) {
    while let Some(shared) = running.upgrade() {
        let (now, peak) = (usage::cpu_time(), usage::peak_mib());
        let current = shared.lock().unwrap();
        let taken = now.saturating_sub(current.since);
        if taken > ENDLESS || peak > RUNAWAY_MIB {
            let fault = Fault { kind: "runaway".into(), detail: format!("{taken:?}, {peak} MiB") };
            Findings::new(target).add(fault, &current.input);
            let error = Command::new(std::env::current_exe().expect("the test has a path"))
                .args(std::env::args_os().skip(1))
                .env(SECONDS, deadline.saturating_sub(now).as_secs().max(1).to_string())
                .env(SEED, seed.wrapping_add(1).to_string())
                .env(RESTARTED, target)
                .exec();
            eprintln!("{target}: cannot start again: {error}");
            std::process::exit(1);
        }
        drop(current);
        drop(shared);
        std::thread::sleep(4 * PERIOD);
    }
}
