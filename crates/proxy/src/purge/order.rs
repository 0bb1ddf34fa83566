//! A purge as it is stored in the fleet's stream. Field names here are a stored format.

use focalis_cache::Purge;
use serde::{Deserialize, Serialize};

/// An unknown field is an error, so that a node never applies half of what a newer one meant.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Order {
    pub(crate) route: Option<String>,
    pub(crate) everything: bool,
    pub(crate) keys: Vec<String>,
    pub(crate) variables: Vec<(String, String)>,
    /// Decoded public paths.
    pub(crate) paths: Vec<String>,
    pub(crate) prefixes: Vec<String>,
    pub(crate) soft: bool,
}

impl Order {
    pub(crate) fn everything() -> Self {
        Self { everything: true, ..Self::default() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        !self.everything
            && self.keys.is_empty()
            && self.variables.is_empty()
            && self.paths.is_empty()
            && self.prefixes.is_empty()
    }
}

impl From<Order> for Purge {
    fn from(order: Order) -> Self {
        let mut purge = Self::default();
        (purge.route, purge.everything, purge.soft) = (order.route, order.everything, order.soft);
        (purge.keys, purge.paths) =
            (order.keys.into_iter().collect(), order.paths.into_iter().collect());
        (purge.variables, purge.prefixes) = (order.variables, order.prefixes);
        purge
    }
}
