use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::io;
use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use focalis_origin::{
    Abilities, Answer, BadPath, BadText, Body, Caching, DirectoryOrigin, DownloadBudget, Error,
    FocalPoint, HttpOrigin, HttpSettings, Intake, Lease, Listed, Listing, Metadata, OAuth2, Origin,
    Page, Request, S3Origin, S3Settings, SourcePath, decode_text, install_tls_provider,
    sidecar_focal,
};
use http::HeaderMap;
use rustls::crypto::CryptoProvider;
use url::Url;

use crate::yields;

/// What `#[async_trait]` makes of a method's result.
type Boxed<'a, T> = Pin<Box<dyn Future<Output = Result<T, Error>> + Send + 'a>>;

/// Has only the method that was required.
struct Least;

impl Origin for Least {
    fn fetch<'s, 'r, 'f>(&'s self, _: Request<'r>) -> Boxed<'f, Answer>
    where
        's: 'f,
        'r: 'f,
        Self: 'f,
    {
        Box::pin(async { Ok(Answer::Missing) })
    }
}

/// Has every method.
struct Most;

impl Origin for Most {
    fn fetch<'s, 'r, 'f>(&'s self, request: Request<'r>) -> Boxed<'f, Answer>
    where
        's: 'f,
        'r: 'f,
        Self: 'f,
    {
        Least.fetch(request)
    }

    fn abilities(&self) -> Abilities {
        Abilities::default()
    }

    fn list<'s, 'f>(&'s self, _: Listing) -> Boxed<'f, Page>
    where
        's: 'f,
        Self: 'f,
    {
        Box::pin(async { Ok(Page::default()) })
    }

    fn store_focal<'s, 'p, 'f>(
        &'s self,
        _: &'p SourcePath,
        _: Option<FocalPoint>,
    ) -> Boxed<'f, bool>
    where
        's: 'f,
        'p: 'f,
        Self: 'f,
    {
        Box::pin(async { Ok(false) })
    }
}

fn as_an_object(origin: &dyn Origin, request: Request<'_>, listing: Listing) {
    let _: Abilities = origin.abilities();
    yields::<Result<Answer, Error>>(origin.fetch(request));
    yields::<Result<Page, Error>>(origin.list(listing));
    yields::<Result<bool, Error>>(origin.store_focal(request.path, None));
}

implement!(DirectoryOrigin, HttpOrigin, S3Origin: Origin);
implement!(Box<dyn Origin>);
implement!(BadPath, BadText: std::error::Error + Copy + Eq);
implement!(Error: std::error::Error + Clone);
implement!(Abilities, Caching, FocalPoint, Request<'static>: Debug + Copy);
implement!(DownloadBudget, Intake, Listed, Listing, Metadata, Page, SourcePath: Debug + Clone);
implement!(Answer, Body, Lease: Debug);
implement!(HttpSettings, OAuth2, S3Settings: Clone);
implement!(Abilities, Caching, Lease, Metadata, Page, S3Settings: Default);
implement!(Caching, Listed, SourcePath: Eq);
implement!(FocalPoint: PartialEq);
implement!(SourcePath: Display);

const _: fn(&[u8]) -> Result<Cow<'_, str>, BadText> = decode_text;
const _: fn() -> Arc<CryptoProvider> = install_tls_provider;
const _: fn(&[u8]) -> Option<FocalPoint> = sidecar_focal;
const _: fn(&Path, Intake) -> io::Result<DirectoryOrigin> = DirectoryOrigin::new;
const _: fn(u64) -> DownloadBudget = DownloadBudget::new;
const _: fn(&Error) -> &str = Error::detail;
const _: fn(&Error) -> bool = Error::is_outage;
const _: fn(f64, f64) -> Option<FocalPoint> = FocalPoint::new;
const _: fn(&str) -> Option<FocalPoint> = FocalPoint::parse;
const _: fn(HttpSettings, Intake) -> Result<HttpOrigin, Error> = HttpOrigin::new;
const _: fn(Url) -> HttpSettings = HttpSettings::new;
const _: fn(DownloadBudget, u64, Duration) -> Intake = Intake::new;
const _: fn(String, &str, Option<String>, usize) -> Listing = Listing::new;
const _: fn(&Metadata) -> Vec<String> = Metadata::surrogate_keys;
const _: fn(&Metadata) -> Option<FocalPoint> = Metadata::focal;
const _: fn(&Metadata) -> Caching = Metadata::caching;
const _: fn(&Metadata) -> usize = Metadata::weight;
const _: fn(Url, String, String, Option<String>) -> OAuth2 = OAuth2::new;
const _: fn(S3Settings, Intake) -> Result<S3Origin, Error> = S3Origin::new;
const _: fn(&str) -> Result<(), BadPath> = SourcePath::check;
const _: fn(&SourcePath) -> &str = SourcePath::as_str;
const _: fn(&SourcePath) -> &str = SourcePath::relative;
const _: fn(&SourcePath) -> String = SourcePath::encoded;

fn source_path<T: Into<String>>() -> fn(T) -> Result<SourcePath, BadPath> {
    SourcePath::new
}

fn request<'a>() -> fn(&'a SourcePath, &'a [(String, String)], Option<&'a Metadata>) -> Request<'a>
{
    Request::new
}

fields!(Abilities { lists: bool, stores_focal: bool });
fields!(Body { bytes: Bytes, lease: Lease, unframed: bool });
fields!(Caching {
    lifetime: Option<Duration>,
    stale_while_revalidate: Option<Duration>,
    stale_if_error: Option<Duration>,
    no_store: bool,
    private: bool,
});
fields!(HttpSettings {
    base: Url,
    headers: HeaderMap,
    oauth2: Option<OAuth2>,
    redirect_hosts: Vec<String>,
    max_redirects: usize,
});
fields!(Listed { path: String, bytes: u64 });
fields!(Listing { directory: String, search: String, after: Option<String>, limit: usize });
fields!(Page { pictures: Vec<Listed>, next: Option<String> });
fields!(Request<'static> { path: &SourcePath, query: &[(String, String)], held: Option<&Metadata> });
fields!(S3Settings {
    bucket: String,
    prefix: String,
    endpoint: Option<String>,
    region: Option<String>,
    credentials: Option<(String, String)>,
});

fn exhaustive(answer: Answer, x: f64, y: f64) {
    let (Answer::Found(_, _) | Answer::Unchanged(_) | Answer::Missing) = answer;
    let FocalPoint { x: _, y: _ } = FocalPoint { x, y };
}

const _: fn(Body, Metadata) -> Answer = Answer::Found;
const _: fn(Metadata) -> Answer = Answer::Unchanged;
const _: &[BadPath] = &[BadPath::NoFile, BadPath::Escapes];
const _: &[BadText] =
    &[BadText::NotUtf8 { line: usize::MAX }, BadText::BrokenUtf16, BadText::Utf32];

fn errors(reason: &'static str, detail: String, status: u16, limit: u64) -> [Error; 8] {
    [
        Error::Failed { reason, detail },
        Error::Status(status),
        Error::TimedOut,
        Error::TooLarge { limit },
        Error::Busy,
        Error::NotListable,
        Error::ReadOnly,
        Error::BrokenSidecar(String::new()),
    ]
}
