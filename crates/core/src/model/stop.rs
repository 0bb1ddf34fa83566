//! The signal that ends a render early.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::model::error::{Error, Result};

#[derive(Clone, Copy)]
pub(crate) struct Stop<'a>(pub(crate) Option<&'a AtomicBool>);

impl Stop<'_> {
    pub(crate) fn check(self) -> Result<()> {
        match self.0 {
            Some(flag) if flag.load(Ordering::Relaxed) => Err(Error::Stopped),
            _ => Ok(()),
        }
    }
}
