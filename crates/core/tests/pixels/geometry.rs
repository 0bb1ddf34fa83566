//! Sizes and windows.

use bytes::Bytes;
use fastrand::Rng;
use focalis_core::{
    Encoding, Fit, Focal, Format, Length, Offset, Plan, Point, Rect, Region, Rotation,
};

use crate::draw::{self, BLUE, CARD, GREEN, RED, YELLOW};
use crate::support::{Ask, ask, assert_near, assert_quarters, at, difference, open};

fn blank(width: u32, height: u32) -> Vec<u8> {
    let info = draw::png_info(width, height, png::ColorType::Grayscale, png::BitDepth::Eight);
    draw::raw_png(info, &[], &vec![90; (width * height) as usize])
}

fn size_of(request: Ask<'_>) -> (u32, u32) {
    request.image().dimensions()
}

#[test]
fn each_fit_gives_its_size() {
    let source = blank(400, 200);
    let cases = [
        (Fit::ScaleDown, [(100, 50), (400, 200), (300, 150)]),
        (Fit::Contain, [(100, 50), (600, 300), (300, 150)]),
        (Fit::ScaleUp, [(400, 200), (600, 300), (400, 200)]),
        (Fit::Cover, [(100, 100), (600, 600), (300, 400)]),
        (Fit::CoverShape, [(100, 100), (200, 200), (150, 200)]),
        (Fit::Crop, [(100, 100), (400, 200), (300, 200)]),
        (Fit::Pad, [(100, 100), (600, 600), (300, 400)]),
        (Fit::PadDown, [(100, 100), (600, 600), (300, 400)]),
        (Fit::Fill, [(100, 100), (600, 600), (300, 400)]),
    ];
    for (fit, expected) in cases {
        let sizes =
            [(100, 100), (600, 600), (300, 400)].map(|(w, h)| size_of(ask(&source).fit(fit, w, h)));
        assert_eq!(sizes, expected, "{fit:?}");
    }
}

#[test]
fn one_side_an_aspect_or_a_density_completes_the_box() {
    let source = blank(400, 200);
    let cover = ask(&source).with(|t| t.fit = Fit::Cover);
    assert_eq!(size_of(cover.width(800)), (800, 400));
    assert_eq!(size_of(cover.width(160).with(|t| t.aspect = Some(16.0 / 9.0))), (160, 90));
    assert_eq!(size_of(cover.with(|t| t.aspect = Some(1.0))), (200, 200));
    assert_eq!(size_of(cover.with(|t| (t.fit, t.aspect) = (Fit::Pad, Some(1.0)))), (400, 400));
    assert_eq!(size_of(cover.fit(Fit::Cover, 101, 50).with(|t| t.dpr = 1.5)), (152, 75));
    assert_eq!(size_of(ask(&source).with(|t| t.height = Some(Length::Fraction(0.25)))), (100, 50));
}

#[test]
fn sizes_from_field_reports_are_exact() {
    assert_eq!(size_of(ask(&blank(1920, 1080)).fit(Fit::Cover, 1245, 513)), (1245, 513));
    assert_eq!(size_of(ask(&blank(2000, 4)).width(100)), (100, 1));
}

#[test]
fn the_window_is_centred_on_the_focal_point() {
    let source = blank(3000, 1000);
    let request = ask(&source).fit(Fit::Cover, 1000, 1000);
    assert_eq!(request.focal(0.25, 0.5).describe().crop.x, 250);
    let proportional = Focal::Proportional(Point { x: 0.25, y: 0.5 });
    assert_eq!(request.with(|t| t.focal = proportional).describe().crop.x, 500);
    let zoomed = request.focal(0.25, 0.5).with(|t| t.zoom = 2.0).describe().crop;
    assert_eq!(zoomed, Rect { x: 500, y: 250, width: 500, height: 500 });
    let crop = ask(&blank(2571, 1961)).fit(Fit::Cover, 400, 621).focal(0.6118, 0.5).describe().crop;
    assert_eq!(crop, Rect { x: 941, y: 0, width: 1263, height: 1961 });
}

