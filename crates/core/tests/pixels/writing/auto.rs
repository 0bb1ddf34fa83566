//! `quality=auto`.

use focalis_core::{Effort, Encoding, Fit, Transform};

use super::{matters, plan, score, shared};
use crate::draw::{self, CLEAR};
use crate::support::{Ask, ask, difference};

const AUTO: fn(&mut Transform) = |t| t.auto_quality = true;

/// Those that this build can also read.
fn lossy() -> &'static [Encoding] {
    &[Encoding::Jpeg, Encoding::WebP, Encoding::Avif][..if cfg!(feature = "tuned") { 3 } else { 2 }]
}

#[track_caller]
fn assert_on_target(request: Ask<'_>, name: &str) {
    for (effort, tolerance) in [(Effort::Fast, 3.0), (Effort::Refined, 1.5)] {
        let score = score(request, &Ask { effort, ..request.with(AUTO) }.render().bytes);
        let format = request.transform.format;
        assert!((score - 72.0).abs() <= tolerance, "{name}, {format:?}, {effort:?}: {score}");
    }
}

#[test]
fn an_easy_picture_and_a_hard_one_both_score_72() {
    let grainy = draw::photo(320, 200);
    let smooth = image::imageops::blur(&grainy, 1.2);
    let mut at_usual = Vec::new();
    for (name, picture) in [("grainy", grainy), ("smooth", smooth)] {
        let source = draw::png(&picture);
        lossy().iter().for_each(|encoding| assert_on_target(ask(&source).to(*encoding), name));
        at_usual.push(score(ask(&source), &ask(&source).to(Encoding::Jpeg).render().bytes));
    }
    assert!((at_usual[0] - at_usual[1]).abs() > 6.0, "no one quality would do: {at_usual:?}");
}

#[test]
fn any_shape_is_searched_with_alpha_or_without() {
    let source = draw::png(&draw::photo(300, 200));
    for (width, height) in [(1, 1), (3, 400), (127, 500), (128, 400), (4000, 130)] {
        for encoding in [Encoding::Jpeg, Encoding::WebP] {
            let request = ask(&source).fit(Fit::Fill, width, height);
            let shown = request.to(encoding).with(AUTO).image();
            assert!(difference(&shown, &request.image()) < 25.0, "{width}x{height}, {encoding:?}");
        }
    }
    let padded = ask(&source).fit(Fit::Pad, 300, 300).to(Encoding::WebP).with(AUTO).image();
    assert_eq!(padded.get_pixel(150, 9)[3], CLEAR[3]);
}

#[test]
fn a_picture_that_is_probed_in_parts_comes_out_whole() {
    let source = draw::png(&draw::photo(9000, 140));
    let request = ask(&source).to(Encoding::Jpeg).with(AUTO);
    let score = score(request, &request.render().bytes);
    assert!((score - 72.0).abs() < 3.0, "{score}");
}

#[test]
fn it_replaces_the_number_and_means_nothing_without_loss() {
    let source = draw::jpeg(&draw::photo(96, 64));
    let request = ask(&source).width(48).to(Encoding::WebP);
    assert!(plan(request.with(AUTO)).aims_at_a_score() && !plan(request).aims_at_a_score());
    assert!(matters(request.with(|t| t.quality = 100), AUTO));
    assert!(!matters(request.with(AUTO), |t| t.quality = 20));
    for exact in
        [request.to(Encoding::Png), request.to(Encoding::Gif), request.with(|t| t.lossless = true)]
    {
        assert!(!matters(exact, AUTO));
    }
    let animation = crate::animation::partial_frames(None);
    assert!(!plan(ask(&animation).width(48).to(Encoding::WebP).with(AUTO)).aims_at_a_score());
}

#[test]
fn a_source_at_its_own_size_stands_in_only_if_it_is_smaller() {
    let fine = draw::jpeg(&draw::ramp(200, 160));
    let request = ask(&fine).to(Encoding::Jpeg);
    assert!(request.with(AUTO).render().bytes.len() < fine.len());
    let coarse = request.with(|t| t.quality = 3).render().bytes;
    assert!(ask(&coarse).to(Encoding::Jpeg).with(AUTO).render().bytes.len() <= coarse.len());
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_photograph_scores_72() {
    for (index, (name, photo)) in shared("photos").iter().enumerate() {
        assert_on_target(ask(photo).width(640).to(lossy()[index % lossy().len()]), name);
    }
}
