//! Work on pixels in memory: a file for each step of a render, and the conversions they share.

pub(crate) mod bands;
pub(crate) mod blur;
pub(crate) mod border;
pub(crate) mod channels;
pub(crate) mod colour;
pub(crate) mod corners;
pub(crate) mod flatten;
pub(crate) mod overlay;
pub(crate) mod pad;
pub(crate) mod resize;
pub(crate) mod sharpen;
pub(crate) mod text;
pub(crate) mod tone;
pub(crate) mod turn;
pub(crate) mod ycbcr;
