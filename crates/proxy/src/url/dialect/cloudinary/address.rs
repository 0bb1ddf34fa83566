//! The parts of `[/<cloud>]/image/upload/[s--…--/][<steps>/][v17/]<public id>[.<ext>]`.

use std::borrow::Cow;

use crate::url::dialect::wrapped::{Found, as_path, as_url, decoded};
use crate::url::pattern::is_name;

/// What Cloudinary's parameters start with. A folder such as `my_shoes` has none of them.
const KEYS: &str = "a ac af ar b bl bo br c co cs d dl dn dpr du e eo f fl fn fps g h if ki l o \
    p pg q r so sp t u vc vs w x y z";
/// What ends a URL as its format, and not as a part of the public id.
const EXTENSIONS: &str = "jpg jpeg jpe png gif webp avif svg heic heif tif tiff bmp ico pdf psd \
    eps ai jp2 jxl jxr wdp mp4 webm";

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Upload,
    /// `iu` for `image/upload`.
    Short,
    /// `images`, with a name for search engines behind the public id.
    Suffixed,
    Fetch,
}

const KINDS: [(&str, Kind); 4] = [
    ("image/upload/", Kind::Upload),
    ("image/fetch/", Kind::Fetch),
    ("iu/", Kind::Short),
    ("images/", Kind::Suffixed),
];

/// Nothing in it is decoded.
pub(super) struct Address<'a> {
    kind: Kind,
    signature: Option<&'a str>,
    pub(super) steps: Vec<&'a str>,
    version: Option<&'a str>,
    /// The public id with its extension, or the URL to fetch.
    asset: Cow<'a, str>,
}

impl<'a> Address<'a> {
    pub(super) fn split(raw_path: &'a str) -> Option<Self> {
        let path = raw_path.strip_prefix('/')?;
        let below_cloud = path.split_once('/').filter(|(cloud, _)| is_name(cloud));
        let (kind, rest) = KINDS.iter().find_map(|(prefix, kind)| {
            let rest = path.strip_prefix(prefix).or_else(|| below_cloud?.1.strip_prefix(prefix));
            Some((*kind, rest?))
        })?;
        let mut address = Self::below(kind, rest);
        if kind == Kind::Suffixed {
            let (id, suffix) = address.asset.rsplit_once('/')?;
            address.asset = format!("{id}{}", &suffix[public_id(suffix).len()..]).into();
        }
        Some(address)
    }

    fn below(kind: Kind, mut rest: &'a str) -> Self {
        let mut address =
            Self { kind, signature: None, steps: Vec::new(), version: None, asset: "".into() };
        while address.version.is_none()
            && let Some((segment, after)) = rest.split_once('/')
        {
            let is_first = address.signature.is_none() && address.steps.is_empty();
            match &*decoded(segment) {
                "" => {}
                _ if is_first && signature(segment).is_some() => {
                    address.signature = signature(segment)
                }
                text if is_version(text) => address.version = Some(segment),
                text if is_step(text) => address.steps.push(segment),
                _ => break,
            }
            rest = after;
        }
        Self { asset: rest.into(), ..address }
    }

    /// The format that the URL's end names.
    pub(super) fn extension(&self) -> Option<String> {
        let asset = decoded(&self.asset);
        let extension = asset[public_id(&asset).len()..].strip_prefix('.');
        extension.filter(|_| self.kind != Kind::Fetch).map(str::to_ascii_lowercase)
    }
}

pub(crate) fn find_source(raw_path: &str) -> Option<Found> {
    let Address { kind, asset, .. } = Address::split(raw_path)?;
    let source = match kind {
        Kind::Fetch => as_url(&decoded(&asset)),
        _ => (!asset.is_empty()).then(|| as_path(&decoded(&asset))),
    };
    Some(Found { source, is_certain: matches!(kind, Kind::Upload | Kind::Fetch) })
}

/// A URL's signature, and the texts that one or another of Cloudinary's SDKs would have signed.
pub(crate) fn signed_texts(raw_path: &str) -> Option<(&str, Vec<String>)> {
    let Address { signature, steps, version, asset, .. } = Address::split(raw_path)?;
    let text = |version| {
        steps.iter().copied().chain(version).chain([&*asset]).collect::<Vec<_>>().join("/")
    };
    let mut texts = vec![text(None), text(version)];
    let plain = decoded(&texts[0]).into_owned();
    // Only where no other URL with another meaning decodes to the same.
    if !plain.contains('%') && plain.matches('/').count() == texts[0].matches('/').count() {
        texts.push(plain);
    }
    texts.dedup();
    Some((signature?, texts))
}

pub(crate) fn signature(segment: &str) -> Option<&str> {
    segment.strip_prefix("s--")?.strip_suffix("--")
}

/// What Cloudinary reads as the asset in a path below `image/upload`, without a leading slash.
pub(crate) fn asset_path(path: &str) -> Cow<'_, str> {
    Address::below(Kind::Upload, path).asset
}

/// An asset's path without its extension.
pub(crate) fn public_id(path: &str) -> &str {
    let is_format = |text: &str| EXTENSIONS.split(' ').any(|it| it.eq_ignore_ascii_case(text));
    path.rsplit_once('.').filter(|(_, extension)| is_format(extension)).map_or(path, |(id, _)| id)
}

fn is_version(segment: &str) -> bool {
    let number = segment.strip_prefix('v').filter(|number| !number.is_empty());
    number.is_some_and(|number| number.bytes().all(|byte| byte.is_ascii_digit()))
}

fn is_step(segment: &str) -> bool {
    let is_known = |item: &str| {
        let key = item.split_once('_').map(|(key, _)| key);
        key.is_some_and(|key| key.starts_with('$') || KEYS.split(' ').any(|known| known == key))
    };
    let items = || segment.split(',').filter(|item| !item.is_empty());
    items().next().is_some_and(is_known)
        || items().any(is_known) && items().all(|item| item.contains('_'))
}
