//! Why a picture could not be made.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A failure whose text is fit to show to a client.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request cannot be applied to this source.
    #[error("{0}")]
    BadParameter(String),
    /// The bytes are not an image that Focalis reads.
    #[error("{0}")]
    Unsupported(String),
    /// The file is corrupt or cut short.
    #[error("{0}")]
    Damaged(String),
    /// The source or the result passes a limit.
    #[error("{0}")]
    OverLimit(String),
    /// An encoder failed.
    #[error("{0}")]
    Codec(String),
    /// [`Job::stop`](crate::Job::stop) was set. It says nothing of the source.
    #[error("the render was stopped")]
    Stopped,
    /// [`Job::is_frugal`](crate::Job::is_frugal) was set, and the file cannot be read that way.
    #[error("the render needs more memory")]
    NeedsMemory,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Decoders quote the file in their messages, at any length.
const LONGEST_REASON: usize = 160;

impl Error {
    pub(crate) fn damaged(format: &str, reason: impl Display) -> Self {
        let reason = reason.to_string();
        let reason: String =
            reason.chars().filter(|c| !c.is_control()).take(LONGEST_REASON).collect();
        Self::Damaged(format!("the {format} file is damaged: {reason}"))
    }

    pub(crate) fn cut_short(format: &str) -> Self {
        Self::damaged(format, "it is cut short")
    }

    pub(crate) fn unsupported(what: impl Display) -> Self {
        Self::Unsupported(format!("{what} is not supported"))
    }

    pub(crate) fn codec(format: &str, reason: impl Display) -> Self {
        Self::Codec(format!("encoding {format} failed: {reason}"))
    }

    pub(crate) fn decoder_panicked() -> Self {
        Self::damaged("image", "its decoder gave up")
    }
}

/// Runs `work`, and answers a panic in it with `failure`.
pub(crate) fn contain<T>(failure: fn() -> Error, work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(failure()))
}
