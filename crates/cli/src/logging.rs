//! Logs, on standard error.

use std::io::IsTerminal;

use anyhow::Context;
use focalis_proxy::LogFormat;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

/// Past this many unwritten lines, new ones are dropped: a stalled reader must not stall the edge.
const BUFFERED_LINES: usize = 16_384;

/// Dropping the guard writes out what is still buffered.
pub(crate) fn start(format: LogFormat) -> anyhow::Result<WorkerGuard> {
    let filter = match std::env::var("FOCALIS_LOG") {
        Ok(directives) => directives
            .parse()
            .context("FOCALIS_LOG is a level such as debug, or target=level pairs")?,
        Err(_) => Targets::new()
            .with_default(LevelFilter::WARN)
            .with_targets([("focalis", LevelFilter::INFO), ("access", LevelFilter::INFO)]),
    };
    let buffer =
        NonBlockingBuilder::default().buffered_lines_limit(BUFFERED_LINES).thread_name("log");
    let (writer, guard) = buffer.finish(std::io::stderr());
    let layer = tracing_subscriber::fmt::layer().with_writer(writer).log_internal_errors(false);
    let layer = match format {
        LogFormat::Json => layer.json().flatten_event(true).boxed(),
        _ => layer.with_target(false).with_ansi(std::io::stderr().is_terminal()).boxed(),
    };
    tracing_subscriber::registry().with(layer).with(filter).init();
    // A codec's panic costs one request, and its report belongs in the log like any other.
    std::panic::set_hook(Box::new(|panic| {
        tracing::error!(panic = panic.to_string(), "a panic was caught")
    }));
    Ok(guard)
}
