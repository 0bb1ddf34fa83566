//! Pictures in, pictures out, through the public interface.

mod animation;
mod colour;
mod digest;
mod draw;
mod effects;
mod endings;
mod estimates;
mod faces;
mod formats;
mod geometry;
mod hostile;
mod limits;
mod negotiation;
mod overlays;
mod probing;
mod retouching;
mod saliency;
mod shared_data;
mod sources;
mod stopping;
mod summary;
mod support;
mod svg;
mod svg_pictures;
mod svg_transforms;
mod writing;
