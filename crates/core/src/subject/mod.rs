//! Where a picture's subject is, and the window that keeps it.

pub(crate) mod faces;
mod heads;
mod saliency;
pub(crate) mod window;
