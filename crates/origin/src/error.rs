//! How an origin fails.

/// `Display` is safe to show to anyone. Addresses and local paths are only in [`Error::detail`].
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the origin failed: {reason}")]
    Failed { reason: &'static str, detail: String },
    #[error("the origin answered with status {0}")]
    Status(u16),
    #[error("the origin did not answer in time")]
    TimedOut,
    #[error("the source is larger than the limit of {limit} bytes (limits.max_source_size)")]
    TooLarge { limit: u64 },
    #[error("too many originals are being fetched at once")]
    Busy,
    #[error("this origin cannot be listed")]
    NotListable,
    #[error("this origin is read-only")]
    ReadOnly,
    #[error("the picture's sidecar is broken, and saving would lose what it holds: {0}")]
    BrokenSidecar(String),
}

impl Error {
    pub(crate) fn failed(reason: &'static str, cause: &dyn std::error::Error) -> Self {
        let causes = std::iter::successors(Some(cause), |cause| cause.source());
        Self::Failed {
            reason,
            detail: causes.map(ToString::to_string).collect::<Vec<_>>().join(": "),
        }
    }

    /// For the log only.
    pub fn detail(&self) -> &str {
        match self {
            Self::Failed { detail, .. } => detail,
            _ => "",
        }
    }

    /// Whether the origin is in trouble, as opposed to refusing this source. A 403 is a refusal:
    /// it is how a withdrawn asset looks at many DAMs and at S3.
    pub fn is_outage(&self) -> bool {
        match self {
            Self::Failed { .. } | Self::TimedOut | Self::Busy => true,
            Self::Status(status) => matches!(status, 401 | 408 | 429 | 500..),
            _ => false,
        }
    }
}
