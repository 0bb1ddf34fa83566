//! What the edge tells its operator.

pub(crate) mod access_log;
pub(crate) mod metrics;
