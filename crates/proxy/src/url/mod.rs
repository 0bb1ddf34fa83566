//! Text in, a typed request out: patterns, parameters, dialects, signatures and `Accept`.

pub(crate) mod accept;
pub(crate) mod asked;
pub(crate) mod dialect;
pub(crate) mod parameters;
pub(crate) mod pattern;
pub(crate) mod query;
pub(crate) mod signing;
pub(crate) mod template;
mod value;
