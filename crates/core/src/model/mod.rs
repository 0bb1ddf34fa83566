//! The plain data that all stages share.

pub(crate) mod drawing;
pub(crate) mod error;
pub(crate) mod face;
pub(crate) mod gamut;
pub(crate) mod geometry;
pub(crate) mod header;
pub(crate) mod kind;
pub(crate) mod limits;
pub(crate) mod orientation;
pub(crate) mod overlay;
mod pages;
pub(crate) mod raster;
pub(crate) mod rgba;
pub(crate) mod saliency;
pub(crate) mod source;
pub(crate) mod stop;
mod summary;
pub(crate) mod transform;
pub(crate) mod ycbcr;
