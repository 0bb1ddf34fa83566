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

mod cache;
mod entry;
mod freshness;
mod index;
mod purge;
mod schema;

pub use cache::fetch::{Need, Outcome, Sourced};
pub use cache::render::{Claim, Fill, Pending};
pub use cache::{Cache, Usage};
pub use entry::record::{Download, Fetched, Record, Version};
pub use entry::view::View;
pub use freshness::Policy;
pub use purge::{Identity, Purge};
pub use schema::{Schema, Weigh};
