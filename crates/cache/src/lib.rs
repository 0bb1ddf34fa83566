//! Originals and variants under one byte budget, with shared work and exact purging.
//!
//! A request reaches a source through a [`View`]: one public name of it, with the route, paths,
//! variables and keys that a purge can select it by. Several views may share a source. Variants
//! belong to the source's *content*, which only a current record leads to.
//!
//! # The purge promise
//!
//! A request that starts after [`Cache::purge`] returned never sees content fetched before it:
//!
//! 1. A purge empties every source it finds in the index and detaches their running fetches.
//! 2. What the index cannot know is checked against a log of purges: the keys of an answer when it
//!    arrives, the names of a new view when it adopts a held source, and a record that comes back
//!    from an [`Archive`].
//! 3. Variants and running renders are reached only through a record. The next record leads to
//!    them again only if the origin has sent the very same bytes.
//!
//! Locks are taken in this order: the index, a slot, a content's own, the ledger.

mod archive;
mod cache;
mod entry;
mod freshness;
mod index;
mod ledger;
mod purge;
mod schema;

pub use archive::{Archive, Provenance};
pub use cache::fetch::{Need, Outcome, Sourced};
pub use cache::render::{Claim, Fill, Pending};
pub use cache::{Cache, Usage};
pub use entry::record::{Download, Fetched, Record, Version};
pub use entry::view::View;
pub use freshness::Policy;
pub use ledger::Share;
pub use purge::log::PurgeHistory;
pub use purge::{Identity, Purge, Reach};
pub use schema::{Schema, Weigh};
