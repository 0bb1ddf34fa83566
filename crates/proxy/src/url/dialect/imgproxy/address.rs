//! The parts of `/<signature>/<options>/plain/<source>[@<ext>]` and `/…/<base64 source>[.<ext>]`.

use std::borrow::Cow;

use crate::url::dialect::signatures::{HIDDEN, base64_length};
use crate::url::dialect::wrapped::{Found, as_url, decoded, from_base64};

/// An HMAC-SHA256 in base64.
const SIGNATURE_LENGTH: usize = 43;

pub(super) struct Address<'a> {
    signature: &'a str,
    /// Decoded.
    pub(super) options: Vec<Cow<'a, str>>,
    /// `None` if it is encrypted, or not base64.
    source: Option<String>,
    is_plain: bool,
    pub(super) extension: Option<&'a str>,
}

impl<'a> Address<'a> {
    pub(super) fn split(raw_path: &'a str) -> Option<Self> {
        let (signature, mut rest) = raw_path.strip_prefix('/')?.split_once('/')?;
        let mut options = Vec::new();
        while let Some((segment, after)) = rest.split_once('/')
            && let option = decoded(segment)
            && (is_option(&option) || option.is_empty())
        {
            options.extend(Some(option).filter(|option| !option.is_empty()));
            rest = after;
        }
        let plain = rest.strip_prefix("plain/");
        let is_format = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric());
        let text = plain.unwrap_or(rest);
        let (text, extension) = (text.rsplit_once(if plain.is_some() { '@' } else { '.' }))
            .filter(|(_, extension)| is_format(extension))
            .unwrap_or((text, ""));
        let source = match plain {
            Some(_) => Some(decoded(text).into_owned()),
            None if text.starts_with("enc/") => None,
            // Slashes may break it up anywhere.
            None => from_base64(&decoded(text).replace('/', "")),
        };
        let source = source.filter(|it| !it.is_empty() && !it.contains(char::is_control));
        let extension = Some(extension).filter(|extension| !extension.is_empty());
        Some(Self { signature, options, source, is_plain: plain.is_some(), extension })
    }
}

/// The excepted names start a part of a thumbor URL.
fn is_option(segment: &str) -> bool {
    let is_letter = |byte: u8| byte.is_ascii_lowercase() || byte == b'_' || byte == b'-';
    segment.split_once(':').is_some_and(|(name, _)| {
        name.bytes().all(is_letter) && !matches!(name, "" | "filters" | "http" | "https")
    })
}

/// Without a key, imgproxy takes any word in place of a signature.
pub(crate) fn find_source(raw_path: &str) -> Option<Found> {
    let Address { signature, options, source, is_plain, .. } = Address::split(raw_path)?;
    let is_usual = matches!(signature, "unsafe" | "_" | HIDDEN)
        || base64_length(signature) == Some(SIGNATURE_LENGTH);
    let is_certain = signature == "insecure"
        || source.as_ref().is_some_and(|source| {
            !options.is_empty() || source.contains("://") || is_plain && is_usual
        });
    let source = source.map(|source| as_url(&source).unwrap_or(source));
    (is_certain || !options.is_empty() || is_plain || is_usual && source.is_some())
        .then_some(Found { source, is_certain })
}
