//! Faces, on drawn ones. `bench/score` holds the crops to their goals on photographs.

use focalis_core::{CloseUp, Fit, Focal, Point, Rect};
use image::{Rgba, RgbaImage};

use crate::draw::{oriented_jpeg, png};
use crate::support::{Ask, ask};

const FACES: Focal = Focal::Faces(Point { x: 0.5, y: 0.5 });

/// How dark a face is at this place, in widths of the face from its middle.
fn shade(x: f64, y: f64) -> f64 {
    let blot = |(at_x, at_y): (f64, f64), (width, height): (f64, f64)| {
        (-((x.abs() - at_x) / width).powi(2) - ((y - at_y) / height).powi(2)).exp()
    };
    let eyes = 0.55 * blot((0.2, -0.13), (0.075, 0.035)) + 0.25 * blot((0.19, -0.14), (0.14, 0.09));
    let brows = 0.4 * blot((0.21, -0.25), (0.12, 0.025));
    let nose = 0.35 * blot((0.05, 0.13), (0.06, 0.03)) + 0.12 * blot((0.1, 0.04), (0.04, 0.1));
    let mouth = 0.45 * blot((0.0, 0.28), (0.16, 0.03)) + 0.15 * blot((0.0, 0.38), (0.12, 0.03));
    eyes + brows + nose + mouth + 0.9 * x.powi(2)
}

/// A bright ball on the right, which saliency takes for the subject, and faces as middle and width.
fn scene(width: u32, height: u32, faces: &[(f64, f64, f64)]) -> RgbaImage {
    RgbaImage::from_fn(width, height, |x, y| {
        let (x, y) = (f64::from(x), f64::from(y));
        let places = faces.iter().map(|(at_x, at_y, side)| ((x - at_x) / side, (y - at_y) / side));
        let is_ball = (x - 0.85 * f64::from(width)).hypot(y - 0.8 * f64::from(height)) < 60.0;
        match places.into_iter().find(|(x, y)| (x / 0.48).hypot((y + 0.05) / 0.64) < 1.0) {
            Some((x, y)) => Rgba([215.0, 175.0, 150.0, 0.0].map(|level: f64| match level {
                0.0 => 255,
                _ => (level * (1.0 - shade(x, y))) as u8,
            })),
            None if is_ball => Rgba([0, 255, 0, 255]),
            None => Rgba([120, 105, 95, 255]),
        }
    })
}

fn cropped(bytes: &[u8], focal: Focal, width: u32, height: u32) -> Ask<'_> {
    ask(bytes).fit(Fit::Cover, width, height).with(|t| t.focal = focal)
}

fn holds(window: Rect, (x, y, side): (f64, f64, f64)) -> bool {
    let [left, top, width, height] =
        [window.x, window.y, window.width, window.height].map(f64::from);
    left <= x - 0.48 * side
        && x + 0.48 * side <= left + width
        && top <= y - 0.69 * side
        && y + 0.59 * side <= top + height
}

#[test]
fn faces_are_listed_largest_first_and_upright_in_every_orientation() {
    let (large, small) = ((200.0, 170.0, 150.0), (520.0, 150.0, 90.0));
    let upright = scene(900, 600, &[small, large]);
    for orientation in 1..=8 {
        let found = ask(&oriented_jpeg(&upright, orientation)).describe().faces;
        assert_eq!(found.len(), 2, "{orientation}: {found:?}");
        for (face, (x, y, side)) in found.iter().zip([large, small]) {
            let middle = (f64::from(face.x + face.width / 2), f64::from(face.y + face.height / 2));
            assert!((middle.0 - x).hypot(middle.1 - y) < 0.15 * side, "{orientation}: {face:?}");
            assert!(
                (0.7..1.3).contains(&(f64::from(face.width) / side)),
                "{orientation}: {face:?}"
            );
        }
    }
}

#[test]
fn auto_and_face_keep_the_head_where_saliency_takes_the_ball() {
    let face = (200.0, 170.0, 130.0);
    let bytes = png(&scene(900, 600, &[face]));
    for (width, height) in [(900, 220), (200, 400)] {
        let window = |focal| cropped(&bytes, focal, width, height).describe().crop;
        assert!(
            holds(window(Focal::Auto), face) && holds(window(FACES), face),
            "{:?}",
            window(Focal::Auto)
        );
        assert_eq!(window(Focal::Asset), window(Focal::Auto));
        assert!(!holds(window(Focal::Saliency), face));
    }
    let (window, picture) = (
        cropped(&bytes, Focal::Auto, 900, 220).describe().crop,
        cropped(&bytes, Focal::Auto, 900, 220).image(),
    );
    assert_eq!(picture, ask(&bytes).rect(window.x, window.y, window.width, window.height).image());
}

#[test]
fn without_faces_the_window_falls_back() {
    let bytes = png(&scene(900, 600, &[]));
    let window = |focal| {
        cropped(&bytes, focal, 200, 400)
            .with(|t| t.close_up = Some(CloseUp::Padded(2.0)))
            .describe()
            .crop
    };
    assert_eq!(ask(&bytes).describe().faces, []);
    assert_eq!(window(FACES), window(Focal::Center));
    assert_eq!(window(Focal::Faces(Point { x: 0.0, y: 0.0 })).x, 0);
    assert_eq!(window(Focal::Auto), window(Focal::Saliency));
}

#[test]
fn a_wide_crop_of_a_figure_without_a_face_keeps_its_top() {
    let figure = RgbaImage::from_fn(600, 900, |x, y| {
        let is_head = (f64::from(x) - 300.0).hypot(f64::from(y) - 170.0) < 45.0;
        let is_body = (225..375).contains(&x) && (205..800).contains(&y);
        Rgba(if is_head || is_body { [180, 40, 40, 255] } else { [170, 190, 210, 255] })
    });
    let window = cropped(&png(&figure), Focal::Auto, 600, 300).describe().crop;
    assert!((20..=125).contains(&window.y), "{window:?}");
}

#[test]
fn a_close_up_fills_its_share_of_the_tighter_side() {
    let bytes = png(&scene(900, 600, &[(400.0, 280.0, 110.0)]));
    let face = ask(&bytes).describe().faces[0];
    let closed = |close_up, fit| {
        ask(&bytes).fit(fit, 450, 300).with(|t| (t.focal, t.close_up) = (FACES, Some(close_up)))
    };
    for pad in [1.0, 2.0, 3.5] {
        let window = closed(CloseUp::Padded(pad), Fit::Cover).describe().crop;
        assert!(
            (f64::from(window.height) - pad * f64::from(face.height)).abs() <= 2.0 * pad,
            "{pad}: {window:?}"
        );
        assert!((window.x + window.width / 2).abs_diff(face.x + face.width / 2) <= 2);
        assert_eq!(closed(CloseUp::Padded(pad), Fit::Cover).image().dimensions(), (450, 300));
    }
    assert_eq!(closed(CloseUp::Padded(10.0), Fit::Cover).describe().crop.width, 900);
    // A fit that never enlarges closes in no further than the result's own size.
    assert_eq!(closed(CloseUp::Share(1.0), Fit::Crop).describe().crop.height, 300);
}

#[test]
fn pictures_too_small_or_too_thin_for_a_face_are_cropped_all_the_same() {
    for (width, height) in [(1, 1), (19, 21), (20, 20), (3000, 2), (2, 3000), (21, 2000)] {
        assert_eq!(
            cropped(&png(&scene(width, height, &[])), Focal::Auto, 3, 2).image().dimensions(),
            (3, 2)
        );
    }
}
