//! A purge as it is stored in the fleet's stream. Field names here are a stored format.

use focalis_cache::Purge;
use serde::{Deserialize, Serialize};

use crate::store::Tag;
use crate::url::pattern::LOCALE;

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

/// A tag to purge, and two ever broader ones that cover all that it has to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scoped {
    pub(crate) tag: Tag,
    pub(crate) broader: [Tag; 2],
}

impl From<Tag> for Scoped {
    fn from(tag: Tag) -> Self {
        Self { tag, broader: [Tag::EVERYTHING; 2] }
    }
}

impl Order {
    /// Every picture that this selects has one of these. Others may too.
    pub(crate) fn tags(&self) -> Vec<Scoped> {
        let whole = self.route.as_deref().map_or(Tag::EVERYTHING, Tag::route);
        if self.everything {
            return vec![whole.into()];
        }
        let within = |tag, folder: Option<Tag>| match folder.filter(|folder| *folder != tag) {
            _ if tag == whole => tag.into(),
            Some(folder) => Scoped { tag, broader: [folder, whole] },
            None => Scoped { tag, broader: [whole, Tag::EVERYTHING] },
        };
        let folder = |path: &str| Tag::prefix(&path[..=path.trim_end_matches('/').rfind('/')?]);
        // One variable is enough. A locale is shared by most, and a long value by few.
        let variable =
            self.variables.iter().max_by_key(|(name, value)| (name != LOCALE, value.len()));
        let keys = self.keys.iter().map(|key| Tag::key(key));
        let unplaced =
            keys.chain(self.keys.first().map(|_| Tag::ANY_KEY)).chain(variable.map(Tag::variable));
        let paths = self.paths.iter().map(|path| within(Tag::path(path), folder(path)));
        let prefixes = (self.prefixes.iter())
            .map(|prefix| within(Tag::prefix(prefix).unwrap_or(whole), folder(prefix)));
        unplaced.map(|tag| within(tag, None)).chain(paths).chain(prefixes).collect()
    }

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
