//! Folds any order of crops, scales, turns and padding into one window and one size.

use focalis_core::{Fit, Focal, Length, Offset, Region, Transform};

use crate::url::dialect::turn::Turn;
use crate::url::value::FOREIGN_TOP_SIZE;

/// Across and down.
pub(crate) type Pair = [f64; 2];

/// Lets a half that arithmetic left just short round up, as it does in a plan.
const SLACK: f64 = 1e-6;
pub(crate) const MIDDLE: Pair = [0.5; 2];

pub(crate) fn each(of_axis: impl Fn(usize) -> f64) -> Pair {
    [of_axis(0), of_axis(1)]
}

pub(crate) fn whole(side: f64) -> f64 {
    (side + SLACK).round().clamp(1.0, FOREIGN_TOP_SIZE)
}

/// A distance along a side of the picture as it is by then.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Amount {
    Pixels(f64),
    Share(f64),
}

impl Amount {
    pub(crate) const NONE: [Self; 2] = [Self::Pixels(0.0); 2];

    pub(crate) fn of(self, side: f64) -> f64 {
        match self {
            Self::Pixels(pixels) => pixels,
            Self::Share(share) => share * side,
        }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        match self {
            Self::Pixels(pixels) => Self::Pixels(pixels * factor),
            Self::Share(share) => Self::Share(share * factor),
        }
    }
}

/// Where a crop lies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Gravity {
    /// At this share of the room left over, then moved inwards, or from the middle towards the end.
    Aligned(Pair, [Amount; 2]),
    /// Centred on a point.
    Around([Amount; 2]),
    /// With its top left corner here. What hangs over is cut off.
    From([Amount; 2]),
    /// Left to the plan. Any point in it is the source's.
    Sought(Focal),
}

impl Gravity {
    pub(crate) const CENTRE: Self = Self::Aligned(MIDDLE, Amount::NONE);
}

/// In pixels of the upright source, along its own axes.
#[derive(Clone, Copy)]
struct Window {
    middle: Pair,
    size: Pair,
}

pub(crate) struct Layout {
    source: Pair,
    window: Window,
    turn: Turn,
    /// The window's size in the result, in the middle of `canvas`.
    content: Pair,
    canvas: Pair,
    /// Where the window is to be looked for, and how.
    sought: Option<(Window, Focal)>,
}

impl Layout {
    pub(super) fn new(source: Pair) -> Self {
        let window = Window { middle: source.map(|side| side / 2.0), size: source };
        Self {
            source,
            window,
            turn: Turn::default(),
            content: source,
            canvas: source,
            sought: None,
        }
    }

    pub(crate) fn size(&self) -> Pair {
        self.canvas
    }

    pub(crate) fn turn(&mut self, turn: Turn) {
        self.turn = self.turn.then(turn);
        (self.content, self.canvas) = (turn.sides(self.content), turn.sides(self.canvas));
    }

    pub(crate) fn scale_to(&mut self, size: Pair) {
        let size = size.map(|side| side.max(SLACK));
        self.content = each(|axis| self.content[axis] / self.canvas[axis] * size[axis]);
        self.canvas = size;
    }

    pub(crate) fn round(&mut self) {
        self.scale_to(self.canvas.map(whole));
    }

    /// A side that is longer already stays.
    pub(crate) fn pad_to(&mut self, size: Pair) {
        self.canvas = each(|axis| self.canvas[axis].max(size[axis]));
    }

