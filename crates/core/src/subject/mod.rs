//! Finding what a crop should keep.

mod saliency;
