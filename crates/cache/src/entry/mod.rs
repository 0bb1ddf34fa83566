//! What is held for a source: its names, its record, its running fetch and its content.

pub(crate) mod audience;
pub(crate) mod content;
pub(crate) mod flight;
pub(crate) mod record;
pub(crate) mod view;
