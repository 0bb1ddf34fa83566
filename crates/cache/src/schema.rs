//! What the user of a cache tells it about the types that it holds.

use std::hash::Hash;

/// The types a cache holds. The cache looks into none of them.
pub trait Schema: Sized + Send + Sync + 'static {
    /// The small facts of a source, kept after its bytes are evicted.
    type Meta: Weigh + Send + Sync;
    type Original: Weigh + Clone + Send + Sync;
    /// Working data that the renders of one source share, kept while there is room.
    type Scratch: Weigh + Default + Send + Sync;
    type VariantKey: Hash + Eq + Clone + Send + Sync;
    type Variant: Weigh + Send + Sync;
    type Error: Clone + Send + Sync;

    /// A variant depends on nothing but its key and its source's digest. So sources with equal
    /// digests share their variants, and one that is purged or evicted finds them again.
    const SHARED_BY_DIGEST: bool = false;

    /// Whether a stale copy may stand in after this error.
    fn is_outage(error: &Self::Error) -> bool;
    /// The error for those who waited on work that ended without a result.
    fn interrupted() -> Self::Error;
    /// The error for those whose deadline came while the work was still in line.
    fn overdue() -> Self::Error {
        Self::interrupted()
    }
}

/// The heap that a value keeps alive, in bytes.
pub trait Weigh {
    fn weight(&self) -> usize;
}
