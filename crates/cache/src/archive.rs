//! Keeping records somewhere that outlasts memory.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::entry::record::Version;
use crate::purge::Identity;
use crate::schema::Schema;

/// Is told of each change to a source's record, in order and under the cache's lock, so it must not
/// wait. It may lose any of them: [`Cache::restore`](crate::Cache::restore) trusts no record more
/// than the purges since allow.
pub trait Archive<S: Schema>: Send + Sync {
    fn keep(&self, source: &str, version: &Version<S>, provenance: Provenance);

    fn forget(&self, source: &str);
}

/// When a record was fetched and under which names, which is what it takes to judge it later.
#[derive(Serialize, Deserialize)]
pub struct Provenance {
    pub(crate) fetched_after: u64,
    pub(crate) validated_at: SystemTime,
    /// Each view's name, identity and `ttl`.
    pub(crate) views: Vec<(String, Identity, Duration)>,
}
