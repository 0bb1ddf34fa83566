//! A plan's digest, on which ETags and stored variants rely.

use std::collections::HashMap;

use focalis_core::{Encoding, Fit, Focal, Format, Plan, Point, Rotation, Transform};
use gif::DisposalMethod::Keep;

use crate::draw::{BLUE, RED, card, gif, gzip, jpeg, png, svg_card};
use crate::support::{Ask, BOTH, ENCODINGS, ask};

fn plan(ask: Ask<'_>) -> Plan {
    ask.plan().unwrap().1
}

fn with_asset_focal(ask: Ask<'_>, x: f64, y: f64) -> Plan {
    let source = ask.plan().unwrap().0;
    Plan::new(&ask.transform, &source, Some(Point { x, y }), ask.accepted, &ask.limits).unwrap()
}

fn animation() -> Vec<u8> {
    gif(96, 64, None, &[([0, 0, 96, 64], RED, 5, Keep), ([0, 0, 9, 9], BLUE, 5, Keep)])
}

/// The first eight bytes of each. A change here changes ETags on every site, so only another
/// answer to the same plan may cause one.
#[test]
fn digests_stay_as_they_were_released() {
    let (photo, animation) = (jpeg(&card(96, 64)), animation());
    let svgz = gzip(&svg_card(r#"width="96" height="64""#));
    let photo = ask(&photo).to(Encoding::Jpeg);
    let square = photo.fit(Fit::Cover, 32, 32);
    let padded = photo.fit(Fit::Pad, 50, 50).with(|t| t.background = Some(RED));
    let turned = photo.with(|t| (t.rotate, t.flip_vertical) = (Rotation::Quarter, true));
    let pinned = [
        ("original", plan(photo.format(Format::Original)), "8d77021aa2f04ec9"),
        ("inflated", plan(ask(&svgz).format(Format::Source)), "eb97d189c9e74b73"),
        ("reused", plan(photo), "ab383748dea8ad85"),
        ("reused unless beaten", plan(photo.accepting(BOTH)), "d1ff248f26901b96"),
        ("resized", plan(photo.width(48).with(|t| t.quality = 60)), "c46c910615b98f9d"),
        ("cropped", plan(square.focal(0.9, 0.5).to(Encoding::Png)), "0de65a5ef3376650"),
        ("salient", plan(square.with(|t| t.focal = Focal::Saliency)), "a2fef369b989de57"),
        ("subject", plan(square.with(|t| t.focal = Focal::Auto)), "474ac105723c5383"),
        ("padded", plan(padded.to(Encoding::Gif)), "47bf62b4611135c5"),
        ("turned", plan(turned), "8d9b85a62bcd4497"),
        ("filtered", plan(photo.with(|t| (t.blur, t.sharpen) = (2.5, 1.0))), "d5cb99eabadee917"),
        ("animated", plan(ask(&animation).width(48).to(Encoding::WebP)), "f1f3b3f9a5bbda1f"),
        ("blurhash", plan(photo.format(Format::BlurHash)), "c907cebfb9ee8c4e"),
        ("thumbhash", plan(photo.format(Format::ThumbHash)), "d0c4fdcd4e808b7c"),
        ("description", plan(square.format(Format::Json)), "cb0d49740ab6417e"),
        (
            "asset's description",
            with_asset_focal(photo.format(Format::Json), 0.25, 0.5),
            "4bd1645688ccbb5a",
        ),
    ];
    let moved: Vec<_> = pinned
        .iter()
        .map(|(name, plan, pin)| (name, blake3::Hash::from(plan.digest()).to_string(), pin))
        .filter(|(_, digest, pin)| !digest.starts_with(**pin))
        .collect();
    assert!(moved.is_empty(), "{moved:?}");
}

#[test]
fn digests_are_equal_only_where_plans_are() {
    let changes: [fn(&mut Transform); 13] = [
        |_| {},
        |t| t.quality = 74,
        |t| t.blur = 1.0,
        |t| t.blur = 1.01,
        |t| t.sharpen = 1.0,
        |t| t.background = Some(RED),
        |t| t.background = Some(BLUE),
        |t| t.rotate = Rotation::Quarter,
        |t| t.flip_horizontal = true,
        |t| t.flip_vertical = true,
        |t| t.focal = Focal::Auto,
        |t| t.zoom = 2.0,
        |t| t.animate = false,
    ];
    let others = [Format::Original, Format::Json, Format::BlurHash, Format::ThumbHash];
    let mut plans = HashMap::new();
    for bytes in [jpeg(&card(96, 64)), png(&card(64, 96)), animation()] {
        for format in ENCODINGS.map(Format::Exact).into_iter().chain(others) {
            let whole = ask(&bytes).format(format);
            let boxed = [Fit::Cover, Fit::Pad, Fit::Fill].map(|fit| whole.fit(fit, 32, 32));
            for framed in boxed.into_iter().chain([whole, whole.rect(1, 0, 32, 32)]) {
                for ask in changes.map(|change| framed.with(change)) {
                    for plan in [plan(ask), with_asset_focal(ask, 0.0, 0.0)] {
                        assert_eq!(*plans.entry(plan.digest()).or_insert(plan), plan);
                    }
                }
            }
        }
    }
    assert!(plans.len() > 500, "only {} distinct plans", plans.len());
}
