//! The pixel side of Focalis: bytes and a [`Transform`] in, bytes out. No I/O and no async.
//!
//! [`Source::probe`] reads a file's header, [`Plan::new`] turns a request into exact integers, and
//! a [`Renderer`] carries the plan out.

// Each module imports only from those before it in this order:
// model, plan, ffi, pixels, decode, subject, encode, render.
mod decode;
mod encode;
mod ffi;
mod model;
mod pixels;
mod plan;
mod render;
mod subject;

pub use decode::kept::Decoded;
pub use decode::shelf::Shelf;
pub use encode::{AvifEncoder, Effort};
pub use model::error::Error;
pub use model::geometry::Rect;
pub use model::limits::Limits;
pub use model::overlay::{Anchor, Distance, Mark, Overlay, Text};
pub use model::source::Source;
pub use model::transform::{
    Accepted, CloseUp, Corners, Encoding, Fit, Focal, Format, Length, Offset, Point, Region,
    Rotation, Transform, Trim,
};
pub use plan::Plan;
pub use plan::overlays::Layers;
pub use render::{Description, Job, Rendered, Renderer, Timings};
