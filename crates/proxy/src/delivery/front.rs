//! What a CDN in front needs to know of a picture: its tags, and whether it may be kept at all.

use std::collections::HashSet;

use http::HeaderName;
use http::header::{CACHE_CONTROL, CDN_CACHE_CONTROL};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::Delivery;
use super::marks::Marks;
use super::shortcut::Repeatable;
use super::visit::{Address, Visit};
use crate::store::Tag;
use crate::wire::reply::{NO_STORE, Reply, header_value};

const SURROGATE_KEY: HeaderName = HeaderName::from_static("surrogate-key");
const CACHE_TAG: HeaderName = HeaderName::from_static("cache-tag");
/// Fastly reads this, and not `CDN-Cache-Control`.
const SURROGATE_CONTROL: HeaderName = HeaderName::from_static("surrogate-control");
const KEY_SEPARATORS: &AsciiSet = &CONTROLS.add(b' ').add(b',');
/// For each source in a picture, so that those of a dozen fit into one header.
const MOST_TAGS: usize = 80;
/// Both CDNs take about 16 KB, and drop what is past that or the whole header.
const LONGEST_HEADER: usize = 15_000;
/// Fastly ignores a longer key and all that follow it.
const LONGEST_KEY: usize = 1024;

/// In a reply's extensions: the tags that were purged while it was being made.
#[derive(Clone)]
pub(crate) struct Overtaken(pub(crate) Vec<Tag>);

impl Visit<'_> {
    fn add_tags(&self, tags: &mut Vec<Tag>) {
        let Address { route, place, view, .. } = &self.address;
        let mut all = Tag::all(view.identity(), &self.record.version().keys);
        tags.extend(all.by_ref().take(MOST_TAGS));
        // The file that a stand-in stands for has no keys yet, and any may announce it.
        let stands_in =
            place.is_fallback() || !place.is_first() && !route.config.locales.is_empty();
        if all.next().is_some() || stands_in {
            tags.push(Tag::ANY_KEY);
        }
    }
}

impl Delivery<'_> {
    pub(super) fn address_to_cdns(&self, reply: &mut Reply, visit: &Visit<'_>, marks: &Marks<'_>) {
        let (cdns, exposes_keys) = (&self.site.config.cdns, self.target.route.config.expose_keys);
        if !cdns.any() && !exposes_keys {
            return;
        }
        let (mut tags, mut keys) = (Vec::new(), Vec::new());
        for visit in std::iter::once(visit).chain(marks.visits()) {
            if cdns.any() {
                visit.add_tags(&mut tags);
            }
            if exposes_keys {
                keys.extend(
                    visit
                        .record
                        .version()
                        .keys
                        .iter()
                        .cloned()
                        .chain(visit.address.place.route_keys()),
                );
            }
        }
        keys.sort_unstable();
        keys.dedup();
        // A template can put part of the URL in a key, which must stay one key.
        let exposed_keys: Vec<_> =
            keys.iter().map(|key| utf8_percent_encode(key, KEY_SEPARATORS).to_string()).collect();
        let mut seen = HashSet::new();
        tags.retain(|tag| seen.insert(*tag));
        let overtaken = self.store.recent.since(self.purges_before, &tags);
        if !overtaken.is_empty() {
            reply.headers_mut().insert(CACHE_CONTROL, NO_STORE);
            reply.headers_mut().insert(CDN_CACHE_CONTROL, NO_STORE);
            reply.extensions_mut().remove::<Repeatable>();
            reply.extensions_mut().insert(Overtaken(overtaken));
        }
        let headers = reply.headers_mut();
        for (name, separator, is_tagged) in [
            (SURROGATE_KEY, " ", cdns.fastly.is_some()),
            (CACHE_TAG, ",", cdns.cloudflare.is_some()),
        ] {
            let own = tags.iter().filter(|_| is_tagged).map(Tag::to_string);
            let keys =
                exposed_keys.iter().filter(|key| !is_tagged || key.len() <= LONGEST_KEY).cloned();
            let mut length = 0;
            let fits = |item: &String| {
                length += item.len() + 1;
                !is_tagged || length <= LONGEST_HEADER
            };
            let items: Vec<_> = own.chain(keys).take_while(fits).collect();
            if !items.is_empty() {
                headers.insert(name, header_value(items.join(separator)));
            }
        }
        if let Some(lifetime) =
            headers.get(CDN_CACHE_CONTROL).filter(|_| cdns.fastly.is_some()).cloned()
        {
            headers.insert(SURROGATE_CONTROL, lifetime);
        }
    }
}
