use std::collections::HashSet;
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use focalis_cache::{
    Cache, Claim, Download, Fetched, Fill, Identity, Need, Outcome, Pending, Policy, Purge, Record,
    Schema, Sourced, Usage, Version, View, Weigh,
};
use tokio::time::Instant;

use crate::yields;

// Each has only the traits that `Schema` asked of it.
struct Meta;
#[derive(Clone)]
struct Original;
#[derive(Default)]
struct Scratch;
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key;
struct Variant;
#[derive(Clone)]
struct Error;

macro_rules! weightless {
    ($($type:ty),+) => {
        $(impl Weigh for $type {
            fn weight(&self) -> usize {
                0
            }
        })+
    };
}

weightless!(Meta, Original, Scratch, Variant);

struct S;

impl Schema for S {
    type Meta = Meta;
    type Original = Original;
    type Scratch = Scratch;
    type VariantKey = Key;
    type Variant = Variant;
    type Error = Error;

    fn is_outage(_: &Error) -> bool {
        false
    }

    fn interrupted() -> Error {
        Error
    }
}

/// What generic code may assume of any schema.
fn schema_bounds<T: Schema>() {
    fn has<T, Meta, Original, Scratch, Key, Variant, Error>()
    where
        T: Send + Sync + 'static,
        Meta: Weigh + Send + Sync,
        Original: Weigh + Clone + Send + Sync,
        Scratch: Weigh + Default + Send + Sync,
        Key: Hash + Eq + Clone + Send + Sync,
        Variant: Weigh + Send + Sync,
        Error: Clone + Send + Sync,
    {
    }
    has::<T, T::Meta, T::Original, T::Scratch, T::VariantKey, T::Variant, T::Error>();
}

implement!(Need, Outcome, Policy: Debug + Copy + Eq);
implement!(Identity, Purge: Debug + Clone + Default);
implement!(Usage: Debug + Copy);
implement!(Download<S>: Clone);
implement!(Cache<S>, Claim<S>, Fetched<S>, Fill<S>, Pending<S>);
implement!(Record<S>, Sourced<S>, Version<S>, View<S>);

const _: fn(&dyn Weigh) -> usize = |value| value.weight();
const _: fn(u64) -> Arc<Cache<S>> = Cache::new;
const _: fn(&Cache<S>, &Record<S>) -> Option<Download<S>> = Cache::original;
const _: fn(&Cache<S>, Purge) -> usize = Cache::purge;
const _: fn(&Cache<S>) -> u64 = Cache::generation;
const _: fn(&Cache<S>) = Cache::maintain;
const _: fn(&Cache<S>) -> Usage = Cache::usage;
const _: fn(&Cache<S>, &Record<S>, &Key) -> Option<Arc<Variant>> = Cache::variant;
const _: fn(&Cache<S>, &Record<S>, &Key) -> Option<Pending<S>> = Cache::join;
const _: fn(&Arc<Cache<S>>, &Record<S>, &Key) -> Claim<S> = Cache::claim;
const _: fn(&Cache<S>, &Record<S>, &Key, Variant) -> bool = Cache::replace_variant;
const _: fn(&Fill<S>) -> bool = Fill::abandon_if_unwanted;
const _: fn(Fill<S>, Result<Variant, Error>) = Fill::finish;
const _: fn(&Record<S>) -> &Version<S> = Record::version;
const _: fn(&Record<S>) -> bool = Record::is_soft_purged;
const _: fn(&Record<S>, Duration) -> Instant = Record::fresh_until;

fn view<F: FnOnce() -> Identity>() -> fn(&Cache<S>, &str, Duration, F) -> Arc<View<S>> {
    Cache::view
}

fn with_scratch<T, F: FnOnce(&Scratch) -> T>() -> fn(&Cache<S>, &Record<S>, F) -> T {
    Cache::with_scratch::<T>
}

fn source<F>(
    cache: &Arc<Cache<S>>,
    view: &Arc<View<S>>,
    need: Need,
    fetch: impl Fn(Option<Arc<Record<S>>>) -> F + Send + Sync,
) where
    F: Future<Output = Result<Fetched<S>, Error>> + Send + 'static,
{
    yields::<Result<Sourced<S>, Error>>(cache.source::<F>(view, need, fetch));
}

fn wait(pending: Pending<S>) {
    yields::<Result<Arc<Variant>, Error>>(pending.wait());
}

fields!(Purge {
    route: Option<String>,
    everything: bool,
    keys: HashSet<String>,
    variables: Vec<(String, String)>,
    paths: HashSet<String>,
    prefixes: Vec<String>,
    soft: bool,
});
fields!(Usage { bytes: u64, entries: u64, indexed: usize });

fn download(original: Original, lease: Option<Arc<dyn Send + Sync>>) {
    let Download::<S> { original: _, lease: _ } = Download { original, lease };
}

fn identity(
    source: String,
    route: String,
    paths: Vec<String>,
    variables: Vec<(String, String)>,
    keys: Vec<String>,
) {
    let Identity { source: _, route: _, paths: _, variables: _, keys: _ } =
        Identity { source, route, paths, variables, keys };
}

fn policy(lifetime: Option<Duration>, stale: Duration, storable: bool) {
    let Policy { lifetime: _, stale_while_revalidate: _, stale_if_error: _, storable: _ } =
        Policy { lifetime, stale_while_revalidate: stale, stale_if_error: stale, storable };
}

fn sourced(record: Option<Arc<Record<S>>>, download: Option<Download<S>>, outcome: Outcome) {
    let Sourced { record: _, download: _, outcome: _ } = Sourced { record, download, outcome };
}

fn version(meta: Meta, digest: [u8; 32], keys: Vec<String>, policy: Policy) {
    let Version::<S> { meta: _, digest: _, keys: _, policy: _ } =
        Version { meta, digest, keys, policy };
}

fn exhaustive_enums(need: Need, claim: Claim<S>, fetched: Fetched<S>, outcome: Outcome) {
    let (Need::Record | Need::Original) = need;
    let (Claim::Ready(_) | Claim::Joined(_) | Claim::Led(_, _)) = claim;
    let (Fetched::Changed(_, _) | Fetched::Unchanged(_) | Fetched::Missing(_)) = fetched;
    let (Outcome::Fresh
    | Outcome::Updating { stale_by: _ }
    | Outcome::Outage
    | Outcome::Fetched { collapsed: _ }
    | Outcome::Revalidated { changed: _, collapsed: _ }) = outcome;
}

const _: fn(Arc<Variant>) -> Claim<S> = Claim::Ready;
const _: fn(Pending<S>) -> Claim<S> = Claim::Joined;
const _: fn(Fill<S>, Pending<S>) -> Claim<S> = Claim::Led;
const _: fn(Version<S>, Download<S>) -> Fetched<S> = Fetched::Changed;
const _: fn(Version<S>) -> Fetched<S> = Fetched::Unchanged;
const _: fn(Duration) -> Fetched<S> = Fetched::Missing;
const _: &[Outcome] = &[
    Outcome::Updating { stale_by: Duration::ZERO },
    Outcome::Fetched { collapsed: true },
    Outcome::Revalidated { changed: true, collapsed: true },
];
