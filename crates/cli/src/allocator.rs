//! The allocator, and keeping what it holds back under the memory ceiling.
//!
//! mimalloc keeps freed pages for a while, which spares the next render its page faults. Under heavy
//! load they come to hundreds of megabytes, so near the ceiling they go back at once.

use std::time::{Duration, Instant};

use crate::huge_pages::HugePages;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// With mimalloc's own second, the pages of one large decode are gone before the next one, and a
/// site spends a twentieth of its CPU on getting them back.
const KEEP_FREED_MS: std::ffi::c_long = 10_000;
/// More than the edge can touch between two looks.
const BYTES_PER_MS: u64 = 6 << 20;
const SHORTEST_PERIOD_MS: u64 = 20;
const LONGEST_PERIOD_MS: u64 = 100;

/// Does nothing where there is no `/proc`.
pub(crate) fn keep_under(ceiling: u64) -> std::io::Result<()> {
    if resident_bytes().is_some() {
        keep_freed_pages_longer();
    }
    let mut huge_pages = HugePages::of_this_process();
    let watch = move || {
        let mut has_room = true;
        while let Some(resident) = resident_bytes() {
            let ms_to_ceiling = ceiling.saturating_sub(resident) / BYTES_PER_MS;
            if ms_to_ceiling <= SHORTEST_PERIOD_MS {
                give_back_freed_pages();
            }
            // Between the two it stays as it is, or it would change at every look.
            if ms_to_ceiling <= SHORTEST_PERIOD_MS * 2 / 3 {
                has_room = false;
            } else if ms_to_ceiling > SHORTEST_PERIOD_MS {
                has_room = true;
            }
            huge_pages.suit(resident, has_room, Instant::now());
            let period = (ms_to_ceiling / 2).clamp(SHORTEST_PERIOD_MS, LONGEST_PERIOD_MS);
            std::thread::sleep(Duration::from_millis(period));
        }
    };
    std::thread::Builder::new().name("memory".into()).spawn(watch).map(drop)
}

#[allow(unsafe_code, reason = "mimalloc has no safe way to ask for this")]
fn keep_freed_pages_longer() {
    /// The bindings do not name it. This is its place in mimalloc's `mi_option_t`.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    // SAFETY: it stores one number, which is read anew at each purge.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, KEEP_FREED_MS) }
}

#[allow(unsafe_code, reason = "mimalloc has no safe way to ask for this")]
fn give_back_freed_pages() {
    // SAFETY: any thread may call it at any time, and it touches no memory that is in use.
    unsafe { libmimalloc_sys::mi_collect(true) }
}

fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    line.trim().strip_suffix(" kB")?.parse::<u64>().ok().map(|kib| kib << 10)
}
