//! Renders that are told to stop.

use std::sync::atomic::AtomicBool;

use focalis_core::{Decoded, Error, Format};

use crate::animation::apng;
use crate::draw;
use crate::support::{Ask, ENCODINGS, ask};

#[test]
fn a_stopped_render_says_so_whatever_was_asked() {
    let stop = AtomicBool::new(true);
    let cards = draw::cards().into_iter().chain([("APNG".into(), apng())]);
    for (name, bytes) in cards {
        for format in ENCODINGS.map(Format::Exact).into_iter().chain([Format::BlurHash]) {
            let whole = Ask { stop: Some(&stop), ..ask(&bytes).format(format) };
            for request in [whole, whole.width(40)] {
                assert!(matches!(request.try_render(), Err(Error::Stopped)), "{name}, {format:?}");
            }
        }
    }
}

#[test]
fn a_stopped_render_leaves_the_shared_pixels_sound() {
    let (bytes, decoded) = (draw::jpeg(&draw::photo(300, 200)), Decoded::default());
    let alone = ask(&bytes).width(200);
    let shared = |stop| {
        Ask { decoded: Some(&decoded), stop: Some(&AtomicBool::new(stop)), ..alone }.try_render()
    };
    for _ in 0..2 {
        assert!(matches!(shared(true), Err(Error::Stopped)));
        assert_eq!(shared(false).unwrap().bytes, alone.render().bytes);
    }
    assert!(shared(false).unwrap().timings.reused_pixels);
}
