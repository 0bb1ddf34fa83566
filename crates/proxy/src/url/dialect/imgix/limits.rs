//! imgix's `min-w`, `max-h` and their like, which bound the box of `fit=crop`.

use focalis_core::{Length, Transform};

use super::number;
use crate::url::asked::Asked;
use crate::url::dialect::Sizing;
use crate::url::dialect::sizing::layout::{Pair, each};
use crate::url::dialect::turn::Turn;
use crate::url::value::{Parameters, foreign_pixels};

const LEAST: [[&str; 2]; 2] = [["min-w", "min-width"], ["min-h", "min-height"]];
const MOST: [[&str; 2]; 2] = [["max-w", "max-width"], ["max-h", "max-height"]];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Limits {
    least: [Option<f64>; 2],
    most: [Option<f64>; 2],
}

pub(super) fn read(parameters: &Parameters<'_>, asked: &mut Asked) {
    let limit = |names: [&str; 2]| number(parameters, &names).filter(|limit| *limit >= 1.0);
    let mut limits = Limits { least: LEAST.map(limit), most: MOST.map(limit) };
    let transform = &mut asked.transform;
    let given = sides(transform, None);
    limits.bound(given, transform);
    for axis in (0..2).filter(|axis| given[*axis].is_some()) {
        (limits.least[axis], limits.most[axis]) = (None, None);
    }
    // What is left bounds a side that follows the source's size.
    if limits.least == [None; 2] && limits.most == [None; 2] {
        return;
    }
    if transform.trim.is_none() && !transform.ignore_orientation {
        asked.sizing = Some(Sizing::Limits(limits));
        return;
    }
    let left = LEAST.iter().zip(limits.least).chain(MOST.iter().zip(limits.most));
    for value in left.filter_map(|(names, limit)| limit.and(parameters.get(names))) {
        asked.differs_by(value.name);
    }
}

/// The box in pixels, as far as the URL and any `size` of the picture give it.
fn sides(transform: &Transform, size: Option<Pair>) -> [Option<f64>; 2] {
    let pixels = |side, axis: usize| match side? {
        Length::Pixels(pixels) => Some(f64::from(pixels)),
        Length::Fraction(share) => Some(share * size?[axis]),
    };
    let [width, height] = [pixels(transform.width, 0), pixels(transform.height, 1)];
    match (transform.width, transform.height, transform.aspect) {
        (Some(_), None, Some(aspect)) => [width, width.map(|side| side / aspect)],
        (None, Some(_), Some(aspect)) => [height.map(|side| side * aspect), height],
        _ => [width, height],
    }
}

impl Limits {
    fn keep(&self, side: f64, axis: usize) -> f64 {
        side.max(self.least[axis].unwrap_or(0.0)).min(self.most[axis].unwrap_or(f64::INFINITY))
    }

    fn bound(&self, sides: [Option<f64>; 2], transform: &mut Transform) {
        let bounded = [0, 1].map(|axis| sides[axis].map(|side| self.keep(side, axis)));
        if bounded != sides {
            transform.width = bounded[0].and_then(foreign_pixels).or(transform.width);
            transform.height = bounded[1].and_then(foreign_pixels).or(transform.height);
        }
    }

    pub(crate) fn apply(&self, source: Pair, transform: &mut Transform) {
        let part = transform.region.map(|region| [region.width, region.height]);
        let size = Turn::of(transform).sides(each(|axis| match part.map(|sides| sides[axis]) {
            Some(Length::Pixels(pixels)) => f64::from(pixels).clamp(1.0, source[axis]),
            Some(Length::Fraction(share)) => (share * source[axis]).max(1.0),
            None => source[axis],
        }));
        let shape = transform.aspect.unwrap_or(size[0] / size[1]);
        let own = [size[0].min(size[1] * shape), size[1].min(size[0] / shape)];
        let mut given = sides(transform, Some(size));
        if given == [None; 2] {
            // With no box, the first side that passes a limit is one.
            let Some(axis) = (0..2).find(|axis| self.keep(own[*axis], *axis) != own[*axis]) else {
                return;
            };
            given[axis] = Some(self.keep(own[axis], axis));
            [transform.width, transform.height] = given.map(|side| side.and_then(foreign_pixels));
        }
        let [width, height] = [0, 1].map(|axis| given[axis].map(|side| self.keep(side, axis)));
        let followed = [height.map(|side| side * shape), width.map(|side| side / shape)];
        self.bound([given[0].or(followed[0]), given[1].or(followed[1])], transform);
    }
}
