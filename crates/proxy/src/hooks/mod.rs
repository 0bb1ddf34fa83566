//! Webhooks: a vendor's signed event becomes a purge by key.

mod cloudinary;
mod content_hub;
mod contentful;
mod s3;
mod sanity;
#[cfg(test)]
mod tests;

use std::time::Duration;

use focalis_origin::SourcePath;
use http::Method;
use http::request::Parts;
use hyper::body::Incoming;
use serde::Deserialize;
use serde::de::IntoDeserializer;
use serde_json::Value;

use crate::config::Location;
use crate::edge::Edge;
use crate::failure::Failure;
use crate::purge::{self, Order};
use crate::reply::{self, Reply};
use crate::secret::Secret;
use crate::site::Site;
use crate::{body, signing};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Vendor {
    Contentful,
    Sanity,
    Cloudinary,
    ContentHub,
    S3,
}

#[derive(Debug, Clone)]
pub(crate) struct Hook {
    pub(crate) secret: Secret,
    /// Off unless set: a replayed purge costs a fetch, while a refused retry leaves old pixels.
    pub(crate) max_age: Option<Duration>,
}

/// Proof that a request is the vendor's.
struct Verified {
    /// Since the Unix epoch, where the scheme signs a time.
    signed_at: Option<Duration>,
}

pub(crate) async fn receive(
    edge: &Edge,
    site: &Site,
    name: &str,
    request: &Parts,
    body: Incoming,
) -> Result<Reply, Failure> {
    let vendor: Result<_, serde::de::value::Error> = Vendor::deserialize(name.into_deserializer());
    let configured = vendor.ok().and_then(|vendor| site.config.hooks.get_key_value(&vendor));
    let (vendor, hook) = configured
        .ok_or_else(|| Failure::not_found("there is no such webhook, or its secret is not set"))?;
    if request.method == Method::HEAD {
        return Ok(reply::ok());
    }
    let body = body::read(body, &site.config.limits).await?;
    let verified = match vendor {
        Vendor::Contentful => contentful::verify(&hook.secret, request, &body),
        Vendor::Sanity => sanity::verify(&hook.secret, request, &body),
        Vendor::Cloudinary => cloudinary::verify(&hook.secret, request, &body),
        Vendor::ContentHub => content_hub::verify(&hook.secret, request),
        Vendor::S3 => s3::verify(&hook.secret, request),
    };
    let Verified { signed_at } = verified
        .ok_or_else(|| Failure::unauthorized("the signature or key is missing or wrong"))?;
    if signed_at
        .zip(hook.max_age)
        .is_some_and(|(signed_at, max_age)| signing::unix_now().abs_diff(signed_at) > max_age)
    {
        return Err(Failure::unauthorized("the signature is older than this webhook's max_age"));
    }
    let event: Value = body::json(&body)?.unwrap_or_default();
    let keys = match vendor {
        Vendor::Contentful => contentful::keys(&event),
        Vendor::Sanity => sanity::keys(&event),
        Vendor::Cloudinary => cloudinary::keys(&event),
        Vendor::ContentHub => content_hub::keys(&event, request),
        Vendor::S3 => s3::keys(&event),
    };
    purge::carry_out(edge, vec![Order { keys, ..Order::default() }], "webhook").await
}

/// The keys that a source has by its place alone, for senders that name files and not keys.
pub(crate) fn implied_keys(location: &Location, source: &SourcePath) -> Vec<String> {
    let mut keys = s3::object_keys(location, source);
    keys.extend(sanity::asset_id(source.as_str()));
    keys
}

fn header<'a>(request: &'a Parts, name: &str) -> Option<&'a str> {
    std::str::from_utf8(request.headers.get(name)?.as_bytes()).ok().map(str::trim)
}
