//! `focal=auto`.

use focalis_core::{Encoding, Fit, Focal};

use crate::draw::{self, CLEAR, RED, WHITE};
use crate::support::{Ask, ask, assert_near, at};

fn auto(source: &[u8], width: u32, height: u32) -> Ask<'_> {
    ask(source).fit(Fit::Cover, width, height).with(|t| t.focal = Focal::Auto)
}

fn in_disc(x: u32, y: u32, centre: (u32, u32)) -> bool {
    x.abs_diff(centre.0).pow(2) + y.abs_diff(centre.1).pow(2) < 50 * 50
}

fn disc_on_grass(centre: (u32, u32)) -> image::RgbaImage {
    let mut random = fastrand::Rng::with_seed(4);
    draw::paint(900, 600, |x, y| {
        if in_disc(x, y, centre) { RED } else { [60, random.u8(110..150), 70, 255] }
    })
}

#[test]
fn the_window_holds_a_subject_far_from_the_centre() {
    for (centre, orientation) in [((130, 120), 1), ((770, 140), 6), ((200, 490), 7)] {
        let source = draw::oriented_jpeg(&disc_on_grass(centre), orientation);
        for request in [
            auto(&source, 90, 160),
            auto(&source, 300, 70),
            auto(&source, 90, 90).with(|t| t.zoom = 2.5),
        ] {
            let facts = request.describe();
            let (crop, focus) = (facts.crop, facts.auto_focal);
            assert!(
                crop.x + 45 <= centre.0 && centre.0 + 45 <= crop.x + crop.width,
                "{centre:?} {crop:?}"
            );
            assert!(
                crop.y + 45 <= centre.1 && centre.1 + 45 <= crop.y + crop.height,
                "{centre:?} {crop:?}"
            );
            assert!(
                in_disc((focus.x * 900.0) as u32, (focus.y * 600.0) as u32, centre),
                "{focus:?}"
            );
            let share =
                |at: u32, start: u32, length: u32| f64::from(at - start) / f64::from(length);
            let (x, y) =
                (share(centre.0, crop.x, crop.width), share(centre.1, crop.y, crop.height));
            assert_near(at(&request.to(Encoding::Jpeg).image(), x, y), RED, 20, centre);
        }
    }
}

#[test]
fn the_search_stays_inside_rect() {
    let source = draw::png(&disc_on_grass((130, 120)));
    assert!(auto(&source, 100, 200).rect(400, 0, 500, 600).describe().crop.x >= 400);
}

#[test]
fn a_flat_picture_gives_the_centre() {
    let mut random = fastrand::Rng::with_seed(5);
    let grainy = draw::paint(900, 300, |_, _| [random.u8(126..130), 128, 128, 255]);
    for image in [draw::paint(900, 300, |_, _| RED), draw::paint(900, 300, |_, _| CLEAR), grainy] {
        let facts = auto(&draw::png(&image), 100, 100).describe();
        assert_eq!((facts.crop.x, facts.auto_focal.x, facts.auto_focal.y), (300, 0.5, 0.5));
    }
}

#[test]
fn transparent_pixels_count_for_nothing() {
    let hidden = |x, y| if in_disc(x, y, (150, 150)) { [255, 0, 255, 0] } else { [0, 255, 0, 0] };
    let image =
        draw::paint(900, 300, |x, y| if in_disc(x, y, (780, 150)) { WHITE } else { hidden(x, y) });
    let crop = auto(&draw::png(&image), 100, 100).describe().crop;
    assert!(crop.x >= 525, "{crop:?}");
}
