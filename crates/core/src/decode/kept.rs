//! Decoded pixels kept between renders, so that the sizes of a `srcset` share one decode.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::part::{DecodedPart, Demand};
use super::shelf::{self, Shelf};
use super::{Means, decode_part};
use crate::model::error::Result;
use crate::model::geometry::Size;
use crate::model::kind::Kind;
use crate::model::source::Source;
use crate::plan::scale::scale_for;

/// The largest width of a typical `srcset`.
const SRCSET_WIDTH: f64 = 1920.0;

/// The decoded pixels of one source. Renders that run at once wait for one decode.
#[derive(Default)]
pub struct Decoded {
    parts: Mutex<Vec<Arc<DecodedPart>>>,
    weight: AtomicUsize,
    decodes: AtomicUsize,
    mended: AtomicBool,
}

impl Decoded {
    /// The bytes held. It does not wait for a decode in progress.
    pub fn weight(&self) -> usize {
        self.weight.load(Ordering::Relaxed)
    }

    pub(crate) fn decodes(&self) -> usize {
        self.decodes.load(Ordering::Relaxed)
    }

    /// Whether any part that was decoded was [mended](DecodedPart::mended).
    pub(crate) fn is_mended(&self) -> bool {
        self.mended.load(Ordering::Relaxed)
    }

    pub(crate) fn note_mending(&self, part: &DecodedPart) {
        self.mended.fetch_or(part.mended, Ordering::Relaxed);
    }

    /// [`Self::part_with`] on one thread, with no signal to stop.
    pub(crate) fn part_with(
        &self,
        means: Means<'_>,
        bytes: &[u8],
        source: &Source,
        demand: &Demand,
        shelf: Option<&dyn Shelf>,
    ) -> Result<Arc<DecodedPart>> {
        let demand = &demand.with_margin_for(source);
        let mut parts = self.parts.lock().unwrap_or_else(PoisonError::into_inner);
        let held = parts.iter().filter(|part| part.serves(demand)).min_by_key(|part| part.weight());
        let mut part = match held {
            Some(part) => part.clone(),
            None => {
                self.decodes.fetch_add(1, Ordering::Relaxed);
                let outgrown = parts.iter().any(|part| part.has_form_for(demand));
                // Dropped first, so that the old and the new are never held together.
                parts.retain(|part| !part.has_form_for(demand));
                self.note_weight(&parts);
                let part = Arc::new(new_part(bytes, source, demand, outgrown, shelf, means)?);
                self.note_mending(&part);
                parts.push(part.clone());
                part
            }
        };
        while let Some(half) = part.halved_for(demand) {
            part = Arc::new(half);
            parts.push(part.clone());
        }
        self.note_weight(&parts);
        Ok(part)
    }

    pub(crate) fn clear(&self) {
        self.parts.lock().unwrap_or_else(PoisonError::into_inner).clear();
        self.note_weight(&[]);
    }

    fn note_weight(&self, parts: &[Arc<DecodedPart>]) {
        self.weight.store(parts.iter().map(|part| part.weight()).sum(), Ordering::Relaxed);
    }
}

/// From the shelf if that will do. `outgrown` says that memory held a part that would not.
fn new_part(
    bytes: &[u8],
    source: &Source,
    demand: &Demand,
    mut outgrown: bool,
    shelf: Option<&dyn Shelf>,
    means: Means<'_>,
) -> Result<DecodedPart> {
    let shelf = shelf.filter(|_| demand.planar && source.header.kind == Kind::Jpeg);
    if let Some(part) = shelf.filter(|_| !outgrown).and_then(|it| shelf::load(it, bytes, source)) {
        if part.serves(demand) {
            return Ok(part);
        }
        outgrown = true;
    }
    // A HEIC takes ten times as long as anything that is made of it, at any scale.
    let is_dear = demand.planar && source.header.kind == Kind::Heic;
    let wanted = if outgrown || is_dear { generous(demand, source) } else { *demand };
    let part = decode_part(bytes, source, &wanted, means)?.ready_for(&wanted);
    shelf.inspect(|shelf| shelf::save(*shelf, &part));
    Ok(part)
}

/// One request is often the only one, and decodes no more than it needs. A second that needs more
/// suggests a `srcset`, and most of a decode's cost is the same at any scale.
fn generous(demand: &Demand, source: &Source) -> Demand {
    let window = source.header.orientation.size(demand.window.size());
    let largest: Size = window.scaled(SRCSET_WIDTH / f64::from(window.width));
    let (whole, demand) = (source.header.size, &Demand { resized_to: None, ..*demand });
    // A small part at a large scale would make all of the source costly to hold. A source over the
    // limit is allowed only at the scale that was planned.
    if window.area() * 4 < whole.area() || whole.area() > source.limits.max_pixels {
        return *demand;
    }
    let widest = Demand { window: whole.whole(), scale: scale_for(window, largest), ..*demand };
    Demand { scale: demand.scale.max(widest.with_margin_for(source).scale), ..widest }
}
