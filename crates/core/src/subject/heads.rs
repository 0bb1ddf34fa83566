//! What a window is worth for the faces that it keeps.

use crate::model::face::Face;
use crate::model::geometry::{Area, Rect, Size};
use crate::plan::window::{Closeness, Closing};

/// What one large, sure face is worth, where all of a picture's saliency is worth 1.
const FACE_WORTH: f64 = 3.0;
/// A face of this share of the picture's shorter side counts in full. A smaller one is less likely
/// to be what the picture is of.
const LARGE: f64 = 0.17;
/// The head around a face's box, and the room around that: at each side, above and below, in faces.
const HEAD: [f64; 3] = [0.05, 0.55, 0.18];
const ROOM: [f64; 3] = [0.3, 0.85, 0.4];
/// How much of a face's worth is for its room, for the body below it, and for sitting well in the
/// window.
const ROOM_SHARE: f64 = 0.15;
const BODY_SHARE: f64 = 0.2;
const POISE_SHARE: f64 = 0.01;
/// Half a face is worse than none, by this share of its worth.
const CUT_COST: f64 = 0.2;

/// Those of the faces whose middles are `within`, in the source's units.
pub(super) fn inside<'a>(
    faces: impl Iterator<Item = &'a Face>,
    extent: Size,
    within: Rect,
) -> Vec<Face> {
    let (width, height) = extent.floats();
    let faces = faces.map(|face| Face { area: face.area.scaled(width, height), ..*face });
    let is_inside = |face: &Face| {
        let (x, y) = face.area.centre();
        within.contains(Size::new(1, 1).at(x as u32, y as u32))
    };
    faces.filter(is_inside).collect()
}

pub(super) struct Heads(Vec<Head>);

struct Head {
    face: Area,
    /// These three are cut to the picture, and shrunk to what a window can hold.
    core: Area,
    head: Area,
    room: Area,
    body: Area,
    weight: f64,
}

impl Heads {
    pub(super) fn new(faces: &[Face], within: Rect, window: Size) -> Self {
        let large = LARGE * f64::from(within.width.min(within.height));
        let prominence = |face: &Face| face.certainty * (face.area.size() / large.powi(2)).min(1.0);
        let strength = faces.iter().map(prominence).sum::<f64>().min(1.0);
        let claim = |face: &Face| face.certainty * face.area.size();
        let claims: f64 = faces.iter().map(claim).sum();
        let head = |face: &Face| {
            let [core, head, room] =
                [[0.0; 3], HEAD, ROOM].map(|margins| around(face.area, margins, within, window));
            let body = Area {
                x: face.area.x - face.area.width,
                width: 3.0 * face.area.width,
                height: 6.0 * face.area.height,
                ..face.area
            };
            Head {
                face: face.area,
                core,
                head,
                room,
                body,
                weight: strength * claim(face) / claims,
            }
        };
        Self(faces.iter().map(head).collect())
    }

    pub(super) fn worth(&self, window: Area) -> f64 {
        let worth = |head: &Head| {
            let [core, whole, room] =
                [head.core, head.head, head.room].map(|area| share_inside(area, window));
            // Best in the middle, and a little above it.
            let (x, y) = head.face.centre();
            let off = ((x - window.x) / window.width - 0.5).powi(2)
                + ((y - window.y) / window.height - 0.42).powi(2);
            let kept = (core.powi(6) + whole.powi(4)) / 2.0;
            let cut = 4.0 * core * (1.0 - core);
            head.weight
                * (kept
                    * (1.0 + BODY_SHARE * share_inside(head.body, window) + ROOM_SHARE * room
                        - POISE_SHARE * 4.0 * off)
                    - CUT_COST * cut)
        };
        FACE_WORTH * self.0.iter().map(worth).sum::<f64>()
    }
}

/// The face with these margins. Where a window cannot hold it all, the margins give way in
/// proportion, and then the face itself does, around the eyes.
fn around(face: Area, [side, above, below]: [f64; 3], within: Rect, window: Size) -> Area {
    let span = |start: f64,
                length: f64,
                (before, after): (f64, f64),
                (first, last): (u32, u32),
                most: u32,
                eyes: f64| {
        let before = (before * length).min(start - f64::from(first));
        let after = (after * length).min(f64::from(last) - start - length);
        let (spare, wanted) = (f64::from(most) - length, before + after);
        match () {
            () if spare >= wanted => (start - before, length + wanted),
            () if spare > 0.0 => (start - before * spare / wanted, most.into()),
            () => (start - spare * eyes, most.into()),
        }
    };
    let (x, width) =
        span(face.x, face.width, (side, side), (within.x, within.right()), window.width, 0.5);
    let (y, height) =
        span(face.y, face.height, (above, below), (within.y, within.bottom()), window.height, 0.35);
    Area { x, y, width, height }
}

