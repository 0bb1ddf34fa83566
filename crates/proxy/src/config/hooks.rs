//! The `[hooks.*]` tables.

use std::time::Duration;

use serde::Deserialize;

use crate::wire::secret::Secret;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Vendor {
    Contentful,
    Sanity,
    Cloudinary,
    ContentHub,
    S3,
}

#[derive(Debug, Clone)]
pub(crate) struct Hook {
    pub(crate) secret: Secret,
    /// Off unless set: a replayed purge costs a fetch, while a refused retry leaves old pixels.
    pub(crate) max_age: Option<Duration>,
}
