//! Which part of the source is kept, or how that is to be found out.

use crate::model::geometry::{Rect, Size};
use crate::model::source::Source;
use crate::model::transform::{CloseUp, Focal, Point};

/// No face is found that is smaller than this share of a picture.
const CLOSEST: f64 = 1.0 / 16.0;

/// The part of the upright source that is kept, in the source's units.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Window {
    Fixed(Rect),
    Sought(Search),
}

/// A window whose place depends on the pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Search {
    pub(crate) within: Rect,
    /// Unless it closes in.
    pub(crate) size: Size,
    pub(crate) keep: Keep,
    pub(crate) close_up: Option<Closing>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Keep {
    Salient,
    /// Faces and saliency together.
    Subject,
    /// Without any, the window has this corner.
    Faces {
        otherwise: (u32, u32),
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Closing {
    pub(crate) closeness: Closeness,
    pub(crate) least: Size,
}

/// A [`CloseUp`] in hundredths, or in thousandths.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Closeness {
    Padded(u16),
    Share(u16),
}

impl Window {
    /// `close_up` comes with the smallest window that it may take.
    pub(super) fn place(
        size: Size,
        region: Rect,
        source: &Source,
        focal: Focal,
        asset: Option<Point>,
        close_up: Option<(CloseUp, Size)>,
    ) -> Self {
        let room = (f64::from(region.width - size.width), f64::from(region.height - size.height));
        let fixed = |x: f64, y: f64| {
            let inside = |offset: f64, room: f64| offset.clamp(0.0, room).round() as u32;
            size.at(region.x + inside(x, room.0), region.y + inside(y, room.1))
        };
        let sought =
            |keep, close_up: Option<Closing>| match size == region.size() && close_up.is_none() {
                true => Self::Fixed(region),
                false => Self::Sought(Search { within: region, size, keep, close_up }),
            };
        let (width, height) = source.extent().floats();
        match (focal, asset) {
            (Focal::Saliency, _) => sought(Keep::Salient, None),
            (Focal::Auto, _) | (Focal::Asset, None) => sought(Keep::Subject, None),
            (Focal::Faces(point), _) => {
                let Rect { x, y, .. } = fixed(point.x * room.0, point.y * room.1);
                sought(Keep::Faces { otherwise: (x, y) }, close_up.and_then(Closing::new))
            }
            (Focal::Center, _) => Self::Fixed(fixed(room.0 / 2.0, room.1 / 2.0)),
            (Focal::Proportional(point), _) => {
                Self::Fixed(fixed(point.x * room.0, point.y * room.1))
            }
            (Focal::Point(point), _) | (Focal::Asset, Some(point)) => Self::Fixed(fixed(
                point.x * width - f64::from(size.width) / 2.0 - f64::from(region.x),
                point.y * height - f64::from(size.height) / 2.0 - f64::from(region.y),
            )),
        }
    }

    /// Whether its place depends on the pixels.
    pub(crate) fn is_sought(self) -> bool {
        matches!(self, Self::Sought(_))
    }

    pub(crate) fn needs_faces(self) -> bool {
        matches!(self, Self::Sought(search) if search.keep != Keep::Salient)
    }

    /// The smallest that it may turn out to be, which takes the most to decode.
    pub(crate) fn size(self) -> Size {
        match self {
            Self::Fixed(rect) => rect.size(),
            Self::Sought(Search { size, close_up: None, .. }) => size,
            Self::Sought(Search { size, .. }) => size.scaled(CLOSEST),
        }
    }
}

impl Closing {
    /// `None` where it would not close in at all.
    fn new((close_up, least): (CloseUp, Size)) -> Option<Self> {
        let closeness = match close_up {
            CloseUp::Padded(pad) => {
                Closeness::Padded((pad.clamp(1.0, 10.0) * 100.0).round() as u16)
            }
            CloseUp::Share(share) => {
                Closeness::Share((share.clamp(0.0, 1.0) * 1000.0).round() as u16)
            }
        };
        (closeness != Closeness::Share(0)).then_some(Self { closeness, least })
    }
}
