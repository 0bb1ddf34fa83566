//! The allocator, and keeping what it holds back under the memory ceiling.
//!
//! mimalloc keeps freed pages for a second, which spares the next render its page faults. Under
//! heavy load a second's worth is hundreds of megabytes, so near the ceiling they go back sooner.

use std::time::Duration;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// More than the edge can touch in a calm period.
const HEADROOM: u64 = 256 << 20;
const CALM_PERIOD: Duration = Duration::from_millis(50);
const BUSY_PERIOD: Duration = Duration::from_millis(20);

/// Does nothing where there is no `/proc`.
pub(crate) fn keep_under(ceiling: u64) -> std::io::Result<()> {
    let watch = move || {
        while let Some(resident) = resident_bytes() {
            let is_near = resident + HEADROOM > ceiling;
            if is_near {
                give_back_freed_pages();
            }
            std::thread::sleep(if is_near { BUSY_PERIOD } else { CALM_PERIOD });
        }
    };
    std::thread::Builder::new().name("memory".into()).spawn(watch).map(drop)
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
