//! The edge over real sockets, in front of real directories and origins that the tests control.

mod admission;
mod caching;
mod cdn;
mod config;
mod delivery;
mod dialects;
mod directory;
mod disk;
mod files;
mod headers;
mod hooks;
mod http_origin;
mod overload;
mod promise;
mod purging;
mod redirects;
mod reference;
mod routes;
mod s3;
mod signing;
mod site;
mod source_urls;
mod studio;
mod support;