    /// A side that is shorter already stays.
    pub(crate) fn crop(&mut self, size: Pair, gravity: Gravity) {
        let canvas = self.canvas;
        let size = each(|axis| size[axis].min(canvas[axis]));
        let room = each(|axis| canvas[axis] - size[axis]);
        if let Gravity::Sought(focal) = gravity
            && room.iter().any(|room| *room > SLACK)
        {
            self.sought.get_or_insert((self.window, focal));
        }
        let start = each(|axis| {
            let inside = |start: f64| start.clamp(0.0, room[axis]);
            match gravity {
                Gravity::Aligned(share, by) => {
                    let direction = if share[axis] == 1.0 { -1.0 } else { 1.0 };
                    inside(share[axis] * room[axis] + direction * by[axis].of(canvas[axis]))
                }
                Gravity::Around(point) => inside(point[axis].of(canvas[axis]) - size[axis] / 2.0),
                Gravity::From(at) => at[axis].of(canvas[axis]).min(canvas[axis] - 1.0).max(0.0),
                Gravity::Sought(_) => room[axis] / 2.0,
            }
        });
        self.cut(start, each(|axis| (start[axis] + size[axis]).min(canvas[axis])));
    }

    fn cut(&mut self, start: Pair, end: Pair) {
        let in_content = |at: Pair| {
            each(|axis| {
                let margin = (self.canvas[axis] - self.content[axis]) / 2.0;
                ((at[axis] - margin) / self.content[axis].max(SLACK)).clamp(0.0, 1.0)
            })
        };
        let (first, last) = (in_content(start), in_content(end));
        let kept = each(|axis| last[axis] - first[axis]);
        let size = self.turn.sides(self.window.size);
        let moved = each(|axis| (first[axis] + last[axis] - 1.0) / 2.0 * size[axis]);
        let moved = self.turn.undo_move(moved);
        self.window = Window {
            middle: each(|axis| self.window.middle[axis] + moved[axis]),
            size: self.turn.sides(each(|axis| size[axis] * kept[axis])),
        };
        self.content = each(|axis| self.content[axis] * kept[axis]);
        self.canvas = each(|axis| (end[axis] - start[axis]).max(SLACK));
    }

    /// Replaces all of the transform's geometry.
    pub(super) fn write_to(&self, transform: &mut Transform) {
        let (content, canvas) = (self.content.map(whole), self.canvas.map(whole));
        let sought = self.sought.filter(|_| content == canvas);
        let (region, size) = self.in_whole_pixels(sought.map_or(self.window, |(within, _)| within));
        let [mut width, mut height] = canvas.map(|side| Some(Length::Pixels(side as u32)));
        (transform.focal, transform.zoom) = (Focal::Center, 1.0);
        transform.fit = if let Some((_, focal)) = sought {
            let window = self.turn.sides(self.window.size).map(|side| side.max(1.0));
            let zoom = (size[0] / window[0]).min(size[1] / window[1]);
            (transform.focal, transform.zoom) = (focal, if zoom > 1.002 { zoom } else { 1.0 });
            Fit::Cover
        } else if content != canvas {
            if content == size { Fit::PadDown } else { Fit::Pad }
        } else if content == size {
            // The top size shrinks a box, so no side is given that the URL may have left open.
            (width, height) = (None, None);
            Fit::ScaleDown
        } else if (size[1] * (content[0] / size[0])).round() == content[1] {
            height = None;
            Fit::Contain
        } else {
            Fit::Fill
        };
        (transform.width, transform.height, transform.region) = (width, height, region);
        (transform.aspect, transform.dpr) = (None, 1.0);
        self.turn.apply_to(transform);
    }

    /// The region, unless that is all of the source, and its size after the turn.
    fn in_whole_pixels(&self, window: Window) -> (Option<Region>, Pair) {
        let size = each(|axis| whole(window.size[axis]).min(self.source[axis]));
        let start = each(|axis| {
            let start = (window.middle[axis] - size[axis] / 2.0 + SLACK).round();
            start.clamp(0.0, self.source[axis] - size[axis])
        });
        ((size != self.source).then(|| region(start, size)), self.turn.sides(size))
    }
}

pub(crate) fn region(start: Pair, size: Pair) -> Region {
    let [x, y] = start.map(|at| Offset::At(Length::Pixels(at as u32)));
    let [width, height] = size.map(|side| Length::Pixels(side as u32));
    Region { x, y, width, height }
}
