//! Resizes and turns that follow one another.

use focalis_core::{Fit, Focal, Length, Offset, Point, Transform};

use super::Sizing;
use super::layout::{Amount, Gravity, Layout, MIDDLE, Pair, each, whole};
use crate::url::asked::Asked;
use crate::url::dialect::turn::Turn;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Step {
    Resize(Resize),
    Turn(Turn),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    Fit(Fit),
    /// Cropped to the box, and not scaled.
    Cut,
    /// Padded to the box, and not scaled.
    Extend,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Resize {
    pub(crate) mode: Mode,
    pub(crate) sides: [Option<Amount>; 2],
    pub(crate) aspect: Option<f64>,
    pub(crate) gravity: Gravity,
}

impl Step {
    pub(super) fn apply(&self, layout: &mut Layout) {
        match self {
            Self::Resize(resize) => resize.apply(layout),
            Self::Turn(turn) => layout.turn(*turn),
        }
        layout.round();
    }

    /// The geometry of a preset.
    pub(crate) fn all_of(transform: &Transform) -> Vec<Self> {
        let amount = |length| match length {
            Length::Pixels(pixels) => Amount::Pixels(pixels.into()),
            Length::Fraction(share) => Amount::Share(share),
        };
        let cut = transform.region.map(|region| {
            let corner = [region.x, region.y].map(|offset| match offset {
                Offset::At(at) => amount(at),
                Offset::Aligned(_) => Amount::Pixels(0.0),
            });
            let sides = [region.width, region.height].map(|side| Some(amount(side)));
            Resize { gravity: Gravity::From(corner), ..Resize::new(Mode::Cut, sides) }
        });
        let sides = [transform.width, transform.height];
        let resize = Resize {
            mode: Mode::Fit(transform.fit),
            sides: sides.map(|side| Some(amount(side?).times(transform.dpr))),
            aspect: transform.aspect,
            gravity: match transform.focal {
                Focal::Center => Gravity::CENTRE,
                focal => Gravity::Sought(focal),
            },
        };
        let turn = Some(Turn::of(transform)).filter(|turn| *turn != Turn::default());
        let resize = Some(resize).filter(Resize::has_box);
        [cut.map(Self::Resize), turn.map(Self::Turn), resize.map(Self::Resize)]
            .into_iter()
            .flatten()
            .collect()
    }
}

/// Sets the geometry of a request. Returns `false` if only the last resize could be followed, since
/// a trim or an ignored orientation leaves the size that the steps start from unknown.
pub(crate) fn fold(steps: Vec<Step>, asked: &mut Asked) -> bool {
    let (mut turn, mut last, mut resizes) = (Turn::default(), None, 0);
    for step in &steps {
        match step {
            Step::Turn(next) => turn = turn.then(*next),
            Step::Resize(resize) => (last, resizes) = (Some((*resize, turn)), resizes + 1),
        }
    }
    let transform = &mut asked.transform;
    (transform.region, transform.dpr) = (None, 1.0);
    turn.apply_to(transform);
    let is_said = last.is_none_or(|(resize, before)| resize.write_to(transform, before, turn));
    if is_said && resizes <= 1 {
        return true;
    }
    let is_measurable = transform.trim.is_none() && !transform.ignore_orientation;
    asked.sizing = is_measurable.then_some(Sizing::Chain(steps));
    is_measurable
}

impl Resize {
    pub(crate) fn new(mode: Mode, sides: [Option<Amount>; 2]) -> Self {
        Self { mode, sides, aspect: None, gravity: Gravity::CENTRE }
    }

    pub(crate) fn has_box(&self) -> bool {
        self.sides != [None; 2] || self.aspect.is_some()
    }

    fn has_shape(&self) -> bool {
        !self.sides.contains(&None) || self.aspect.is_some()
    }

    pub(crate) fn crops(&self) -> bool {
        let covers = matches!(self.mode, Mode::Fit(Fit::Cover | Fit::CoverShape | Fit::Crop));
        self.mode == Mode::Cut || covers && self.has_shape()
    }

    pub(crate) fn pads(&self) -> bool {
        let fits = matches!(self.mode, Mode::Fit(Fit::Pad | Fit::PadDown));
        self.mode == Mode::Extend || fits && self.has_shape()
    }

    pub(crate) fn stretches(&self) -> bool {
        self.mode == Mode::Fit(Fit::Fill) && self.has_shape()
    }

    /// `before` is the turn up to this step, and `turn` the whole. Returns whether that says it all.
    fn write_to(&self, transform: &mut Transform, before: Turn, turn: Turn) -> bool {
        let length = |amount| match amount {
            Amount::Pixels(pixels) => Length::Pixels(whole(pixels) as u32),
            Amount::Share(share) => Length::Fraction(share),
        };
        [transform.width, transform.height] =
            turn.sides(before.sides(self.sides)).map(|side| side.map(length));
        let is_swapped = turn.swaps_sides() != before.swaps_sides();
        transform.aspect = self.aspect.map(|ratio| if is_swapped { 1.0 / ratio } else { ratio });
        transform.fit = match self.mode {
            Mode::Fit(fit) => fit,
            Mode::Cut => Fit::Crop,
            Mode::Extend => Fit::PadDown,
        };
        let focal = self.gravity.as_focal(before);
        transform.focal = focal.unwrap_or(Focal::Center);
        focal.is_some() && matches!(self.mode, Mode::Fit(_))
    }

    fn target(&self, size: Pair) -> [Option<f64>; 2] {
        let [width, height] = [0, 1].map(|axis| self.sides[axis].map(|side| side.of(size[axis])));
        let sides = match (width, height, self.aspect) {
            (None, Some(height), Some(aspect)) => [Some(height * aspect), Some(height)],
            (_, None, Some(aspect)) => {
                let pick = if self.pads() { f64::max } else { f64::min };
                let width = width.unwrap_or(pick(size[0], size[1] * aspect));
                [Some(width), Some(width / aspect)]
            }
            _ => [width, height],
        };
        sides.map(|side| side.map(whole))
    }

    fn apply(&self, layout: &mut Layout) {
        let size = layout.size();
        let given = self.target(size);
        let target = each(|axis| given[axis].unwrap_or(size[axis]));
        match self.mode {
            Mode::Cut => layout.crop(target, self.gravity),
            Mode::Extend => layout.pad_to(target),
            Mode::Fit(_) if self.stretches() => layout.scale_to(target),
            Mode::Fit(fit) if self.crops() => self.cover(layout, fit, target),
            Mode::Fit(fit) => {
                let scales = (0..2).filter_map(|axis| Some(given[axis]? / size[axis]));
                let scale = match (fit, scales.reduce(f64::min).unwrap_or(1.0)) {
                    (Fit::Contain | Fit::Cover | Fit::Pad | Fit::Fill, scale) => scale,
                    (Fit::ScaleUp, scale) => scale.max(1.0),
                    (_, scale) => scale.min(1.0),
                };
                layout.scale_to(size.map(|side| whole(side * scale)));
                if self.pads() {
                    layout.pad_to(target);
                }
            }
        }
    }

    fn cover(&self, layout: &mut Layout, fit: Fit, target: Pair) {
        let size = layout.size();
        let target = each(|axis| match fit {
            Fit::Crop => target[axis].min(size[axis]),
            _ => target[axis],
        });
        let scale = (target[0] / size[0]).max(target[1] / size[1]);
        layout.crop(target.map(|side| side / scale), self.gravity);
        if fit == Fit::Cover || scale <= 1.0 {
            layout.scale_to(target);
        }
    }
}

impl Gravity {
    /// `None` where that takes the source's size. The crop is made after `turn`.
    pub(crate) fn as_focal(self, turn: Turn) -> Option<Focal> {
        match self {
            Self::Aligned(_, by) if by != Amount::NONE => None,
            Self::Aligned(share, _) if share == MIDDLE => Some(Focal::Center),
            Self::Aligned([x, y], _) => Some(turn.undo(Focal::Proportional(Point { x, y }))),
            Self::Around([Amount::Share(x), Amount::Share(y)]) => {
                Some(turn.undo(Focal::Point(Point { x: x.clamp(0.0, 1.0), y: y.clamp(0.0, 1.0) })))
            }
            Self::Around(_) | Self::From(_) => None,
            Self::Sought(focal) => Some(focal),
        }
    }
}
