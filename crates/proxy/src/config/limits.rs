//! The `[limits]` table and its defaults.

use std::time::Duration;

use serde::Deserialize;

use super::values::{Count, Size, Time};

const MIB: u64 = 1 << 20;

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
pub(super) struct LimitsFile {
    max_output_side: Option<Count>,
    max_source_size: Option<Size>,
    max_pixels: Option<Count>,
    max_side: Option<Count>,
    max_frames: Option<Count>,
    max_url_size: Option<Size>,
    max_body_size: Option<Size>,
    origin_timeout: Option<Time>,
    max_redirects: Option<u8>,
    download_memory: Option<Size>,
    render_memory: Option<Size>,
    queue_length: Option<Count>,
    queue_timeout: Option<Time>,
    max_connections: Option<Count>,
    header_timeout: Option<Time>,
    body_timeout: Option<Time>,
    idle_timeout: Option<Time>,
    send_timeout: Option<Time>,
    shutdown_timeout: Option<Time>,
}

#[derive(Debug, Clone)]
pub(crate) struct Limits {
    pub(crate) pictures: focalis_core::Limits,
    pub(crate) max_source_size: u64,
    pub(crate) max_url_size: u64,
    pub(crate) max_body_size: u64,
    pub(crate) origin_timeout: Duration,
    pub(crate) max_redirects: usize,
    pub(crate) download_memory: u64,
    pub(crate) render_memory: u64,
    pub(crate) queue_length: usize,
    pub(crate) queue_timeout: Duration,
    pub(crate) max_connections: usize,
    pub(crate) header_timeout: Duration,
    pub(crate) body_timeout: Duration,
    pub(crate) idle_timeout: Duration,
    pub(crate) send_timeout: Duration,
    pub(crate) shutdown_timeout: Duration,
}

impl LimitsFile {
    pub(super) fn resolve(&self, workers: usize) -> Limits {
        let count = |count: Option<Count>, default| count.map_or(default, |count| count.0);
        let size = |size: Option<Size>, default| size.map_or(default, |size| size.0);
        let time =
            |time: Option<Time>, seconds| time.map_or(Duration::from_secs(seconds), |time| time.0);
        let mut pictures = focalis_core::Limits::default();
        pictures.max_output_side = count(self.max_output_side, pictures.max_output_side);
        pictures.max_pixels = self.max_pixels.map_or(pictures.max_pixels, |pixels| pixels.0.into());
        pictures.max_side = count(self.max_side, pictures.max_side);
        pictures.max_frames = count(self.max_frames, pictures.max_frames);
        let sized_for = workers.max(2) as u64;
        Limits {
            pictures,
            max_source_size: size(self.max_source_size, 100 * MIB),
            max_url_size: size(self.max_url_size, 4096),
            max_body_size: size(self.max_body_size, MIB),
            origin_timeout: time(self.origin_timeout, 10),
            max_redirects: self.max_redirects.unwrap_or(5).into(),
            download_memory: size(self.download_memory, sized_for * 64 * MIB),
            render_memory: size(self.render_memory, sized_for * 128 * MIB),
            queue_length: self
                .queue_length
                .map_or(sized_for as usize * 128, |length| length.0 as usize),
            queue_timeout: time(self.queue_timeout, 10),
            max_connections: count(self.max_connections, 10_000) as usize,
            header_timeout: time(self.header_timeout, 10),
            body_timeout: time(self.body_timeout, 10),
            idle_timeout: time(self.idle_timeout, 75),
            send_timeout: time(self.send_timeout, 30),
            shutdown_timeout: time(self.shutdown_timeout, 25),
        }
    }
}
