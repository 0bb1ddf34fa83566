//! A shortcut for the hottest URLs: each network thread repeats its recent hits without routing,
//! parsing or planning them again.
//!
//! An answer is repeated only under the same config, while its source is fresh, and while the
//! cache's generation stands, which every purge moves. It lapses after a second in any case, so
//! that the LRU keeps hearing of it.

use std::cell::RefCell;
use std::hash::{BuildHasher, RandomState};
use std::sync::Weak;
use std::time::Duration;

use http::header::{ACCEPT, IF_MODIFIED_SINCE, IF_NONE_MATCH};
use http::request::Parts;
use http::{HeaderMap, Method};
use http_body_util::Full;
use tokio::time::Instant;

use super::Pipeline;
use super::site::Site;
use crate::observe::metrics::Cached;
use crate::store::Variant;
use crate::url::query::is_reserved;
use crate::wire::reply::Reply;

const SLOTS: usize = 1024;
const LONGEST: Duration = Duration::from_secs(1);

/// Marks a reply, in its extensions, as one that depends on nothing but its URL and `Accept`.
#[derive(Clone)]
pub(crate) struct Repeatable {
    /// Weak, so that the bytes stay the cache's to free.
    pub(crate) variant: Weak<Variant>,
    pub(crate) original_length: usize,
    pub(crate) fresh_until: Instant,
}

/// What an answer depends on.
pub(crate) struct Question<'a> {
    target: &'a str,
    accept: &'a [u8],
    /// The site's id and the cache's generation, as they were before the answer was looked up.
    circumstances: (u64, u64),
}

struct RecentHit {
    target: Box<str>,
    accept: Box<[u8]>,
    circumstances: (u64, u64),
    headers: HeaderMap,
    hit: Repeatable,
}

struct Recent {
    hasher: RandomState,
    slots: Vec<Option<Box<RecentHit>>>,
}

thread_local! {
    static RECENT: RefCell<Recent> =
        RefCell::new(Recent { hasher: RandomState::new(), slots: (0..SLOTS).map(|_| None).collect() });
}

impl<'a> Question<'a> {
    /// `None` for anything but a plain GET of a public address. The service's own may need a key,
    /// which is in a header that the question does not hold.
    pub(crate) fn of(request: &'a Parts, pipeline: &Pipeline, site: &Site) -> Option<Self> {
        let mut accept = request.headers.get_all(ACCEPT).iter();
        let (accept, more) = (accept.next().map_or(&[][..], |line| line.as_bytes()), accept.next());
        let plain = request.method == Method::GET
            && !is_reserved(request.uri.path())
            && more.is_none()
            && !request.headers.contains_key(IF_NONE_MATCH)
            && !request.headers.contains_key(IF_MODIFIED_SINCE);
        let target = request.uri.path_and_query().filter(|_| plain)?.as_str();
        Some(Self { target, accept, circumstances: (site.id, pipeline.store.memory.generation()) })
    }

    fn with_slot<T>(&self, action: impl FnOnce(&mut Option<Box<RecentHit>>) -> T) -> T {
        RECENT.with_borrow_mut(|recent| {
            // The few Accept values in use differ in length, which is enough to spread them.
            let slot = recent.hasher.hash_one(self.target).wrapping_add(self.accept.len() as u64)
                as usize
                % SLOTS;
            action(&mut recent.slots[slot])
        })
    }

    pub(crate) fn recall(&self, pipeline: &Pipeline) -> Option<Reply> {
        self.with_slot(|slot| {
            let answer = slot.as_ref().filter(|answer| {
                (answer.circumstances, &*answer.target, &*answer.accept)
                    == (self.circumstances, self.target, self.accept)
                    && Instant::now() < answer.hit.fresh_until
            })?;
            let bytes = answer.hit.variant.upgrade()?.image.as_ref().ok()?.bytes.clone();
            pipeline.metrics.count_picture(bytes.len(), answer.hit.original_length);
            pipeline.metrics.memory[Cached::Variant].hits.inc();
            let mut reply = Reply::new(Full::new(bytes));
            *reply.headers_mut() = answer.headers.clone();
            Some(reply)
        })
    }

    pub(crate) fn remember(&self, reply: &mut Reply) {
        let Some(mut hit) = reply.extensions_mut().remove::<Repeatable>() else { return };
        hit.fresh_until = hit.fresh_until.min(Instant::now() + LONGEST);
        let (target, accept, headers) =
            (self.target.into(), self.accept.into(), reply.headers().clone());
        let answer = RecentHit { target, accept, circumstances: self.circumstances, headers, hit };
        self.with_slot(|slot| *slot = Some(Box::new(answer)));
    }
}
