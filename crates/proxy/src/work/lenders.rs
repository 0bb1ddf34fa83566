//! Keeping to the ceiling when something passes its own part of it.
//!
//! The first job of each lane may pass `render_memory`, and a crowd of connections its allowance.
//! Neither can be made to wait, so other budgets shrink by as much: first the cache's pixels and
//! originals, then send memory, then download memory.

use std::sync::Arc;

use focalis_origin::DownloadBudget;
use parking_lot::Mutex;

use crate::config::Limits;
use crate::store::Cache;
use crate::wire::sending::SendBudget;

/// What the ceiling's allowance has room for.
const COVERED_CONNECTIONS: u64 = 500;
/// Its buffers, and a request that waits.
const CONNECTION_BYTES: u64 = 40 << 10;

pub(super) struct Lenders {
    cache: Arc<Cache>,
    sending: (Arc<SendBudget>, u64),
    downloads: (DownloadBudget, u64),
    debts: Mutex<Debts>,
}

#[derive(Default)]
struct Debts {
    renders: u64,
    connections: u64,
}

impl Lenders {
    pub(super) fn new(
        cache: Arc<Cache>,
        sending: Arc<SendBudget>,
        downloads: DownloadBudget,
        limits: &Limits,
    ) -> Self {
        let (sending, downloads) =
            ((sending, limits.send_memory), (downloads, limits.download_memory));
        Self { cache, sending, downloads, debts: Mutex::default() }
    }

    /// What renders can borrow at no cost to downloads and readers.
    pub(super) fn spare(&self) -> u64 {
        let connections = self.debts.lock().connections;
        self.cache.spare().saturating_sub(connections)
    }

    pub(super) fn cover_renders(&self, excess: u64) {
        let mut debts = self.debts.lock();
        if std::mem::replace(&mut debts.renders, excess) != excess {
            self.spread(&debts);
        }
    }

    pub(super) fn cover_connections(&self, open: u64) {
        let mut debts = self.debts.lock();
        debts.connections = open.saturating_sub(COVERED_CONNECTIONS) * CONNECTION_BYTES;
        self.spread(&debts);
    }

    fn spread(&self, debts: &Debts) {
        let mut owed = debts.renders.saturating_add(debts.connections);
        let mut take = |most: u64| {
            let part = owed.min(most);
            owed -= part;
            part
        };
        let ((sending, send_memory), (downloads, download_memory)) =
            (&self.sending, &self.downloads);
        self.cache.lend(take(self.cache.spare()));
        sending.resize(send_memory - take(send_memory / 8 * 7));
        downloads.resize(download_memory - take(download_memory / 4 * 3));
    }
}
