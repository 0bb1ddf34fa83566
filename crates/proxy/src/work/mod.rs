//! Who may fetch, decode, render and send, and when. [`admission`] has the rules.

pub(crate) mod admission;
mod compress;
mod fetchers;
mod lanes;
mod lenders;
mod pool;
mod probe;
mod refine;
pub(crate) mod scripts;
mod task;
mod thread;
mod waiting_room;

pub(crate) use self::lanes::Estimate;
pub(crate) use self::refine::Refiner;
pub(crate) use self::task::{Overlaid, Task, produce};
pub(crate) use self::waiting_room::{Place, Seat};
