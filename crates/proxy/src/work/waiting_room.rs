//! The originals of the renders that wait in one lane.
//!
//! They hold download memory, and a long queue of slow renders would hold all of it. So each slow
//! lane seats only so many bytes. A request that finds no place lets go of its original while it
//! waits for one.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use focalis_cache::Download;
use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::lanes::Lane;
use crate::store::Images;

const UNIT: u64 = 1024;

pub(super) struct WaitingRoom {
    lane: Lane,
    units: Arc<Semaphore>,
    total_units: u32,
    /// By digest, since all renders of an original share its seat.
    seats: Mutex<HashMap<[u8; 32], Weak<Seat>>>,
}

/// Room for an original that is yet to be had.
pub(crate) struct Place {
    pub(super) lane: Lane,
    _units: OwnedSemaphorePermit,
}

/// An original, with its download memory and its place.
pub(crate) struct Seat {
    pub(crate) download: Download<Images>,
    _place: Place,
}

impl WaitingRoom {
    pub(super) fn new(lane: Lane, bytes: u64) -> Self {
        let total_units = (bytes / UNIT).clamp(1, 1 << 28) as u32;
        let units = Arc::new(Semaphore::new(total_units as usize));
        Self { lane, units, total_units, seats: Mutex::default() }
    }

    /// An original that is larger than the room has it to itself.
    fn units_for(&self, bytes: usize) -> u32 {
        (bytes as u64).div_ceil(UNIT).min(self.total_units.into()) as u32
    }

    pub(super) fn free_place(&self, bytes: usize) -> Option<Place> {
        let units = self.units.clone().try_acquire_many_owned(self.units_for(bytes)).ok()?;
        Some(Place { lane: self.lane, _units: units })
    }

    pub(super) async fn next_place(&self, bytes: usize) -> Option<Place> {
        let units = self.units.clone().acquire_many_owned(self.units_for(bytes)).await.ok()?;
        Some(Place { lane: self.lane, _units: units })
    }

    pub(super) fn seat_of(&self, digest: &[u8; 32]) -> Option<Arc<Seat>> {
        self.seats.lock().get(digest)?.upgrade()
    }

    pub(super) fn sit(
        &self,
        digest: [u8; 32],
        place: Place,
        download: Download<Images>,
    ) -> Arc<Seat> {
        let mut seats = self.seats.lock();
        if let Some(taken) = seats.get(&digest).and_then(Weak::upgrade) {
            return taken;
        }
        seats.retain(|_, seat| seat.strong_count() > 0);
        let seat = Arc::new(Seat { download, _place: place });
        seats.insert(digest, Arc::downgrade(&seat));
        seat
    }
}
