//! How the cache took part in a response, for `Cache-Status`, logs and metrics.

use focalis_cache::Outcome;
use http::HeaderValue;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CacheStatus {
    Hit,
    DiskHit,
    /// Served stale while a revalidation runs.
    Updating,
    /// Served stale because the origin fails.
    Outage,
    Revalidated {
        collapsed: bool,
    },
    Miss {
        collapsed: bool,
    },
}

impl CacheStatus {
    pub(super) fn of_source(outcome: Outcome, routinely_confirmed: bool) -> Self {
        match outcome {
            Outcome::Fresh => Self::Hit,
            Outcome::Revalidated { changed: false, .. } if routinely_confirmed => Self::Hit,
            Outcome::Revalidated { collapsed, .. } => Self::Revalidated { collapsed },
            Outcome::Updating { .. } => Self::Updating,
            Outcome::Outage => Self::Outage,
            Outcome::Fetched { collapsed } => Self::Miss { collapsed },
        }
    }

    /// The status once the variant had to be rendered, or `joined` another request's render.
    pub(super) fn after_render(self, joined: bool) -> Self {
        match self {
            Self::Revalidated { collapsed } => Self::Revalidated { collapsed: collapsed || joined },
            Self::Miss { collapsed } => Self::Miss { collapsed: collapsed || joined },
            Self::Hit | Self::DiskHit => Self::Miss { collapsed: joined },
            Self::Updating | Self::Outage => self,
        }
    }

    /// The status once the answer came from disk.
    pub(super) fn after_disk(self) -> Self {
        if self == Self::Hit { Self::DiskHit } else { self }
    }

    pub(super) fn is_stale(self) -> bool {
        matches!(self, Self::Updating | Self::Outage)
    }

    pub(super) fn header(self) -> HeaderValue {
        HeaderValue::from_static(match self {
            Self::Hit => return const { HeaderValue::from_static("focalis; hit") },
            Self::DiskHit => "focalis; hit; detail=disk",
            Self::Updating | Self::Outage | Self::Revalidated { collapsed: false } => {
                "focalis; fwd=stale"
            }
            Self::Revalidated { collapsed: true } => "focalis; fwd=stale; collapsed",
            Self::Miss { collapsed: false } => "focalis; fwd=miss",
            Self::Miss { collapsed: true } => "focalis; fwd=miss; collapsed",
        })
    }

    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Hit => "hit",
            Self::DiskHit => "disk",
            Self::Updating => "updating",
            Self::Outage => "stale",
            Self::Revalidated { .. } => "revalidated",
            Self::Miss { collapsed: false } => "miss",
            Self::Miss { collapsed: true } => "collapsed",
        }
    }
}