fn share_inside(area: Area, window: Area) -> f64 {
    let shared = |start: f64, length: f64, first: f64, side: f64| {
        ((start + length).min(first + side) - start.max(first)).max(0.0) / length.max(1e-9)
    };
    shared(area.x, area.width, window.x, window.width)
        * shared(area.y, area.height, window.y, window.height)
}

/// A window of the shape of `largest` around all the faces. `None` if there are none, or if it
/// would be no smaller than that.
pub(super) fn close_up(
    faces: &[Face],
    within: Rect,
    largest: Size,
    closing: Closing,
) -> Option<Rect> {
    let bounds = |span: fn(&Area) -> (f64, f64)| {
        let spans = faces.iter().map(|face| span(&face.area));
        spans
            .map(|(start, length)| (start, start + length))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    };
    let ((left, right), (top, bottom)) =
        (bounds(|it| (it.x, it.width))?, bounds(|it| (it.y, it.height))?);
    let (width, height) = largest.floats();
    let tightest = ((right - left) / width).max((bottom - top) / height);
    let scale = match closing.closeness {
        Closeness::Padded(hundredths) => tightest * f64::from(hundredths) / 100.0,
        Closeness::Share(thousandths) => 1.0 + (tightest - 1.0) * f64::from(thousandths) / 1000.0,
    };
    let scale = scale.max(f64::from(closing.least.longest()) / width.max(height));
    let size = (scale < 1.0).then(|| largest.scaled(scale))?;
    // Of the room to spare, more goes above than below, since the box leaves out the top of the head.
    let spare_height = f64::from(size.height) - (bottom - top);
    let lift = (0.1 * spare_height).clamp(0.0, 0.15 * faces[0].area.height);
    let place = |middle: f64, side: u32, first: u32, last: u32| {
        ((middle - f64::from(side) / 2.0).round().max(0.0) as u32).clamp(first, last - side)
    };
    Some(size.at(
        place((left + right) / 2.0, size.width, within.x, within.right()),
        place((top + bottom) / 2.0 - lift, size.height, within.y, within.bottom()),
    ))
}

#[cfg(test)]
mod tests {
    use crate::model::saliency::{SIDE, Saliency};
    use crate::plan::window::{Keep, Search};
    use crate::subject::window::Subject;

    use super::*;

    const EXTENT: Size = Size::new(1500, 1000);

    fn face(x: f64, y: f64, side: f64, certainty: f64) -> Face {
        Face {
            area: Area { x, y, width: side, height: side }.scaled(1.0 / 1500.0, 1.0 / 1000.0),
            certainty,
        }
    }

    /// With a salient blot in the lower right.
    fn window(faces: &[Face], width: u32, height: u32) -> Rect {
        let is_blot =
            |cell: usize| (46..58).contains(&(cell % SIDE)) && (40..58).contains(&(cell / SIDE));
        let saliency = Saliency {
            cells: (0..SIDE * SIDE).map(|cell| if is_blot(cell) { 255 } else { 4 }).collect(),
        };
        let search = Search {
            within: EXTENT.whole(),
            size: Size::new(width, height),
            keep: Keep::Subject,
            close_up: None,
        };
        Subject { extent: EXTENT, faces, saliency: Some(&saliency) }.window(&search)
    }

    #[test]
    fn a_clear_face_is_kept_with_its_head_and_chin() {
        let banner = window(&[face(300.0, 200.0, 200.0, 1.0)], 1500, 400);
        assert!(banner.y <= 110 && banner.bottom() >= 425, "{banner:?}");
        let strip = window(&[face(300.0, 200.0, 200.0, 1.0)], 1500, 100);
        assert!(strip.y >= 200 && strip.bottom() <= 360, "{strip:?}");
    }

    #[test]
    fn a_tiny_or_doubtful_face_does_not_take_the_window_from_the_subject() {
        for face in [face(100.0, 200.0, 70.0, 1.0), face(100.0, 200.0, 250.0, 0.15)] {
            assert!(window(&[face], 560, 1000).x > 800, "{face:?}");
        }
    }

    #[test]
    fn of_faces_that_do_not_all_fit_the_large_one_is_whole_and_the_other_is_out() {
        let kept =
            window(&[face(300.0, 200.0, 260.0, 1.0), face(760.0, 200.0, 180.0, 1.0)], 560, 1000);
        assert!(kept.x <= 285 && (575..=765).contains(&kept.right()), "{kept:?}");
    }
}
