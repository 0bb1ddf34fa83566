//! The tags by which a purge finds pictures outside this cache.
//!
//! A tag is a hash of one thing that a purge can select by. So it is short, holds nothing that a
//! header or a CDN would mind, gives nothing away, and differs from another by more than letter case.
//! Two things with one tag only make a purge cover too much. Tags outlive a release in a CDN, so how
//! they are made is a stored format.

use std::fmt;

use focalis_cache::Identity;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tag(u64);

/// Of a path's names, only so many can be purged by prefix on their own.
const DEEPEST_PREFIX: usize = 6;
/// Within a name, a prefix is cut back to one of these lengths.
const PREFIX_STEPS: [usize; 3] = [0, 2, 6];

impl Tag {
    /// On every picture. Purging it leaves the CDN's other content alone.
    pub(crate) const EVERYTHING: Self = Self(0);
    /// On a picture whose keys are not all among its tags. Every purge by key includes it.
    pub(crate) const ANY_KEY: Self = Self(1);

    fn of(kind: u8, text: &[u8]) -> Self {
        let hash = blake3::Hasher::new().update(&[kind]).update(text).finalize();
        let number = hash.as_bytes().first_chunk().copied().map_or(0, u64::from_le_bytes);
        Self(number >> 20 | 2)
    }

    pub(crate) fn route(id: &str) -> Self {
        Self::of(b'r', id.as_bytes())
    }

    pub(crate) fn key(key: &str) -> Self {
        Self::of(b'k', key.as_bytes())
    }

    pub(crate) fn path(path: &str) -> Self {
        Self::of(b'p', path.as_bytes())
    }

    pub(crate) fn variable((name, value): &(String, String)) -> Self {
        Self::of(b'v', format!("{name}={value}").as_bytes())
    }

    /// Of [`Identity::source`].
    pub(crate) fn source(source: &str) -> Self {
        Self::of(b's', source.as_bytes())
    }

    /// The narrowest that all paths with this prefix have. `None` if that is every path.
    pub(crate) fn prefix(prefix: &str) -> Option<Self> {
        prefixes(prefix).last().map(|prefix| Self::of(b'/', prefix))
    }

    /// All that a source has when it is reached through this view, the keys last.
    pub(crate) fn all<'a>(
        view: &'a Identity,
        origin_keys: &'a [String],
    ) -> impl Iterator<Item = Self> + 'a {
        let of_path =
            |path| prefixes(path).map(|prefix| Self::of(b'/', prefix)).chain([Self::path(path)]);
        [Self::EVERYTHING, Self::route(&view.route), Self::source(&view.source)]
            .into_iter()
            .chain(view.paths.iter().map(String::as_str).flat_map(of_path))
            .chain(view.variables.iter().map(Self::variable))
            .chain(view.keys.iter().chain(origin_keys).map(|key| Self::key(key)))
    }
}

/// The beginnings of a path that have a tag, shortest first. Those of a prefix are among those of
/// every path that starts with it.
fn prefixes(path: &str) -> impl Iterator<Item = &[u8]> {
    let names = path.match_indices('/').take(DEEPEST_PREFIX).map(|(slash, _)| slash + 1);
    names.flat_map(move |start| {
        let length = path[start..].find('/').unwrap_or(path.len() - start);
        let steps =
            PREFIX_STEPS.into_iter().filter(move |step| *step <= length && start + step > 1);
        steps.map(move |step| &path.as_bytes()[..start + step])
    })
}

impl fmt::Display for Tag {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::EVERYTHING => formatter.write_str("focalis"),
            Self::ANY_KEY => formatter.write_str("focalis-any-key"),
            Self(number) => write!(formatter, "fo-{number:011x}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_prefix_of_a_path_leads_to_one_of_its_tags() {
        let mut random = fastrand::Rng::with_seed(14);
        for _ in 0..500 {
            let letters = (0..random.usize(1..40)).map(|_| ['a', 'B', 'é', '/'][random.usize(..4)]);
            let path: String = std::iter::once('/').chain(letters).collect();
            let view = Identity { paths: vec![path.clone()], ..Identity::default() };
            let tags: Vec<_> = Tag::all(&view, &[]).collect();
            for prefix in (1..=path.len()).filter_map(|length| path.get(..length)) {
                let tag = Tag::prefix(prefix).unwrap_or(Tag::EVERYTHING);
                assert!(tags.contains(&tag), "{prefix} of {path}");
            }
        }
    }

    #[test]
    fn a_folder_is_told_from_its_neighbours_with_or_without_its_slash() {
        assert_ne!(Tag::prefix("/products/"), Tag::prefix("/products-old/"));
        assert_ne!(Tag::prefix("/products"), Tag::prefix("/profiles"));
        assert_eq!(Tag::prefix("/"), None);
    }

    /// A CDN holds pictures that an earlier release has tagged.
    #[test]
    fn tags_stay_as_they_are() {
        let tags = [Tag::key("Asset:1"), Tag::path("/a.jpg"), Tag::route("default")];
        assert_eq!(
            tags.map(|tag| tag.to_string()),
            ["fo-c36b604965b", "fo-a34a41958d7", "fo-02b9ce36942"]
        );
    }
}
