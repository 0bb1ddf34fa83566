//! A running fetch, and what it brings.

use std::sync::Arc;

use tokio::sync::watch;

use super::audience::Audience;
use crate::entry::record::{Download, Record};
use crate::schema::Schema;

/// A running fetch that requests can still join.
pub(crate) struct Flight<S: Schema> {
    pub(crate) id: u64,
    pub(crate) started_after: u64,
    pub(crate) soft_purged: bool,
    pub(crate) audience: Audience,
    pub(crate) landing: watch::Receiver<Option<Landing<S>>>,
}

pub(crate) type Landing<S> = Result<Arc<Landed<S>>, <S as Schema>::Error>;

pub(crate) struct Landed<S: Schema> {
    pub(crate) record: Option<Arc<Record<S>>>,
    pub(crate) download: Option<Download<S>>,
    pub(crate) changed: bool,
    /// A purge overtook the fetch, so only requests from before that purge may use it.
    pub(crate) overtaken: bool,
}

impl<S: Schema> Landed<S> {
    pub(crate) fn missing(overtaken: bool) -> Arc<Self> {
        Arc::new(Self { record: None, download: None, changed: true, overtaken })
    }
}
