//! Locating faces. Nothing here could tell one face from another.
//!
//! The model is that of the `rustface` crate, whose own code is slower and reads pixels through
//! unchecked pointers. A test holds the two to the same results.

mod judge;
mod model;
mod scan;

use fast_image_resize::FilterType;

use self::judge::Judge;
use self::model::{MODEL, WINDOW};
use crate::model::face::Face;
use crate::model::geometry::Area;
use crate::model::raster::{Layout, Raster};
use crate::pixels::channels::map_pixels;
use crate::pixels::resize::Resizer;

const PYRAMID_FACTOR: f64 = 0.8;
/// Between the windows that are tried.
const STEP: usize = 3;
/// Only the likeliest windows go on to the networks, which bounds the time that any picture takes.
const MOST_CANDIDATES: usize = 600;
/// Boxes that overlap by more than this are one, between stages and at the end.
const SAME_BOX: f32 = 0.8;
const SAME_FACE: f32 = 0.3;
/// A face's score is the sum of its boxes'. At the first it may be a face, and at the second it is.
const DOUBTFUL_SCORE: f32 = 1.5;
const SURE_SCORE: f32 = 7.0;

/// A square that may be a face, in the thumbnail's pixels.
#[derive(Clone, Copy)]
struct Candidate {
    x: f32,
    y: f32,
    side: f32,
    score: f32,
}

impl Candidate {
    /// The shared area as a part of the joint one.
    fn overlap(self, other: Self) -> f32 {
        let shared = |a: f32, b: f32| ((a + self.side).min(b + other.side) - a.max(b)).max(0.0);
        let both = shared(self.x, other.x) * shared(self.y, other.y);
        both / (self.side.powi(2) + other.side.powi(2) - both)
    }
}

/// The faces in an upright RGBA thumbnail, largest first.
pub(crate) fn locate(rgba: &Raster, resizer: &mut Resizer) -> Box<[Face]> {
    // What is transparent is a flat grey, whatever colour is stored there.
    let grey = map_pixels(&rgba.data, |pixel: [u8; 4]| {
        let [red, green, blue, alpha] = pixel.map(u32::from);
        [((((77 * red + 150 * green + 29 * blue) >> 8) * alpha + 128 * (255 - alpha)) / 255) as u8]
    });
    let (picture, (width, height)) =
        (Raster::new(rgba.size, Layout::Grey, grey), rgba.size.floats());
    let faces = detect(&picture, resizer).into_iter().filter_map(|found| {
        let [x, y, side] = [found.x, found.y, found.side].map(f64::from);
        let (left, top) = (x.max(0.0), y.max(0.0));
        let area = Area {
            x: left,
            y: top,
            width: (x + side).min(width) - left,
            height: (y + side).min(height) - top,
        };
        let certainty =
            ((found.score - DOUBTFUL_SCORE) / (SURE_SCORE - DOUBTFUL_SCORE)).min(1.0).into();
        (certainty > 0.0 && area.width.min(area.height) > side / 2.0)
            .then(|| Face { area: area.scaled(1.0 / width, 1.0 / height), certainty })
    });
    let mut faces: Vec<_> = faces.collect();
    faces.sort_by(|a, b| b.area.size().total_cmp(&a.area.size()));
    faces.truncate(Face::MOST);
    faces.into()
}

fn detect(picture: &Raster, resizer: &mut Resizer) -> Vec<Candidate> {
    let mut by_pose = vec![Vec::new(); MODEL.cascades.len()];
    let mut level = picture.clone();
    while level.size.width.min(level.size.height) as usize >= WINDOW {
        let scale = picture.size.width as f32 / level.size.width as f32;
        scan::scan(&level, STEP, |pose, (x, y), score| {
            let [x, y, side] = [x, y, WINDOW].map(|length| length as f32 * scale);
            by_pose[pose].push(Candidate { x, y, side, score });
        });
        let smaller = level.size.scaled(PYRAMID_FACTOR);
        level =
            resizer.resize_with(FilterType::CatmullRom, &level, level.size.whole().into(), smaller);
    }
    let mut candidates: Vec<_> =
        by_pose.into_iter().flat_map(|found| merged(found, SAME_BOX)).collect();
    candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
    candidates.truncate(MOST_CANDIDATES);
    let mut judge = Judge::new();
    for (stage, network) in MODEL.networks.iter().enumerate() {
        candidates =
            candidates.into_iter().filter_map(|it| judge.judge(network, picture, it)).collect();
        if stage == 0 {
            candidates = merged(candidates, SAME_BOX);
        }
    }
    merged(candidates, SAME_FACE)
}

/// Each box with the scores of the weaker ones that overlap it by more than `overlap`.
fn merged(mut candidates: Vec<Candidate>, overlap: f32) -> Vec<Candidate> {
    candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut kept = Vec::<Candidate>::new();
    for candidate in candidates.into_iter().take(4 * MOST_CANDIDATES) {
        let has_room = kept.len() < MOST_CANDIDATES;
        match kept.iter_mut().find(|known| known.overlap(candidate) > overlap) {
            Some(known) => known.score += candidate.score,
            None if has_room => kept.push(candidate),
            None => {}
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::geometry::Size;

    #[test]
    #[ignore = "needs ../shared/data"]
    fn finds_the_faces_that_rustface_is_sure_of() {
        let model = include_bytes!(concat!(env!("OUT_DIR"), "/faces.bin"));
        let mut theirs =
            rustface::create_detector_with_model(rustface::read_model(&model[..]).unwrap());
        theirs.set_score_thresh(8.0);
        let (mut sure, mut missed) = (0, 0);
        for file in std::fs::read_dir(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../../shared/data/faces/images"
        ))
        .unwrap()
        {
            let grey = image::open(file.unwrap().path()).unwrap().into_luma8();
            let picture =
                Raster::new(Size::new(grey.width(), grey.height()), Layout::Grey, grey.to_vec());
            let ours = detect(&picture, &mut Resizer::default());
            for face in theirs.detect(&rustface::ImageData::new(&grey, grey.width(), grey.height()))
            {
                let place = face.bbox();
                let face = Candidate {
                    x: place.x() as f32,
                    y: place.y() as f32,
                    side: place.width() as f32,
                    score: 0.0,
                };
                sure += 1;
                missed += usize::from(
                    !ours.iter().any(|it| it.overlap(face) > 0.6 && it.score > DOUBTFUL_SCORE),
                );
            }
        }
        assert!(sure >= 45 && missed <= 1, "{missed} of {sure} were missed");
    }
}
