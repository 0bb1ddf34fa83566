//! Files that hold several pictures.

use crate::model::error::{Error, Result};
use crate::model::header::Header;
use crate::model::source::Source;

impl Source {
    /// Pages past this many are not counted.
    pub(crate) const MOST_PAGES: usize = 10_000;

    pub(crate) fn with_later_pages(mut self, pages: Vec<Result<Header>>) -> Self {
        self.later_pages = pages.into();
        self
    }

    pub fn page_count(&self) -> u32 {
        self.later_pages.len() as u32 + 1
    }

    /// The page of this number as a source of its own. `None` for the first, which is `self`.
    pub(crate) fn on_page(&self, page: u32) -> Result<Option<Self>> {
        if page == 1 {
            return Ok(None);
        }
        let header = page.checked_sub(2).and_then(|index| self.later_pages.get(index as usize));
        let header = header.ok_or_else(|| {
            Error::BadParameter(match self.page_count() {
                1 => "page must be 1, since the file has 1 page".into(),
                count => {
                    format!("page must be from 1 to {count}, since the file has {count} pages")
                }
            })
        })?;
        Ok(Some(Self::new(header.clone()?, self.limits, self.byte_len())))
    }

    pub(super) fn pages_weight(&self) -> usize {
        let refusals = self.later_pages.iter().filter_map(|page| page.as_ref().err());
        size_of_val(&*self.later_pages) + refusals.map(|it| 2 * it.to_string().len()).sum::<usize>()
    }
}
