//! The memory and the work that reading a PDF may take, spent as it is read.

use std::cell::Cell;

use crate::model::error::{Error, Result};

pub(super) fn too_complex(reason: &str) -> Error {
    Error::OverLimit(format!("the PDF passes the limits for drawing: {reason}"))
}

pub(super) fn too_costly() -> Error {
    too_complex("it would take too much time or memory")
}

pub(super) struct Purse {
    bytes: Cell<u64>,
    /// The largest of the needs that pass.
    reserved: Cell<u64>,
    /// A step is about one byte parsed.
    steps: Cell<u64>,
}

impl Purse {
    pub(super) fn new(bytes: u64, steps: u64) -> Self {
        Self { bytes: bytes.into(), reserved: 0.into(), steps: steps.into() }
    }

    pub(super) fn bytes_left(&self) -> u64 {
        self.bytes.get()
    }

    pub(super) fn reserved(&self) -> u64 {
        self.reserved.get()
    }

    /// For memory that is kept.
    pub(super) fn hold(&self, bytes: u64) -> Result<()> {
        self.bytes.set(self.bytes.get().checked_sub(bytes).ok_or_else(too_costly)?);
        Ok(())
    }

    pub(super) fn release(&self, bytes: u64) {
        self.bytes.set(self.bytes.get() + bytes);
    }

    /// For memory that the renderer will take for a moment, on top of all that is kept.
    pub(super) fn reserve(&self, bytes: u64) -> Result<()> {
        self.reserved.set(self.reserved.get().max(bytes));
        if bytes <= self.bytes.get() { Ok(()) } else { Err(too_costly()) }
    }

    /// Once this has failed, it always will.
    pub(super) fn work(&self, steps: usize) -> Result<()> {
        self.steps.set(self.steps.get().saturating_sub(steps as u64));
        if self.steps.get() > 0 { Ok(()) } else { Err(too_costly()) }
    }
}
