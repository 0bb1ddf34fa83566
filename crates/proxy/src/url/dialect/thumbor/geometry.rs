//! thumbor's sizes and windows, with its own rounding.

use focalis_core::{Fit, Focal, Length, Offset, Point, Region, Transform};

use super::address::{FitIn, Side};
use crate::url::dialect::sizing::layout::{Amount, Gravity, Layout, Pair, each, region};
use crate::url::dialect::turn::Turn;

/// A filter that changes the geometry, after the picture has met its box.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Later {
    Turn(Turn),
    Fill,
    Upscale,
    Proportion(f64),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Geometry {
    pub(super) crop: Option<[Pair; 2]>,
    pub(super) fit_in: Option<FitIn>,
    pub(super) stretch: bool,
    pub(super) sides: [Side; 2],
    pub(super) flip: Turn,
    pub(super) align: Pair,
    pub(super) smart: bool,
    pub(super) no_upscale: bool,
    /// The corners of each `focal()`.
    pub(super) focal: Vec<[Pair; 2]>,
    pub(super) later: Vec<Later>,
}

/// imagor also takes corners as shares of the source.
fn are_shares(corners: [Pair; 2]) -> bool {
    let all = corners.as_flattened();
    all.iter().all(|at| *at <= 1.0) && all.iter().any(|at| at.fract() > 0.0)
}

fn in_pixels(corners: [Pair; 2], source: Pair) -> [Pair; 2] {
    let unit = if are_shares(corners) { source } else { [1.0; 2] };
    corners.map(|corner| each(|axis| (corner[axis] * unit[axis]).round()))
}

fn crop_from(layout: &mut Layout, start: Pair, size: Pair) {
    layout.crop(size, Gravity::From(start.map(Amount::Pixels)));
}

impl Geometry {
    pub(crate) fn apply(&self, layout: &mut Layout) {
        let source = layout.size();
        let crop = self.crop.map(|corners| {
            in_pixels(corners, source).map(|corner| each(|axis| corner[axis].min(source[axis])))
        });
        let crop = crop.filter(|[first, last]| first[0] < last[0] && first[1] < last[1]);
        if let Some([first, last]) = crop {
            crop_from(layout, first, each(|axis| last[axis] - first[axis]));
        }
        let size = layout.size();
        // 0 where the URL leaves a side open.
        let mut asked = each(|axis| match self.sides[axis] {
            Side::Open => 0.0,
            Side::Original => size[axis],
            Side::Pixels(pixels) if self.no_upscale => pixels.min(source[axis]),
            Side::Pixels(pixels) => pixels,
        });
        let target = each(|axis| match (asked[axis], asked[1 - axis]) {
            (0.0, 0.0) => size[axis],
            (0.0, other) => (other * size[axis] / size[1 - axis]).round_ties_even().max(1.0),
            (side, _) => side,
        });
        if let Some(fit_in) = self.fit_in {
            fit_inside(layout, fit_in, target, &mut asked);
        } else {
            if !self.stretch {
                self.crop_to_shape(layout, target, self.focal_point(source, crop));
            }
            layout.scale_to(target);
        }
        layout.turn(self.flip);
        self.later.iter().for_each(|filter| filter.apply(layout, asked));
    }

    /// The centre of mass of the `focal()` areas that lie in the manual crop, measured from it.
    fn focal_point(&self, source: Pair, crop: Option<[Pair; 2]>) -> Option<Pair> {
        let [start, end] = crop.unwrap_or([[0.0; 2], [f64::INFINITY; 2]]);
        let (mut sum, mut total) = ([0.0; 2], 0.0);
        for [first, last] in self.focal.iter().map(|corners| in_pixels(*corners, source)) {
            let size = each(|axis| (last[axis] - first[axis]).max(1.0));
            let point = each(|axis| first[axis] + (size[axis] / 2.0).floor());
            if (0..2).all(|axis| (start[axis]..=end[axis]).contains(&point[axis])) {
                let weight = size[0] * size[1];
                sum = each(|axis| sum[axis] + (point[axis] - start[axis]) * weight);
                total += weight;
            }
        }
        (total > 0.0).then(|| sum.map(|sum| sum / total))
    }

