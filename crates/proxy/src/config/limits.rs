//! The `[limits]` table. Each limit is declared once: its key, its default, and whether a reload
//! may change it.

use std::time::Duration;

use serde::Deserialize;

use super::settings::needs_restart;
use super::values::{Count, Size, Time};
use crate::wire::body::BodyLimits;
use crate::wire::connection::Timeouts;

const MIB: u64 = 1 << 20;

/// A row is `key: kind in the file => value's type = default, reload or restart;`.
macro_rules! limits {
    (|$workers:ident, $written:ident| $($key:ident: $kind:ty => $value:ty = $default:expr, $change:ident;)*) => {
        #[derive(Deserialize, Default)]
        #[serde(deny_unknown_fields, default)]
        pub(super) struct LimitsFile {
            $(pub(super) $key: Option<$kind>,)*
        }

        #[derive(Debug, Clone)]
        pub(crate) struct Limits {
            $(pub(crate) $key: $value,)*
        }

        impl LimitsFile {
            /// The defaults that grow with the workers count at least two.
            pub(super) fn resolve(&self, workers: usize) -> Limits {
                let ($workers, $written) = (workers.max(2) as u64, self);
                Limits { $($key: self.$key.map_or($default, Into::into),)* }
            }
        }

        impl Limits {
            pub(crate) fn changes_that_need_a_restart(&self, old: &Self) -> Vec<&'static str> {
                let keys = [$((
                    concat!("limits.", stringify!($key)),
                    needs_restart!($change, old.$key, self.$key),
                )),*];
                keys.into_iter().filter_map(|(key, changed)| changed.then_some(key)).collect()
            }
        }
    };
}

limits! { |workers, written|
    max_output_side: Count => u32 = usual().max_output_side, reload;
    max_source_size: Size => u64 = 100 * MIB, reload;
    max_pixels: Count => u64 = usual().max_pixels, reload;
    max_side: Count => u32 = usual().max_side, reload;
    max_frames: Count => u32 = usual().max_frames, reload;
    max_url_size: Size => u64 = 4096, reload;
    max_body_size: Size => u64 = MIB, reload;
    origin_timeout: Time => Duration = seconds(10), reload;
    // A config that sets `origin_timeout` alone means a whole fetch by it.
    download_timeout: Time => Duration = written.origin_timeout.map_or(seconds(60), Into::into), reload;
    origin_requests: Count => usize = 64, reload;
    max_redirects: u8 => usize = 5, reload;
    download_memory: Size => u64 = workers * 64 * MIB, restart;
    render_memory: Size => u64 = workers * 96 * MIB, restart;
    send_memory: Size => u64 = workers * 64 * MIB, restart;
    render_timeout: Time => Duration = seconds(20), reload;
    queue_length: Count => usize = workers as usize * 128, restart;
    queue_timeout: Time => Duration = seconds(10), reload;
    max_connections: Count => usize = 10_000, restart;
    header_timeout: Time => Duration = seconds(10), reload;
    body_timeout: Time => Duration = seconds(10), reload;
    idle_timeout: Time => Duration = seconds(75), reload;
    send_timeout: Time => Duration = seconds(30), reload;
    shutdown_timeout: Time => Duration = seconds(25), reload;
}

fn usual() -> focalis_core::Limits {
    focalis_core::Limits::default()
}

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

impl Limits {
    pub(crate) fn pictures(&self) -> focalis_core::Limits {
        let mut limits = usual();
        (limits.max_output_side, limits.max_pixels) = (self.max_output_side, self.max_pixels);
        (limits.max_side, limits.max_frames) = (self.max_side, self.max_frames);
        limits
    }

    pub(crate) fn body(&self) -> BodyLimits {
        BodyLimits { size: self.max_body_size, time: self.body_timeout }
    }

    pub(crate) fn connection(&self) -> Timeouts {
        Timeouts { header: self.header_timeout, idle: self.idle_timeout, send: self.send_timeout }
    }
}
