//! A source that comes back from its summary.

use focalis_core::{Format, Length, Limits, Plan, Source, Transform};

use crate::draw;
use crate::support::NEITHER;

#[test]
fn a_summary_plans_like_its_source() {
    let limits = Limits::default();
    let turned = (2..=8).map(|exif| draw::oriented_jpeg(&draw::card(96, 64), exif));
    for bytes in draw::cards().into_iter().map(|(_, bytes)| bytes).chain(turned) {
        let source = Source::probe(&bytes, &limits).unwrap();
        let restored = Source::from_summary(&source.summary(), &limits).unwrap();
        assert_eq!(format!("{restored:?}"), format!("{source:?}"));
        let mut transform = Transform::default();
        (transform.width, transform.format) = (Some(Length::Pixels(40)), Format::Source);
        let plan = |source| Plan::new(&transform, source, None, NEITHER, &limits).unwrap();
        assert_eq!(plan(&restored), plan(&source));
    }
}

#[test]
fn a_summary_that_is_cut_or_of_another_version_is_refused() {
    let limits = Limits::default();
    let mut summary = Source::probe(&draw::png(&draw::card(9, 6)), &limits).unwrap().summary();
    for length in 0..summary.len() {
        assert!(Source::from_summary(&summary[..length], &limits).is_none(), "{length}");
    }
    summary[0] += 1;
    assert!(Source::from_summary(&summary, &limits).is_none());
}
