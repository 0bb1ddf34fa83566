//! The pixel side of Focalis: bytes and a [`Transform`] in, bytes out. No I/O and no async.
//!
//! [`Source::probe`] reads a file's header, [`Plan::new`] turns a request into exact integers, and
//! a [`Renderer`] carries the plan out.

mod colour;
mod decode;
mod decoded;
mod develop;
mod effects;
mod encode;
mod error;
mod ffi;
mod fit;
mod geometry;
mod level;
mod limits;
mod negotiate;
mod orientation;
mod placeholder;
mod plan;
mod raster;
mod render;
mod resize;
mod saliency;
mod source;
mod transform;
mod ycbcr;

pub use decoded::Decoded;
pub use encode::{AvifEncoder, Effort};
pub use error::Error;
pub use geometry::Rect;
pub use limits::Limits;
pub use plan::Plan;
pub use render::{Description, Job, Rendered, Renderer, Timings};
pub use source::Source;
pub use transform::{
    Accepted, Encoding, Fit, Focal, Format, Length, Offset, Point, Region, Rotation, Transform,
};