#[test]
fn cover_keeps_its_promises_for_any_source_box_and_point() {
    let mut random = Rng::with_seed(2);
    for _ in 0..150 {
        let mut side =
            |most: u32| if random.u8(..8) == 0 { random.u32(1..5) } else { random.u32(1..most) };
        let (width, height, box_width, box_height) = (side(500), side(500), side(300), side(300));
        let (x, y) = (random.f64(), random.f64());
        let source = draw::png(&draw::ramp(width, height));
        let request = ask(&source).fit(Fit::Cover, box_width, box_height).focal(x, y);
        let (crop, image) = (request.describe().crop, request.image());
        let case = format!("{width}x{height} into {box_width}x{box_height} at {x},{y}: {crop:?}");

        assert_eq!(image.dimensions(), (box_width, box_height), "{case}");
        assert!(crop.x + crop.width <= width && crop.y + crop.height <= height, "{case}");
        assert!(crop.width == width || crop.height == height, "{case}");
        let scale = (f64::from(width) / f64::from(box_width))
            .min(f64::from(height) / f64::from(box_height));
        for (start, length, side, wanted, point) in [
            (crop.x, crop.width, width, box_width, x),
            (crop.y, crop.height, height, box_height, y),
        ] {
            let (start, length, point) =
                (f64::from(start), f64::from(length), point * f64::from(side));
            assert!((length - (f64::from(wanted) * scale).max(1.0)).abs() <= 0.5 + 1e-9, "{case}");
            assert!((start..=start + length).contains(&point), "{case}");
        }
        if crop.width.min(crop.height).min(box_width).min(box_height) > 40 {
            let middle =
                |start: u32, length: u32, side: u32| ((2 * start + length) * 128 / side) as u8;
            let expected =
                [middle(crop.x, crop.width, width), middle(crop.y, crop.height, height), 128, 255];
            assert_near(at(&image, 0.5, 0.5), expected, 7, &case);
        }
    }
}

#[test]
fn no_request_passes_the_limits_on_an_extreme_shape() {
    use Fit::*;
    let mut random = Rng::with_seed(3);
    for source in [blank(3000, 2), blank(1, 3000), blank(7, 5)] {
        for _ in 0..150 {
            let mut request = ask(&source).with(|t| {
                t.fit = random
                    .choice([
                        ScaleDown, Contain, ScaleUp, Cover, CoverShape, Crop, Pad, PadDown, Fill,
                    ])
                    .unwrap();
                [t.width, t.height] =
                    [(); 2].map(|()| random.bool().then(|| Length::Pixels(random.u32(1..9000))));
                t.aspect = random.bool().then(|| 10f64.powf(random.f64() * 12.0 - 6.0));
                (t.dpr, t.zoom) = (0.1 + random.f64() * 4.9, 1.0 + random.f64().powi(4) * 99.0);
                t.rotate = random.choice([Rotation::None, Rotation::Quarter]).unwrap();
            });
            request.limits.max_output_side = 256;
            let (probed, plan) = request.plan().unwrap();
            let (width, height) = size_of(request);
            let from_source = width.max(height) <= 3000 && width.min(height) <= 2;
            assert!(
                width.max(height) <= 256 || from_source,
                "{:?}: {width}x{height}",
                request.transform
            );
            assert!(plan.working_bytes(&probed) < 16 << 20, "{:?}", request.transform);
        }
    }
}

