//! The signatures that Cloudinary, thumbor and imgproxy put in a URL's path.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::general_purpose::{URL_SAFE, URL_SAFE_NO_PAD};
use hmac::{EagerHash, Hmac, KeyInit, Mac};
use sha1::Sha1;
use sha2::{Digest, Sha256, Sha512};

use super::{Dialect, cloudinary};
use crate::url::signing::{check, unsigned};
use crate::wire::failure::Failure;
use crate::wire::secret::Secret;

/// Stands for a signature in the access log.
pub(super) const HIDDEN: &str = "-";
/// Where imagor's documentation cuts its longer signatures.
const IMAGOR_TRUNCATED: usize = 40;

impl Dialect {
    /// `None` for a dialect that has no signature in its paths. `path` is below the route's base.
    pub(crate) fn verify_path(self, keys: &[Secret], path: &str) -> Option<Result<(), Failure>> {
        match self {
            Self::Cloudinary => Some(verify_cloudinary(keys, path)),
            Self::Thumbor => Some(verify_thumbor(keys, path)),
            Self::Imgproxy => Some(verify_imgproxy(keys, path)),
            _ => None,
        }
    }
}

fn verify_cloudinary(keys: &[Secret], path: &str) -> Result<(), Failure> {
    let (offered, texts) = cloudinary::signed_texts(path).ok_or_else(|| unsigned("s--…--"))?;
    check(keys, offered.as_bytes(), |key| {
        let forms = texts.iter().flat_map(|text| {
            let signed = [text, key.expose()].concat();
            let sha1 = URL_SAFE.encode(Sha1::digest(&signed));
            let sha256 = URL_SAFE.encode(Sha256::digest(&signed));
            [&sha1[..8], &sha256[..8], &sha256[..32]].map(String::from)
        });
        forms.collect::<Vec<_>>()
    })
}

/// imagor may be set to another hash.
fn verify_thumbor(keys: &[Secret], path: &str) -> Result<(), Failure> {
    let (offered, signed) = split(path)?;
    check(keys, with_plain_padding(offered).as_bytes(), |key| {
        let (key, signed) = (key.expose().as_bytes(), [&signed.as_bytes()[1..]]);
        let [sha1, sha256, sha512] = [hmac::<Sha1>, hmac::<Sha256>, hmac::<Sha512>]
            .map(|hmac| URL_SAFE.encode(hmac(key, &signed)));
        let [short256, short512] = [&sha256, &sha512].map(|it| it[..IMAGOR_TRUNCATED].to_owned());
        [sha1, sha256, sha512, short256, short512]
    })
}

fn verify_imgproxy(keys: &[Secret], path: &str) -> Result<(), Failure> {
    let (offered, signed) = split(path)?;
    check(keys, offered.as_bytes(), |key| {
        let (key, salt) = key_and_salt(key)?;
        Some(URL_SAFE_NO_PAD.encode(hmac::<Sha256>(&key, &[&salt, signed.as_bytes()])))
    })
}

pub(super) fn is_imgproxy_key(key: &Secret) -> bool {
    key_and_salt(key).is_some()
}

fn key_and_salt(key: &Secret) -> Option<(Vec<u8>, Vec<u8>)> {
    let (key, salt) = key.expose().split_once(':').filter(|(key, _)| !key.is_empty())?;
    hex::decode(key).ok().zip(hex::decode(salt).ok())
}

/// The first segment, and the rest from its slash on.
fn split(path: &str) -> Result<(&str, &str), Failure> {
    let path = path.strip_prefix('/').unwrap_or(path);
    let parts = path.find('/').map(|slash| path.split_at(slash));
    parts
        .filter(|(first, _)| !matches!(*first, "unsafe" | "insecure"))
        .ok_or_else(|| unsigned("the signature"))
}

fn hmac<Hash: EagerHash>(key: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    let mut mac = Hmac::<Hash>::new_from_slice(key).expect("HMAC takes keys of any length");
    parts.iter().for_each(|part| mac.update(part));
    mac.finalize().into_bytes().to_vec()
}

fn with_plain_padding(segment: &str) -> String {
    segment.replace("%3D", "=").replace("%3d", "=")
}

/// The length of a segment that is base64url, with any padding.
pub(super) fn base64_length(segment: &str) -> Option<usize> {
    let (digits, padding) = segment.split_at(segment.find(['=', '%']).unwrap_or(segment.len()));
    let padding = with_plain_padding(padding);
    let is_digit = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
    (digits.bytes().all(is_digit) && matches!(&*padding, "" | "=" | "=="))
        .then_some(digits.len() + padding.len())
}

/// A path for the log. This knows no routes, so it goes by a signature's shape.
pub(crate) fn without_signature(path: &str) -> Cow<'_, str> {
    let stand_in = |segment: &str| match cloudinary::signature(segment) {
        Some(_) => Some(format!("s--{HIDDEN}--")),
        None => is_hmac(segment).then(|| HIDDEN.into()),
    };
    let mut start = 0;
    for segment in path.rsplit_once('/').unwrap_or_default().0.split('/') {
        let end = start + segment.len();
        if let Some(stand_in) = stand_in(segment) {
            return [&path[..start], &stand_in, &path[end..]].concat().into();
        }
        start = end + 1;
    }
    path.into()
}

/// Hex digests and slugs of these lengths have no capitals.
fn is_hmac(segment: &str) -> bool {
    let has_length = || match base64_length(segment) {
        Some(28) => segment.contains(['=', '%']),
        length => matches!(length, Some(IMAGOR_TRUNCATED | 43 | 44 | 88)),
    };
    segment.len() >= 28
        && has_length()
        && (segment.contains(['=', '%']) || segment.bytes().any(|byte| byte.is_ascii_uppercase()))
}
