//! When the process takes transparent huge pages.
//!
//! They save time, but one byte in use keeps 2 MiB resident. And a virtual machine that hands its free
//! memory back to its host does so in huge pages, so that each new one must be fetched from the host:
//! that takes five times as long as the same memory in small pages, which the guest has kept.

use std::time::{Duration, Instant};

/// Resident memory is growing if it has risen by this much, this recently.
const GROWTH_BYTES: u64 = 8 << 20;
const GROWTH_PERIOD: Duration = Duration::from_secs(10);

pub(crate) struct HugePages {
    /// By whoever started the process.
    are_allowed: bool,
    /// `None` where new huge pages are cheap.
    growth: Option<Growth>,
}

struct Growth {
    /// The least that was resident since it last grew.
    floor: u64,
    last: Instant,
}

impl HugePages {
    pub(crate) fn of_this_process() -> Self {
        let growth = host_takes_free_pages().then(|| Growth { floor: 0, last: Instant::now() });
        Self { are_allowed: kernel::are_allowed(), growth }
    }

    /// Once they are allowed again, the kernel joins small pages in its own time.
    pub(crate) fn suit(&mut self, resident: u64, has_room: bool, now: Instant) {
        let is_growing = self.growth.as_mut().is_some_and(|it| it.continues(resident, now));
        kernel::allow(self.are_allowed && has_room && !is_growing);
    }
}

impl Growth {
    fn continues(&mut self, resident: u64, now: Instant) -> bool {
        if resident >= self.floor + GROWTH_BYTES {
            *self = Self { floor: resident, last: now };
        }
        self.floor = self.floor.min(resident);
        now.duration_since(self.last) < GROWTH_PERIOD
    }
}

/// The order is past that of any block until a balloon driver has asked for free pages.
fn host_takes_free_pages() -> bool {
    const LARGEST_ORDER: u32 = 10;
    std::fs::read_to_string("/sys/module/page_reporting/parameters/page_reporting_order")
        .is_ok_and(|order| order.trim().parse().is_ok_and(|order: u32| order <= LARGEST_ORDER))
}

#[cfg(target_os = "linux")]
mod kernel {
    pub(super) fn are_allowed() -> bool {
        rustix::thread::transparent_huge_pages_are_disabled() == Ok(false)
    }

    pub(super) fn allow(allowed: bool) {
        // A kernel that refuses has none.
        let _ = rustix::thread::disable_transparent_huge_pages(!allowed);
    }
}

#[cfg(not(target_os = "linux"))]
mod kernel {
    pub(super) fn are_allowed() -> bool {
        false
    }

    pub(super) fn allow(_: bool) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_ends_when_memory_is_level_and_begins_again_from_a_lower_level() {
        let start = Instant::now();
        let mut growth = Growth { floor: 0, last: start };
        let looks = [(0, 20), (9, 60), (18, 62), (20, 61), (30, 30), (31, 40)];
        let seen = looks.map(|(second, mib): (u64, u64)| {
            growth.continues(mib << 20, start + Duration::from_secs(second))
        });
        assert_eq!(seen, [true, true, true, false, false, true]);
    }
}
