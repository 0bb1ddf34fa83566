//! When the next call to a CDN may be made.

use std::collections::VecDeque;
use std::time::{Duration, SystemTime};

use http::HeaderValue;
use tokio::time::Instant;

/// A little over a minute, since calls do not all take equally long to arrive.
const WINDOW: Duration = Duration::from_secs(61);
/// Below the smallest burst that Cloudflare allows, 25.
const LONGEST_BURST: usize = 20;
const FIRST_BACK_OFF: Duration = Duration::from_millis(500);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(30);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);

/// No minute holds more calls than are allowed. A few may be made at once and the rest are spread,
/// so that a purge never waits for most of a minute.
#[derive(Default)]
pub(super) struct Pace {
    calls: VecDeque<Instant>,
    /// When the calls so far would have ended, had they been evenly spread.
    level: Option<Instant>,
    failures: u32,
    held_until: Option<Instant>,
}

fn spacing(per_minute: usize) -> Duration {
    Duration::from_secs(60).div_f64(per_minute as f64)
}

impl Pace {
    pub(super) fn next_call(&self, per_minute: usize) -> Option<Instant> {
        let burst = (per_minute * 2 / 5).clamp(1, LONGEST_BURST) as u32;
        let spread =
            self.level.and_then(|level| level.checked_sub(spacing(per_minute) * (burst - 1)));
        let in_window = self.calls.iter().nth_back(per_minute - 1).map(|oldest| *oldest + WINDOW);
        spread.max(in_window).max(self.held_until)
    }

    pub(super) fn note_call(&mut self, per_minute: usize) {
        let now = Instant::now();
        self.level = Some(self.level.map_or(now, |level| level.max(now)) + spacing(per_minute));
        self.calls.retain(|call| now < *call + WINDOW);
        self.calls.push_back(now);
    }

    pub(super) fn note_success(&mut self) {
        self.failures = 0;
    }

    /// Returns the wait that follows.
    pub(super) fn note_failure(&mut self, retry_after: Option<&HeaderValue>) -> Duration {
        let back_off = (FIRST_BACK_OFF * (1 << self.failures.min(10))).min(LONGEST_BACK_OFF);
        // Nodes that share an account must not keep meeting.
        let jitter = 1.0 + f64::from(getrandom::u32().unwrap_or(0) % 256) / 1024.0;
        let wait =
            back_off.mul_f64(jitter).max(retry_after.and_then(asked_wait).unwrap_or_default());
        (self.failures, self.held_until) =
            (self.failures.saturating_add(1), Some(Instant::now() + wait));
        wait
    }
}

fn asked_wait(header: &HeaderValue) -> Option<Duration> {
    let text = header.to_str().ok()?.trim();
    let until_date =
        || httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).ok();
    let wait = text.parse().map(Duration::from_secs).ok().or_else(until_date)?;
    Some(wait.min(LONGEST_RETRY_AFTER))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_busy_sender_keeps_to_the_rate_and_is_never_silent_for_long() {
        for per_minute in [1, 5, 300] {
            let (mut pace, mut calls) = (Pace::default(), Vec::new());
            for _ in 0..4 * per_minute {
                tokio::time::sleep_until(pace.next_call(per_minute).unwrap_or_else(Instant::now))
                    .await;
                pace.note_call(per_minute);
                calls.push(Instant::now());
            }
            let spans =
                |length: usize| calls.windows(length + 1).map(move |run| run[length] - run[0]);
            assert!(spans(per_minute).all(|span| span > Duration::from_secs(60)));
            assert!(spans(25).all(|span| span >= Duration::from_secs(1)));
            assert!(per_minute < 5 || spans(1).all(|gap| gap <= Duration::from_secs(26)));
        }
    }

    #[tokio::test(start_paused = true)]
    async fn retry_after_counts_as_seconds_or_as_a_date() {
        let date = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(100));
        for (header, least, most) in
            [("7", 7, 7), (&date, 90, 100), ("soon", 0, 0), ("99999999999", 3600, 3600)]
        {
            let wait = Pace::default().note_failure(Some(&header.try_into().unwrap()));
            assert!((least..=most).contains(&wait.as_secs()), "{header}: {wait:?}");
        }
    }
}
