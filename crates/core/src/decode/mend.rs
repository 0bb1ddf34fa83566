//! Making up the last rows of a file that lacks its last few bytes.

use crate::model::error::{Error, Result};

/// A picture may lack less than one row in this many.
const ROWS_TO_A_MISSING_ONE: u64 = 100;

pub(super) fn check_missing(format: &str, missing: u32, height: u32) -> Result<()> {
    match u64::from(missing) * ROWS_TO_A_MISSING_ONE < height.into() {
        true => Ok(()),
        false => Err(Error::cut_short(format)),
    }
}

/// Gives each of the `missing` rows that are stored last the pixels of the row above it. An
/// `interlaced` PNG or GIF stores its odd rows last.
pub(super) fn fill_rows(samples: &mut [u8], stride: usize, missing: usize, interlaced: bool) {
    let stored_last = (1..samples.len() / stride).step_by(if interlaced { 2 } else { 1 });
    let present = stored_last.len().saturating_sub(missing);
    for row in stored_last.skip(present) {
        samples.copy_within((row - 1) * stride..row * stride, row * stride);
    }
}
