//! Files that hold several pictures.

use crate::model::error::{Error, Result};
use crate::model::source::Source;

impl Source {
    pub(crate) fn page_count(&self) -> u32 {
        1
    }

    /// The page of this number as a source of its own. `None` for the first, which is `self`.
    pub(crate) fn on_page(&self, page: u32) -> Result<Option<Self>> {
        match page {
            1 => Ok(None),
            _ => Err(Error::BadParameter("page must be 1, since the file has one page".into())),
        }
    }
}
