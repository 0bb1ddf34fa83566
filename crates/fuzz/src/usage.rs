//! What this process has used, from Linux's `/proc`. Elsewhere time is the clock's, and memory is
//! not seen.

use std::fs;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

pub(crate) fn cpu_time() -> Duration {
    /// `USER_HZ` is 100 wherever Linux runs.
    const TICK_MS: u64 = 10;
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    let ticks = || {
        let stat = fs::read_to_string("/proc/self/stat").ok()?;
        let user_and_system = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
        user_and_system.map(|field| field.parse::<u64>().ok()).sum::<Option<u64>>()
    };
    ticks().map_or_else(|| START.elapsed(), |ticks| Duration::from_millis(ticks * TICK_MS))
}

/// The most memory resident since [`forget_peak`].
pub(crate) fn peak_mib() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let field = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    field.and_then(|field| field.split_whitespace().next()?.parse::<u64>().ok()).unwrap_or(0) / 1024
}

pub(crate) fn forget_peak() {
    let _ = fs::write("/proc/self/clear_refs", "5");
}
