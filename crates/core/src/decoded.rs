//! Decoded pixels kept between renders, so that the sizes of a `srcset` share one decode.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::decode;
use crate::error::Result;
use crate::geometry::Size;
use crate::level::{Demand, Level, scale_for};
use crate::source::Source;

/// The largest width of a typical `srcset`.
const SRCSET_WIDTH: f64 = 1920.0;

/// The decoded pixels of one source. Renders that run at once wait for one decode.
#[derive(Default)]
pub struct Decoded {
    levels: Mutex<Vec<Arc<Level>>>,
    weight: AtomicUsize,
}

impl Decoded {
    /// The bytes held. It does not wait for a decode in progress.
    pub fn weight(&self) -> usize {
        self.weight.load(Ordering::Relaxed)
    }

    /// The smallest level that serves `demand`, decoded now if there is none.
    pub(crate) fn level(
        &self,
        bytes: &[u8],
        source: &Source,
        demand: &Demand,
    ) -> Result<Arc<Level>> {
        let mut levels = self.levels.lock().unwrap_or_else(PoisonError::into_inner);
        let held = levels.iter().filter(|level| level.serves(demand)).min_by_key(|l| l.weight());
        let mut level = match held {
            Some(level) => level.clone(),
            None => {
                let outgrown = levels.iter().any(|level| level.has_form_for(demand));
                let wanted = if outgrown { generous(demand, source) } else { *demand };
                // Dropped first, so that the old and the new are never held together.
                levels.retain(|level| !level.has_form_for(demand));
                self.note_weight(&levels);
                let level = Arc::new(decode::level(bytes, source, &wanted)?.ready_for(&wanted));
                levels.push(level.clone());
                level
            }
        };
        while let Some(half) = level.halved_for(demand) {
            level = Arc::new(half);
            levels.push(level.clone());
        }
        self.note_weight(&levels);
        Ok(level)
    }

    fn note_weight(&self, levels: &[Arc<Level>]) {
        self.weight.store(levels.iter().map(|level| level.weight()).sum(), Ordering::Relaxed);
    }
}

/// One request is often the only one, and decodes no more than it needs. A second that needs more
/// suggests a `srcset`, and most of a decode's cost is the same at any scale.
fn generous(demand: &Demand, source: &Source) -> Demand {
    let window = source.header.orientation.size(demand.window.size());
    let largest: Size = window.scaled(SRCSET_WIDTH / f64::from(window.width));
    let whole = source.header.size;
    // A small part at a large scale would make all of the source costly to hold.
    if window.area() * 4 < whole.area() {
        return *demand;
    }
    Demand { window: whole.whole(), scale: demand.scale.max(scale_for(window, largest)), ..*demand }
}
