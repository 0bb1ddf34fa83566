//! The cache through its public surface, against an origin that the tests control.

mod archive;
mod budget;
mod freshness;
mod promise;
mod stress;
mod world;
