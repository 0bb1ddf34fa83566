//! Originals and variants under one byte budget, with shared work and exact purging.
//!
//! A request reaches a source through a [`View`]: one public name of it, with the route, paths,
//! variables and keys that a purge can select it by. Several views may share a source. Variants
//! belong to the source's *content*, so they outlive a revalidation and die with a purge.
//!
//! # The purge promise
//!
//! A request that starts after [`Cache::purge`] returned never sees content fetched before it:
//!
//! 1. A purge empties every source it finds in the index and detaches their running fetches.
//! 2. What the index cannot know yet is checked against a log of recent purges: the keys of an
//!    answer when it arrives, and the names of a new view when it adopts a held source.
//! 3. Variants and running renders are reached only through the content, which is then gone.
//!
//! moka calls its eviction listener from inside any of its methods, and the listener takes the
//! index lock, so nothing here calls moka while holding that lock.

mod content;
mod fetch;
mod freshness;
mod index;
mod landing;
mod log;
mod purge;
mod record;
mod render;
mod scratch;
mod store;
mod view;

use std::hash::Hash;

pub use fetch::{Need, Outcome, Sourced};
pub use freshness::Policy;
pub use purge::Purge;
pub use record::{Download, Fetched, Record, Version};
pub use render::{Claim, Fill, Pending};
pub use store::{Cache, Usage};
pub use view::{Identity, View};

/// The types a cache holds. The cache looks into none of them.
pub trait Schema: Sized + Send + Sync + 'static {
    /// The small facts of a source, kept after its bytes are evicted.
    type Meta: Weigh + Send + Sync;
    type Original: Weigh + Clone + Send + Sync;
    /// Working data that the renders of one source share for a few seconds.
    type Scratch: Weigh + Default + Send + Sync;
    type VariantKey: Hash + Eq + Clone + Send + Sync;
    type Variant: Weigh + Send + Sync;
    type Error: Clone + Send + Sync;

    /// Whether a stale copy may stand in after this error.
    fn is_outage(error: &Self::Error) -> bool;
    /// The error for those who waited on work that ended without a result.
    fn interrupted() -> Self::Error;
}

/// The heap that a value keeps alive, in bytes.
pub trait Weigh {
    fn weight(&self) -> usize;
}
