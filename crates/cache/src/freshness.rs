//! How long a held source may be used.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// What the origin allows for one answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Policy {
    /// `None` leaves it to each view's own `ttl`.
    pub lifetime: Option<Duration>,
    pub stale_while_revalidate: Duration,
    pub stale_if_error: Duration,
    /// `false` serves the requests that are waiting and keeps nothing.
    pub storable: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Freshness {
    Fresh,
    Stale { by: Duration },
}

impl Policy {
    pub(crate) fn lifetime_or(&self, ttl: Duration) -> Duration {
        self.lifetime.unwrap_or(ttl)
    }
}
