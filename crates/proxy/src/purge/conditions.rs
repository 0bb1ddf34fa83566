//! The body of a purge request.

use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::Order;
use crate::delivery;
use crate::delivery::site::Site;
use crate::url::dialect::Wrapped;
use crate::url::query::{self, Reference};
use crate::wire::failure::Failure;

/// serde reads a struct from a list too, and `[]` must not pass for the `{}` that purges all.
pub(super) struct Object<T>(pub(super) T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OnlyMap<T>(std::marker::PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for OnlyMap<T> {
            type Value = T;

            fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str("a JSON object")
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
                T::deserialize(MapAccessDeserializer::new(map))
            }
        }

        deserializer.deserialize_map(OnlyMap(std::marker::PhantomData)).map(Self)
    }
}

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct Conditions {
    #[serde(deserialize_with = "given")]
    pub(super) surrogate_keys: Option<Vec<String>>,
    #[serde(deserialize_with = "given")]
    pub(super) variables: Option<Vec<Variable>>,
    #[serde(deserialize_with = "given")]
    pub(super) paths: Option<Vec<String>>,
    #[serde(deserialize_with = "given")]
    pub(super) prefixes: Option<Vec<String>>,
    soft: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) value: String,
}

/// `null` is an empty list. Read as an absent field, a sender's bug would purge everything.
fn given<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<Vec<T>>, D::Error> {
    Option::<Vec<T>>::deserialize(deserializer).map(|list| Some(list.unwrap_or_default()))
}

impl Conditions {
    pub(super) fn into_order(self, site: &Site, route: Option<String>) -> Result<Order, Failure> {
        let Self { surrogate_keys, variables, paths, prefixes, soft } = self;
        Ok(Order {
            route,
            everything: surrogate_keys.is_none()
                && variables.is_none()
                && paths.is_none()
                && prefixes.is_none(),
            keys: surrogate_keys.iter().flatten().flat_map(|key| spellings(key.trim())).collect(),
            variables: variables
                .into_iter()
                .flatten()
                .map(|Variable { name, value }| (name, value))
                .collect(),
            paths: public_paths(site, paths.unwrap_or_default(), readings)?,
            prefixes: public_paths(site, prefixes.unwrap_or_default(), prefix_readings)?,
            soft,
        })
    }
}

/// A key is percent-encoded where it is exposed in a header, and may come back that way.
fn spellings(key: &str) -> impl Iterator<Item = String> {
    let decoded = query::decode_path(key).ok().filter(|decoded| decoded != key);
    std::iter::once(key.into()).chain(decoded.map(Into::into))
}

pub(super) type Reader = fn(&Site, &str) -> Result<Vec<String>, Failure>;

fn public_paths(site: &Site, texts: Vec<String>, read: Reader) -> Result<Vec<String>, Failure> {
    let readings = texts.iter().map(|text| read(site, text));
    let mut paths = readings.collect::<Result<Vec<_>, _>>()?.concat();
    paths.sort_unstable();
    paths.dedup();
    Ok(paths)
}

/// Senders give file names as they are and URLs as they are written, and `/a%20b#1.jpg` could be
/// either. Both readings are purged.
pub(super) fn readings(site: &Site, text: &str) -> Result<Vec<String>, Failure> {
    let rooted = |path: &str| format!("/{}", path.strip_prefix('/').unwrap_or(path));
    let reference = Reference::split(text);
    if reference.site.is_empty() && reference.path.is_empty() {
        return Err(Failure::bad_body("a path or prefix may not be empty"));
    }
    let mut paths = Vec::from_iter(reference.site.is_empty().then(|| rooted(text)));
    // Only the routes know which public path a dialect's absolute source has.
    if let Ok((target, _)) = delivery::resolve(site, reference.path, reference.query) {
        paths.extend(target.other_extensions().filter(|_| target.is_public_id()));
        paths.push(target.path);
    }
    let inner =
        Wrapped::recognise(reference.path, reference.query).and_then(|wrapped| wrapped.source);
    let encoded =
        [Some(reference.path), inner.as_deref().map(|source| Reference::split(source).path)];
    let decoded = encoded.into_iter().flatten().filter_map(|path| query::decode_path(path).ok());
    paths.extend(decoded.map(|path| rooted(&path)));
    Ok(paths)
}

/// A dialect's URL that stops before its source, as `/image/upload/` does, is no URL, and yet it is
/// the beginning of all of them.
pub(super) fn prefix_readings(site: &Site, text: &str) -> Result<Vec<String>, Failure> {
    const ANY_FILE: &str = "file.jpg";
    let mut prefixes = readings(site, text)?;
    if text.ends_with('/') {
        let url = format!("{}{ANY_FILE}", Reference::split(text).path);
        let path = delivery::resolve(site, &url, "").map(|(target, _)| target.path);
        prefixes.extend(path.iter().filter_map(|path| path.strip_suffix(ANY_FILE)).map(Into::into));
    }
    Ok(prefixes)
}
