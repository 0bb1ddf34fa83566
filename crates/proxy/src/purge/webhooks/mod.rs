//! Webhooks: a vendor's signed event becomes a purge by key.

mod cloudinary;
mod content_hub;
mod contentful;
#[cfg(test)]
#[path = "../fuzz.rs"]
mod fuzz;
mod s3;
mod sanity;
#[cfg(test)]
mod tests;

use std::time::Duration;

use http::Method;
use http::request::Parts;
use hyper::body::Incoming;
use serde::Deserialize;
use serde::de::IntoDeserializer;
use serde_json::Value;

use super::{Order, Purger};
use crate::config::Vendor;
use crate::delivery::site::Site;
use crate::url::signing;
use crate::wire::body;
use crate::wire::failure::Failure;
use crate::wire::reply::{self, Reply};

/// Proof that a request is the vendor's.
struct Verified {
    /// Since the Unix epoch, where the scheme signs a time.
    signed_at: Option<Duration>,
}

pub(crate) async fn receive(
    purger: &Purger,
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
    let body = body::read(body, site.config.limits.body()).await?;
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
    purger.carry_out(vec![Order { keys, ..Order::default() }], "webhook").await
}

fn header<'a>(request: &'a Parts, name: &str) -> Option<&'a str> {
    std::str::from_utf8(request.headers.get(name)?.as_bytes()).ok().map(str::trim)
}
