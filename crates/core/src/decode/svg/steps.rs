//! A bound on the work of looking through a drawing, in proportion to its length.

use std::cell::Cell;

use super::too_complex;
use crate::model::error::Result;

/// A step is about one test of a selector, or ten nanoseconds.
pub(super) struct Steps(Cell<u64>);

impl Steps {
    pub(super) fn for_text(length: usize) -> Self {
        Self(Cell::new((2_000_000 + 50 * length as u64).min(100_000_000)))
    }

    /// Once this has failed, it always will.
    pub(super) fn take(&self, steps: usize) -> Result<()> {
        self.0.set(self.0.get().saturating_sub(steps as u64));
        match self.0.get() {
            0 => Err(too_complex("its style rules, references or pictures are too many")),
            _ => Ok(()),
        }
    }
}
