//! The most memory that an edge takes, and fitting that into a container.

use std::path::Path;

use super::Config;

const MIB: u64 = 1 << 20;
/// The program, connections, downloads under way, the purge log and what the allocator holds back.
const FIXED_ALLOWANCE: u64 = 88 * MIB;
const ALLOWANCE_PER_WORKER: u64 = 16 * MIB;
/// For scripts, which are given 16 MiB each but seldom take one.
const SCRIPT_ALLOWANCE: u64 = 64 * MIB;
/// A budget shrinks to no less than this, below which the edge would hardly work.
const LEAST_BUDGET: u64 = 8 * MIB;

/// The backlog of the cache directory may hold this much of originals, and again of the rest.
pub(crate) const DISK_BACKLOG: u64 = 32 * MIB;
pub(crate) const PIXEL_BACKLOG: u64 = 24 * MIB;
/// What the directory's catalogue takes in memory for each entry.
const CATALOGUE_ENTRY: u64 = 96;

/// The catalogue is in memory, so the entries of a directory of this size are bounded too.
pub(crate) fn most_disk_entries(size: u64) -> u64 {
    (size / (16 << 10)).max(250_000).min(size / 4096)
}

impl Config {
    fn budgets(&mut self) -> [&mut u64; 4] {
        let (cache, limits) = (&mut self.settings.cache_size, &mut self.limits);
        [cache, &mut limits.download_memory, &mut limits.render_memory, &mut limits.send_memory]
    }

    /// What no budget covers.
    pub(crate) fn allowance(&self) -> u64 {
        let disk = DISK_BACKLOG
            + PIXEL_BACKLOG
            + DISK_BACKLOG.max(self.limits.max_source_size)
            + CATALOGUE_ENTRY * most_disk_entries(self.settings.cache_dir_size);
        FIXED_ALLOWANCE
            + ALLOWANCE_PER_WORKER * self.settings.workers as u64
            + if self.settings.cache_dir.is_some() { disk } else { 0 }
            + if self.routes.iter().any(|route| route.script.is_some()) {
                SCRIPT_ALLOWANCE
            } else {
                0
            }
    }

    /// In bytes: the sum of the budgets and an allowance for the rest.
    pub fn memory_ceiling(&self) -> u64 {
        let limits = &self.limits;
        let budgets = [
            self.settings.cache_size,
            limits.download_memory,
            limits.render_memory,
            limits.send_memory,
        ];
        budgets.into_iter().fold(self.allowance(), u64::saturating_add)
    }

    /// Shrinks the budgets that are not set, in proportion. `is_set` is in the order cache, download,
    /// render, send.
    pub(super) fn fit_into_container(&mut self, is_set: [bool; 4]) {
        let excess =
            self.container_memory.map_or(0, |limit| self.memory_ceiling().saturating_sub(limit));
        let budgets = self.budgets().into_iter().zip(is_set);
        let free: Vec<_> =
            budgets.filter_map(|(budget, is_set)| (!is_set).then_some(budget)).collect();
        let give: u64 = free.iter().map(|budget| **budget - LEAST_BUDGET).sum();
        for budget in free.into_iter().filter(|_| excess > 0) {
            let share = (*budget - LEAST_BUDGET) as f64 * (1.0 - excess as f64 / give as f64);
            *budget = LEAST_BUDGET + share as u64 / MIB * MIB;
        }
    }
}

/// The tightest limit on this process's control group and those above it.
pub(super) fn container_memory() -> Option<u64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let read = |group| std::fs::read_to_string(Path::new(root).join(group).join(file)).ok();
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| read(group)?.trim().parse::<u64>().ok()).min()
    });
    // Version 1 writes "no limit" as a huge number.
    limits.min().filter(|limit| *limit < 1 << 60)
}
