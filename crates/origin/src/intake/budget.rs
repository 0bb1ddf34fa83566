//! The memory that downloads share, taken as their bytes arrive.
//!
//! A download is given its next block only while *all that it still needs* is free. It could then
//! finish and give everything back, so downloads never wait for each other in a circle, and one
//! that trickles holds only what it has received. Where there are several origins, each must also
//! leave as much free as its other unfinished downloads hold, which keeps it to about half.
//!
//! A download of unknown length can only guess its need, and one that is larger than the budget
//! can never have it. When they have come to a standstill, the one that holds most goes on, past
//! the budget if it must.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::oneshot;

/// Among several origins, a download larger than this part of the budget leaves that much to
/// smaller ones.
const SMALL_PART: u64 = 16;
/// The account of the downloads that are whole, and so no longer at their origin's mercy.
const ARRIVED: u64 = 0;

/// The memory that all downloads share, from their first byte until their [`Lease`] is dropped.
#[derive(Debug, Clone)]
pub struct DownloadBudget(Arc<Mutex<Books>>);

/// One origin's use of the budget.
#[derive(Debug, Clone)]
pub(super) struct Account {
    budget: DownloadBudget,
    id: u64,
    pub(super) has_rivals: bool,
}

/// A download's share of the budget.
#[derive(Debug, Default)]
pub struct Lease(Option<(DownloadBudget, u64)>);

#[derive(Debug, Clone, Copy)]
pub(super) struct Want {
    pub(super) bytes: u64,
    /// All that is still to come, these bytes included.
    pub(super) rest: u64,
    pub(super) is_guess: bool,
}

#[derive(Debug)]
struct Holder {
    account: u64,
    has_rivals: bool,
    held: u64,
}

#[derive(Debug, Default)]
struct Books {
    total: u64,
    held: u64,
    held_by_account: HashMap<u64, u64>,
    holders: HashMap<u64, Holder>,
    /// By lease, and so oldest first.
    waiting: BTreeMap<u64, (Want, oneshot::Sender<()>)>,
    last_id: u64,
}

impl DownloadBudget {
    pub fn new(bytes: u64) -> Self {
        Self(Arc::new(Mutex::new(Books { total: bytes, ..Books::default() })))
    }

    /// The bytes that leases hold now.
    pub fn in_use(&self) -> u64 {
        self.0.lock().held
    }

    /// Leases keep what they hold, and are given more only as the new size allows.
    pub fn resize(&self, bytes: u64) {
        let mut books = self.0.lock();
        if std::mem::replace(&mut books.total, bytes) < bytes {
            books.serve_waiting();
        }
    }

    pub(super) fn open_account(self) -> Account {
        let id = self.0.lock().next_id();
        Account { budget: self, id, has_rivals: false }
    }
}

impl Account {
    pub(super) fn lease(&self) -> Lease {
        let mut books = self.budget.0.lock();
        let id = books.next_id();
        books.holders.insert(id, Holder { account: self.id, has_rivals: self.has_rivals, held: 0 });
        Lease(Some((self.budget.clone(), id)))
    }
}

impl Lease {
    /// `None` if the bytes are granted at once. Otherwise the lease is in line until the answer
    /// comes or it is dropped.
    pub(super) fn extend(&mut self, want: Want) -> Option<oneshot::Receiver<()>> {
        let (budget, id) = self.0.as_ref()?;
        let mut books = budget.0.lock();
        if books.is_safe(*id, want) {
            books.grant(*id, want.bytes);
            return None;
        }
        let (granted, answer) = oneshot::channel();
        books.waiting.insert(*id, (want, granted));
        books.end_standstills();
        Some(answer)
    }

    /// Says that the download is whole.
    pub(super) fn complete(&mut self) {
        let Some((budget, id)) = &self.0 else { return };
        let mut books = budget.0.lock();
        let held = books.close(*id);
        books.holders.insert(*id, Holder { account: ARRIVED, has_rivals: false, held: 0 });
        books.grant(*id, held);
        books.serve_waiting();
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((budget, id)) = &self.0 {
            let mut books = budget.0.lock();
            if books.close(*id) > 0 {
                books.serve_waiting();
            }
        }
    }
}

impl Books {
    fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    fn free(&self) -> u64 {
        self.total.saturating_sub(self.held)
    }

    fn held_by(&self, account: u64) -> u64 {
        self.held_by_account.get(&account).copied().unwrap_or(0)
    }

    /// What a download must leave for small ones.
    fn floor(&self, holder: &Holder, want: Want) -> u64 {
        let small = self.total / SMALL_PART;
        if holder.has_rivals && holder.held + want.rest > small { small } else { 0 }
    }

    fn is_safe(&self, id: u64, want: Want) -> bool {
        let holder = &self.holders[&id];
        let siblings =
            if holder.has_rivals { self.held_by(holder.account) - holder.held } else { 0 };
        want.rest + siblings + self.floor(holder, want) <= self.free()
    }

    fn grant(&mut self, id: u64, bytes: u64) {
        let Some(holder) = self.holders.get_mut(&id) else { return };
        holder.held += bytes;
        *self.held_by_account.entry(holder.account).or_default() += bytes;
        self.held += bytes;
    }

    fn wake(&mut self, id: u64) {
        if let Some((want, granted)) = self.waiting.remove(&id) {
            self.grant(id, want.bytes);
            // A receiver that is gone belongs to a lease that is about to be dropped.
            let _ = granted.send(());
        }
    }

    /// Returns what the lease held.
    fn close(&mut self, id: u64) -> u64 {
        self.waiting.remove(&id);
        let Some(Holder { account, held, .. }) = self.holders.remove(&id) else { return 0 };
        self.held -= held;
        match self.held_by(account) - held {
            0 => self.held_by_account.remove(&account),
            left => self.held_by_account.insert(account, left),
        };
        held
    }

    fn serve_waiting(&mut self) {
        let waiting: Vec<_> = self.waiting.iter().map(|(id, (want, _))| (*id, *want)).collect();
        for (id, want) in waiting {
            if self.is_safe(id, want) {
                self.wake(id);
            }
        }
        self.end_standstills();
    }

    /// Memory that only waiting downloads hold would never come back.
    fn end_standstills(&mut self) {
        // For each account, what its waiting downloads hold, and the one that holds most.
        let mut stalled = HashMap::<u64, (u64, u64)>::new();
        for id in self.waiting.keys() {
            let holder = &self.holders[id];
            let (held, leader) = stalled.entry(holder.account).or_insert((0, *id));
            *held += holder.held;
            if holder.held > self.holders[leader].held {
                *leader = *id;
            }
        }
        for (&account, &(held, leader)) in &stalled {
            let want = self.waiting[&leader].0;
            let fits = want.bytes + self.floor(&self.holders[&leader], want) <= self.free();
            if want.is_guess && held > 0 && held == self.held_by(account) && fits {
                self.wake(leader);
            }
        }
        let leaders = stalled.values().map(|(_, leader)| *leader);
        if stalled.values().map(|(held, _)| held).sum::<u64>() == self.held
            && let Some(leader) = leaders.max_by_key(|id| (self.holders[id].held, u64::MAX - id))
        {
            self.wake(leader);
        }
    }
}
