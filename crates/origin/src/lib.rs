//! Where originals come from: a directory, an HTTP base URL or an S3 bucket, behind one trait.

mod directory;
mod error;
mod intake;
mod metadata;
mod origin;
mod path;
mod s3;
mod sidecar;
mod text;
mod web;

pub use directory::DirectoryOrigin;
pub use error::Error;
pub use intake::budget::{DownloadBudget, Lease};
pub use intake::{Body, Intake};
pub use metadata::caching::Caching;
pub use metadata::{FocalPoint, Metadata};
pub use origin::listing::{Listed, Listing, Page};
pub use origin::{Abilities, Answer, Call, FocalStore, Origin, Reply, Request};
pub use path::{BadPath, SourcePath};
pub use s3::{S3Origin, S3Settings};
pub use sidecar::sidecar_focal;
pub use text::{BadText, decode_text};
pub use web::oauth::OAuth2;
pub use web::{HttpOrigin, HttpSettings, install_tls_provider};
