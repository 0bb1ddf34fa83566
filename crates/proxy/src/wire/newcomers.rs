//! Connections that have yet to send a whole request, oldest first.
//!
//! They give way one by one when the listener is full. Left to their watchdogs, a backlog of
//! silent connections would drain by only one listenerful a second, with real clients behind it.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};
use std::time::Duration;

use tokio::time::Instant;

use super::activity::Activity;

/// Time for a handshake and a request, however full the listener is.
const GRACE: Duration = Duration::from_millis(250);

#[derive(Default)]
pub(super) struct Newcomers(VecDeque<(Instant, Weak<Activity>)>);

impl Newcomers {
    pub(super) fn add(&mut self, activity: &Arc<Activity>) {
        self.forget_settled();
        self.0.push_back((Instant::now(), Arc::downgrade(activity)));
    }

    /// Never resolves if there is none.
    pub(super) async fn dismiss_oldest(&mut self) {
        loop {
            self.forget_settled();
            let Some((arrived, _)) = self.0.front() else { return std::future::pending().await };
            if arrived.elapsed() < GRACE {
                tokio::time::sleep_until(*arrived + GRACE).await;
            } else if let Some(activity) = self.0.pop_front().and_then(|(_, weak)| weak.upgrade()) {
                return activity.dismissal.notify_one();
            }
        }
    }

    fn forget_settled(&mut self) {
        let is_settled = |weak: &Weak<Activity>| weak.upgrade().is_none_or(|it| it.has_served());
        while self.0.pop_front_if(|(_, weak)| is_settled(weak)).is_some() {}
    }
}
