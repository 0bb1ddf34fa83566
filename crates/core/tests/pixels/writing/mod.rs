//! How results are written: options, metadata, colour spaces and the choice of a coding.

mod credits;
mod exiftool;
mod gamut;
mod options;

use focalis_core::{Plan, Transform};

use crate::support::Ask;

fn plan(request: Ask<'_>) -> Plan {
    request.plan().unwrap().1
}

/// Whether an option makes another variant of this request.
fn matters(request: Ask<'_>, option: fn(&mut Transform)) -> bool {
    plan(request).digest() != plan(request.with(option)).digest()
}