    fn crop_to_shape(&self, layout: &mut Layout, target: Pair, focal: Option<Pair>) {
        let size = layout.size();
        // Shapes that agree to two decimals are stretched into each other.
        let shape = |[width, height]: Pair| format!("{:.2}", width / height);
        if shape(size) == shape(target) {
            return;
        }
        let window = match target[0] / size[0] > target[1] / size[1] {
            true => [size[0], (size[0] * target[1] / target[0]).round_ties_even().max(1.0)],
            false => [(target[0] * size[1] / target[1]).ceil().min(size[0]), size[1]],
        };
        if self.smart && focal.is_none() {
            return layout.crop(window, Gravity::Sought(Focal::Auto));
        }
        let point = focal.unwrap_or(each(|axis| self.align[axis] * size[axis]));
        let start = each(|axis| {
            let start = (point[axis].floor() - window[axis] / 2.0).max(0.0);
            start.min(size[axis] - window[axis]).round_ties_even()
        });
        crop_from(layout, start, window);
    }

    /// The name of a part of the URL that [`Self::write_to`] leaves out.
    pub(crate) fn beyond_transform(&self) -> Option<&'static str> {
        let fit_in = self.fit_in.unwrap_or_default();
        [
            ("full-fit-in", fit_in.full),
            ("adaptive-fit-in", fit_in.adaptive),
            ("focal", !self.focal.is_empty()),
            ("proportion", self.later.iter().any(|it| matches!(it, Later::Proportion(_)))),
        ]
        .into_iter()
        .find_map(|(name, is_given)| is_given.then_some(name))
    }

    /// The nearest that can be said without the source's size.
    pub(super) fn write_to(&self, transform: &mut Transform) {
        let turn = self.later.iter().fold(self.flip, |turn, filter| match filter {
            Later::Turn(next) => turn.then(*next),
            _ => turn,
        });
        turn.apply_to(transform);
        [transform.width, transform.height] = turn.sides(self.sides).map(|side| match side {
            Side::Open => None,
            Side::Original => Some(Length::Fraction(1.0)),
            Side::Pixels(pixels) => Some(Length::Pixels(pixels as u32)),
        });
        let [fills, enlarges] = [Later::Fill, Later::Upscale].map(|it| self.later.contains(&it));
        transform.fit = match self.fit_in {
            Some(_) if fills && enlarges => Fit::Pad,
            Some(_) if fills => Fit::PadDown,
            Some(_) if enlarges => Fit::Contain,
            Some(_) => Fit::ScaleDown,
            None if self.stretch => Fit::Fill,
            None if self.no_upscale => Fit::Crop,
            None => Fit::Cover,
        };
        transform.focal = match self.align {
            _ if self.smart => Focal::Auto,
            [0.5, 0.5] => Focal::Center,
            [x, y] => Focal::Proportional(Point { x, y }),
        };
        let crop = self.crop.filter(|[first, last]| first[0] < last[0] && first[1] < last[1]);
        transform.region = crop.map(|corners @ [first, last]| {
            let size = each(|axis| last[axis] - first[axis]);
            let ([x, y], [width, height]) =
                (first.map(|at| Offset::At(Length::Fraction(at))), size.map(Length::Fraction));
            if are_shares(corners) { Region { x, y, width, height } } else { region(first, size) }
        });
    }
}

/// `asked` becomes the box that later filters see.
fn fit_inside(layout: &mut Layout, fit_in: FitIn, mut target: Pair, asked: &mut Pair) {
    let size = layout.size();
    if fit_in.adaptive && (size[0] - size[1]) * (target[0] - target[1]) < 0.0 {
        target.reverse();
        asked.reverse();
    }
    if !fit_in.full && target[0] >= size[0] && target[1] >= size[1] {
        return;
    }
    let shrink = each(|axis| size[axis] / target[axis]);
    let by_width = if fit_in.full { shrink[0] <= shrink[1] } else { shrink[0] >= shrink[1] };
    let exact = usize::from(!by_width);
    let fitted = size.map(|side| (side * target[exact] / size[exact] + 1e-5).round().max(1.0));
    *asked = each(|axis| asked[axis].max(fitted[axis]));
    layout.scale_to(fitted);
}

impl Later {
    fn apply(self, layout: &mut Layout, asked: Pair) {
        let size = layout.size();
        match self {
            Self::Turn(turn) => layout.turn(turn),
            Self::Fill => {
                let canvas = each(|axis| if asked[axis] > 0.0 { asked[axis] } else { size[axis] });
                layout.crop(canvas, Gravity::CENTRE);
                layout.pad_to(canvas);
            }
            Self::Upscale if size[0] < asked[0] && size[1] < asked[1] => {
                let exact = usize::from(size[0] / asked[0] < size[1] / asked[1]);
                layout.scale_to(size.map(|side| (side * asked[exact] / size[exact]).floor()));
            }
            Self::Proportion(share) if size.iter().all(|side| side * share >= 1.0) => {
                layout.scale_to(size.map(|side| (side * share).floor()))
            }
            Self::Upscale | Self::Proportion(_) => {}
        }
    }
}
