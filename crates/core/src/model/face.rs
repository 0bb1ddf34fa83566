//! The record of where a source's faces are.

use crate::model::geometry::Area;

/// From the brows to the chin, in shares of the upright source's sides.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Face {
    pub(crate) area: Area,
    /// How sure it is that this is a face, 0 to 1.
    pub(crate) certainty: f64,
}

impl Face {
    /// Of a crowd, the largest are kept.
    pub(crate) const MOST: usize = 48;

    /// Whether it is fit to be reported, or to be closed in on. A crop gives the others some weight.
    pub(crate) fn is_likely(&self) -> bool {
        self.certainty >= 0.35
    }
}
