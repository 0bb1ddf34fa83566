//! What every kind of origin offers.

pub(crate) mod listing;

use std::sync::atomic::AtomicBool;

use async_trait::async_trait;
use bytes::Bytes;
use http::{HeaderMap, Method, StatusCode};

use crate::error::Error;
use crate::intake::Body;
use crate::metadata::{FocalPoint, Metadata};
use crate::origin::listing::{Listing, Page};
use crate::path::SourcePath;

/// A source to fetch.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Request<'a> {
    pub path: &'a SourcePath,
    /// Sent by HTTP origins; the others have no use for it.
    pub query: &'a [(String, String)],
    /// The path as a page wrote it, still percent-encoded, which an HTTP origin is asked for in place
    /// of `path`.
    pub written_path: Option<&'a str>,
    /// More of the query, which is sent as it is.
    pub written_query: &'a str,
    /// The copy to revalidate.
    pub held: Option<&'a Metadata>,
    /// Is set while the fetch waits for download memory. A caller that gives one is trusted to drop
    /// a fetch that has waited too long.
    pub in_line: Option<&'a AtomicBool>,
}

impl<'a> Request<'a> {
    pub fn new(
        path: &'a SourcePath,
        query: &'a [(String, String)],
        held: Option<&'a Metadata>,
    ) -> Self {
        Self { path, query, written_path: None, written_query: "", held, in_line: None }
    }
}

#[derive(Debug)]
pub enum Answer {
    Found(Body, Metadata),
    /// The held bytes still stand, with this metadata from now on.
    Unchanged(Metadata),
    Missing,
}

/// A request to an origin's API. It is sent with the origin's own headers and token, which win over
/// these, and a redirect is not followed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Call {
    pub method: Method,
    /// A path below the origin's base, and perhaps a query, as they are written in a URL.
    pub target: String,
    pub headers: HeaderMap,
    pub body: Bytes,
    pub longest_reply: u64,
}

impl Call {
    pub fn get(target: String, longest_reply: u64) -> Self {
        Self {
            method: Method::GET,
            target,
            headers: HeaderMap::new(),
            body: Bytes::new(),
            longest_reply,
        }
    }
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Reply {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Body,
}

/// What an origin can do besides fetching.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Abilities {
    pub lists: bool,
    pub stores_focal: bool,
}

/// Holds sidecars for pictures that are elsewhere. That of `/a.jpg` is `a.jpg.json`.
#[async_trait]
pub trait FocalStore: Send + Sync {
    /// A sidecar that is broken is an error.
    async fn read_focal(&self, name: &SourcePath) -> Result<Option<FocalPoint>, Error>;

    /// A reader sees the old point or the new one. The sidecar's other fields are kept.
    async fn write_focal(&self, name: &SourcePath, focal: Option<FocalPoint>) -> Result<(), Error>;
}

#[async_trait]
pub trait Origin: Send + Sync {
    async fn fetch(&self, request: Request<'_>) -> Result<Answer, Error>;

    fn abilities(&self) -> Abilities {
        Abilities::default()
    }

    async fn call(&self, _call: Call) -> Result<Reply, Error> {
        Err(Error::Failed { reason: "it is not an HTTP origin", detail: String::new() })
    }

    /// One page of the pictures, in the order of their paths.
    async fn list(&self, _listing: Listing) -> Result<Page, Error> {
        Err(Error::NotListable)
    }

    /// Stores or removes a source's focal point. `Ok(false)` means that there is no such source.
    async fn store_focal(
        &self,
        _path: &SourcePath,
        _focal: Option<FocalPoint>,
    ) -> Result<bool, Error> {
        Err(Error::ReadOnly)
    }
}