#[test]
fn all_eight_orientations_give_the_same_crop() {
    let upright = draw::ramp(903, 601);
    let lossless = draw::png(&upright);
    let crops: [fn(Ask<'_>) -> Ask<'_>; 4] = [
        |request| request.fit(Fit::Cover, 101, 201).focal(0.2, 0.8),
        |request| request.rect(100, 50, 700, 500).fit(Fit::Cover, 201, 67).focal(0.2, 0.8),
        |request| request.rect(611, 333, 150, 170),
        |request| {
            request.width(75).with(|t| (t.rotate, t.flip_vertical) = (Rotation::Quarter, true))
        },
    ];
    for orientation in 1..=8 {
        let source = draw::oriented_jpeg(&upright, orientation);
        for (index, crop) in crops.iter().enumerate() {
            assert_eq!(crop(ask(&source)).describe().crop, crop(ask(&lossless)).describe().crop);
            for encoding in [Encoding::Png, Encoding::Jpeg] {
                let apart = difference(
                    &crop(ask(&source)).to(encoding).image(),
                    &crop(ask(&lossless)).image(),
                );
                assert!(
                    apart < 1.6,
                    "orientation {orientation}, crop {index}, {encoding:?}: {apart}"
                );
            }
        }
    }
}

#[test]
fn a_scaled_decode_puts_an_edge_where_it_belongs() {
    // Sides that no block size divides, so each scale rounds them up by another amount.
    let image =
        draw::paint(
            1603,
            1205,
            |x, y| if x >= 1400 || y >= 1000 { draw::WHITE } else { draw::BLACK },
        );
    let (jpeg, png) = (draw::jpeg(&image), draw::png(&image));
    for width in [120, 260, 390, 530, 900] {
        for encoding in [Encoding::Png, Encoding::WebP] {
            let apart = difference(
                &ask(&jpeg).width(width).to(encoding).image(),
                &ask(&png).width(width).image(),
            );
            assert!(apart < 0.3, "{width} as {encoding:?}: {apart}");
        }
    }
}

#[test]
fn neighbouring_widths_are_equally_sharp() {
    let source = draw::jpeg(&draw::photo(2560, 1697));
    let [even, odd] = [1280, 1281].map(|width| {
        let image = ask(&source).width(width).image();
        let steps = image.chunks_exact(8).map(|pair| f64::from(pair[1].abs_diff(pair[5])));
        steps.sum::<f64>() / image.len() as f64
    });
    assert!((even / odd - 1.0).abs() < 0.03, "{even} against {odd}");
}

#[test]
fn rect_cuts_before_anything_else() {
    let source = draw::png(&draw::card(400, 200));
    let green = ask(&source).rect(200, 0, 200, 100).width(30).image();
    assert!(green.pixels().all(|pixel| pixel.0 == GREEN), "its neighbours leave no trace");
    assert_eq!(size_of(ask(&source).rect(300, 150, 999, u32::MAX)), (100, 50));
    let corner = Region {
        x: Offset::Aligned(1.0),
        y: Offset::At(Length::Fraction(0.5)),
        width: Length::Pixels(50),
        height: Length::Fraction(0.25),
    };
    let crop = ask(&source).with(|t| t.region = Some(corner)).describe().crop;
    assert_eq!(crop, Rect { x: 350, y: 100, width: 50, height: 50 });
    let refusal = ask(&source).rect(400, 0, 10, 10).refusal();
    assert!(
        refusal.starts_with("BadParameter")
            && refusal.contains("rect")
            && refusal.contains("400x200")
    );
}

#[test]
fn rotate_comes_before_flip_and_the_box_describes_the_result() {
    let source = draw::png(&draw::card(400, 200));
    for (rotate, flip, size, expected) in [
        (Rotation::None, (false, false), (100, 50), CARD),
        (Rotation::Quarter, (false, false), (100, 200), [BLUE, RED, YELLOW, GREEN]),
        (Rotation::Half, (false, false), (100, 50), [YELLOW, BLUE, GREEN, RED]),
        (Rotation::ThreeQuarters, (false, false), (100, 200), [GREEN, YELLOW, RED, BLUE]),
        (Rotation::None, (true, false), (100, 50), [GREEN, RED, YELLOW, BLUE]),
        (Rotation::Quarter, (false, true), (100, 200), [YELLOW, GREEN, BLUE, RED]),
    ] {
        let request = ask(&source)
            .width(100)
            .with(|t| (t.rotate, (t.flip_horizontal, t.flip_vertical)) = (rotate, flip));
        let image = request.image();
        assert_eq!(image.dimensions(), size);
        assert_quarters(&image, expected, 0, (rotate, flip));
    }
}

#[test]
fn requests_that_mean_the_same_have_one_plan() {
    let source = blank(400, 200);
    let plan = |request: Ask<'_>| request.plan().unwrap().1;
    let base = ask(&source).width(200);
    for same in [
        base.width(100).with(|t| t.dpr = 2.0),
        base.fit(Fit::Cover, 200, 100).focal(0.1, 0.9),
        base.fit(Fit::Cover, 200, 100).with(|t| t.focal = Focal::Auto),
        base.fit(Fit::Pad, 200, 100).with(|t| t.background = Some(RED)),
        base.rect(0, 0, 400, 200).with(|t| (t.quality, t.animate) = (20, false)),
        base.with(|t| {
            (t.rotate, t.flip_horizontal, t.flip_vertical) = (Rotation::Half, true, true)
        }),
        base.format(Format::Source),
    ] {
        assert_eq!(plan(same), plan(base), "{:?}", same.transform);
    }
    assert_ne!(plan(base.width(201)), plan(base));
}

#[test]
fn the_asset_point_is_used_only_when_asked_for() {
    let source = Bytes::from(draw::png(&draw::card(400, 100)));
    let request = ask(&source).fit(Fit::Cover, 50, 50);
    let with_point = |request: Ask<'_>| {
        let (point, probed) = (Some(Point { x: 0.9, y: 0.5 }), request.plan().unwrap().0);
        Plan::new(&request.transform, &probed, point, request.accepted, &request.limits).unwrap()
    };
    let asset = request.with(|t| t.focal = Focal::Asset);
    assert_eq!(with_point(asset), request.focal(0.9, 0.5).plan().unwrap().1);
    assert_eq!(with_point(request), request.plan().unwrap().1);
    assert_eq!(asset.plan().unwrap().1, request.with(|t| t.focal = Focal::Auto).plan().unwrap().1);
    assert_quarters(
        &open(&request.focal(0.9, 0.5).render().bytes),
        [GREEN, GREEN, YELLOW, YELLOW],
        0,
        "right",
    );
}

#[test]
fn with_its_orientation_ignored_a_picture_is_cropped_and_turned_as_it_is_stored() {
    for exif in 2..=8 {
        let turned = draw::oriented_jpeg(&draw::card(96, 64), exif);
        // The same pixels with no orientation: its segment becomes a comment.
        let mut stored = turned.clone();
        let segment = stored.windows(2).position(|marker| marker == b"\xff\xe1").unwrap();
        stored[segment + 1] = 0xfe;
        let crop = |bytes, ignore| {
            let ask = ask(bytes).fit(Fit::Cover, 30, 32).focal(0.1, 0.8).to(Encoding::Png);
            ask.with(|it| (it.rotate, it.ignore_orientation) = (Rotation::Quarter, ignore)).image()
        };
        assert!(
            crate::support::difference(&crop(&turned, true), &crop(&stored, false)) < 2.0,
            "{exif}"
        );
    }
}
