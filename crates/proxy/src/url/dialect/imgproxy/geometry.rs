//! imgproxy's sizes and windows. Its steps have one order, whatever that of the options.

use focalis_core::{Fit, Focal, Length, Transform};

use super::option::Setting;
use crate::url::asked::Asked;
use crate::url::dialect::sizing::layout::{Amount, Gravity, Layout, Pair, each, whole};
use crate::url::dialect::turn::Turn;
use crate::wire::failure::Failure;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Fit,
    Fill,
    FillDown,
    Force,
    /// `Fill` if the source and the box have the same orientation, else `Fit`.
    Auto,
}

const KINDS: [(&str, Kind); 5] = [
    ("fit", Kind::Fit),
    ("fill", Kind::Fill),
    ("fill-down", Kind::FillDown),
    ("force", Kind::Force),
    ("auto", Kind::Auto),
];

/// A side of 0 is open.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Geometry {
    kind: Kind,
    sides: Pair,
    least: Pair,
    zoom: Pair,
    pub(super) dpr: f64,
    enlarge: bool,
    extend: bool,
    extend_to_shape: bool,
    gravity: Gravity,
    crop: Pair,
    crop_gravity: Option<Gravity>,
    rotation: Turn,
    flips: (bool, bool),
}

impl Geometry {
    /// Starts from what the URL's presets say, or from a default `Transform`.
    pub(super) fn of(preset: &Transform) -> Self {
        let pixels = |side| match side {
            Some(Length::Pixels(pixels)) => f64::from(pixels),
            _ => 0.0,
        };
        let mut sides = [preset.width, preset.height].map(pixels);
        match (sides, preset.aspect) {
            ([width, 0.0], Some(aspect)) => sides[1] = (width / aspect).round(),
            ([0.0, height], Some(aspect)) => sides[0] = (height * aspect).round(),
            _ => {}
        }
        Self {
            kind: match preset.fit {
                Fit::Cover => Kind::Fill,
                Fit::Fill => Kind::Force,
                _ => Kind::Fit,
            },
            sides,
            least: [0.0; 2],
            zoom: [1.0; 2],
            dpr: preset.dpr,
            enlarge: preset.fit != Fit::ScaleDown,
            extend: preset.fit == Fit::Pad,
            extend_to_shape: false,
            gravity: match preset.focal {
                Focal::Center => Gravity::CENTRE,
                focal => Gravity::Sought(focal),
            },
            crop: [0.0; 2],
            crop_gravity: None,
            rotation: Turn::of(preset),
            flips: (false, false),
        }
    }

    /// Returns whether the option is one of these.
    pub(super) fn read(&mut self, option: Setting<'_>, asked: &mut Asked) -> Result<bool, Failure> {
        let set = |side: &mut f64, place| {
            option.number(place).map(|it| *side = it.unwrap_or(*side).round())
        };
        let factor = |place| {
            let factor = option.get(place).map(|value| value.number(0.001..=1000.0));
            factor.transpose()
        };
        match option.name {
            "resize" | "rs" => {
                self.read(Setting { name: "rt", ..option }, asked)?;
                self.read(Setting { name: "s", ..option.skip(1) }, asked)?;
            }
            "size" | "s" => {
                set(&mut self.sides[0], 0)?;
                set(&mut self.sides[1], 1)?;
                self.enlarge = option.flag(2).unwrap_or(self.enlarge);
                self.read(Setting { name: "ex", ..option.skip(3) }, asked)?;
            }
            "resizing_type" | "rt" => {
                self.kind = option.get(0).map_or(Ok(self.kind), |value| value.one_of(&KINDS))?
            }
            "width" | "w" => set(&mut self.sides[0], 0)?,
            "height" | "h" => set(&mut self.sides[1], 0)?,
            "min-width" | "min_width" | "mw" => set(&mut self.least[0], 0)?,
            "min-height" | "min_height" | "mh" => set(&mut self.least[1], 0)?,
            "zoom" | "z" => {
                let across = factor(0)?.unwrap_or(1.0);
                self.zoom = [across, factor(1)?.unwrap_or(across)];
            }
            "dpr" => self.dpr = factor(0)?.unwrap_or(self.dpr),
            "enlarge" | "el" => self.enlarge = option.flag(0).unwrap_or(self.enlarge),
            "extend" | "ex" => extend(&mut self.extend, option, asked)?,
            "extend_aspect_ratio" | "extend_ar" | "exar" => {
                extend(&mut self.extend_to_shape, option, asked)?
            }
            "gravity" | "g" => self.gravity = gravity(option, asked)?.unwrap_or(self.gravity),
            "crop" | "c" => {
                self.crop = [option.number(0)?, option.number(1)?].map(Option::unwrap_or_default);
                self.crop_gravity = gravity(option.skip(2), asked)?;
            }
            "rotate" | "rot" => {
                let Some(value) = option.get(0) else { return Ok(true) };
                let turn = value.finite().and_then(|degrees| Turn::default().then_rotate(degrees));
                self.rotation = turn.ok_or_else(|| value.must_be("a multiple of 90"))?;
            }
            "flip" | "fl" => {
                self.flips = (option.flag(0) == Some(true), option.flag(1) == Some(true))
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn turn(&self) -> Turn {
        self.rotation.then_flip(self.flips)
    }

    pub(crate) fn apply(&self, layout: &mut Layout, is_vector: bool) {
        // A drawing has no pixels to run out of.
        if is_vector && !self.enlarge {
            return Self { enlarge: true, ..self.clone() }.apply(layout, is_vector);
        }
        layout.turn(self.turn());
        let source = layout.size();
        let crop = each(|axis| match self.crop[axis] {
            0.0 => source[axis],
            share @ ..1.0 => whole(share * source[axis]),
            pixels => pixels.floor(),
        });
        layout.crop(crop, self.crop_gravity.unwrap_or(self.gravity));
        let size = layout.size();
        let (scale, dpr) = self.scale(size);
        let exact = each(|axis| (size[axis] * scale[axis]).max(1.0));
        let scaled = exact.map(whole);
        let target = each(|axis| (self.sides[axis] * dpr * self.zoom[axis]).round());
        let result = self.result(scaled, target);
        layout.scale_to(exact);
        let window =
            each(|axis| if result[axis] < scaled[axis] { result[axis] } else { exact[axis] });
        let gravity = match self.gravity {
            Gravity::Aligned(side, by) => Gravity::Aligned(
                side,
                by.map(|by| if let Amount::Pixels(_) = by { by.times(dpr) } else { by }),
            ),
            other => other,
        };
        layout.crop(window, gravity);
        layout.scale_to(result);
        if self.extend {
            layout.pad_to(target);
        }
        if self.extend_to_shape && !target.contains(&0.0) {
            layout
                .pad_to(each(|axis| (result[1 - axis] * target[axis] / target[1 - axis]).round()));
        }
    }

    /// The factor of each side, and what is left of `dpr` where the picture may not be enlarged.
    fn scale(&self, size: Pair) -> (Pair, f64) {
        let target =
            each(|axis| if self.sides[axis] > 0.0 { self.sides[axis] } else { size[axis] });
        let [across, down] = each(|axis| target[axis] / size[axis]);
        let is_alike = (size[0] >= size[1]) == (target[0] >= target[1]);
        let scale = match (self.kind, self.sides) {
            (Kind::Force, _) => [across, down],
            (_, [0.0, _]) => [down; 2],
            (_, [_, 0.0]) => [across; 2],
            (Kind::Fit, _) => [across.min(down); 2],
            (Kind::Auto, _) if !is_alike => [across.min(down); 2],
            _ => [across.max(down); 2],
        };
        let (mut scale, mut dpr) = (each(|axis| scale[axis] * self.zoom[axis]), self.dpr);
        if !self.enlarge {
            let excess = scale[0].max(scale[1]).max(1.0);
            scale = scale.map(|scale| scale / excess);
            dpr = if self.extend { dpr } else { dpr * excess }.min(1.0 / scale[0].max(scale[1]));
        }
        let shortfall = each(|axis| self.least[axis] / (size[axis] * scale[axis]));
        let growth = shortfall[0].max(shortfall[1]).max(1.0);
        (scale.map(|scale| scale * growth * dpr), dpr)
    }

    /// What is kept of the scaled picture.
    fn result(&self, scaled: Pair, target: Pair) -> Pair {
        let excess = (target[0] / scaled[0]).max(target[1] / scaled[1]);
        let keeps_shape = self.kind == Kind::FillDown && !self.enlarge && excess > 1.0;
        each(|axis| match target[axis] {
            0.0 => scaled[axis],
            side if keeps_shape => whole(side / excess),
            side => side.min(scaled[axis]),
        })
    }

    /// Whether padding would lie around a window that has to be looked for, which no plan can say.
    pub(super) fn pads_sought_window(&self) -> bool {
        let is_sought = matches!(self.crop_gravity.unwrap_or(self.gravity), Gravity::Sought(_));
        is_sought && self.crop != [0.0; 2] && (self.extend || self.extend_to_shape)
    }

    /// The name of an option that [`Self::write_to`] leaves out.
    pub(crate) fn beyond_transform(&self) -> Option<&'static str> {
        [
            ("crop", self.crop != [0.0; 2]),
            ("min-width", self.least[0] > 0.0),
            ("min-height", self.least[1] > 0.0),
            ("zoom", self.zoom != [1.0; 2]),
            ("resizing_type", self.kind == Kind::Auto),
            ("gravity", self.gravity.as_focal(self.turn()).is_none()),
            ("extend", self.extend && self.kind != Kind::Fit),
            ("extend_aspect_ratio", self.extend_to_shape),
        ]
        .into_iter()
        .find_map(|(name, is_given)| is_given.then_some(name))
    }

    /// The nearest that can be said without the source's size.
    pub(super) fn write_to(&self, transform: &mut Transform) {
        let open = (self.kind == Kind::Force).then_some(Length::Fraction(1.0));
        [transform.width, transform.height] = self
            .sides
            .map(|side| if side > 0.0 { Some(Length::Pixels(side as u32)) } else { open });
        (transform.dpr, transform.aspect, transform.region) = (self.dpr, None, None);
        let pads = self.extend || self.extend_to_shape;
        transform.fit = match (self.kind, self.enlarge) {
            (Kind::Force, _) => Fit::Fill,
            (Kind::Fit, true) if pads => Fit::Pad,
            (Kind::Fit, false) if pads => Fit::PadDown,
            (Kind::Fit, true) => Fit::Contain,
            (Kind::Fit, false) => Fit::ScaleDown,
            (_, true) => Fit::Cover,
            (Kind::FillDown, false) => Fit::CoverShape,
            (_, false) => Fit::Crop,
        };
        transform.focal = self.gravity.as_focal(self.turn()).unwrap_or(Focal::Center);
        self.turn().apply_to(transform);
    }
}

/// Padding always lies evenly around the picture.
fn extend(is_on: &mut bool, option: Setting<'_>, asked: &mut Asked) -> Result<(), Failure> {
    *is_on = option.flag(0).unwrap_or(*is_on);
    if *is_on && option.skip(1).gravity()?.is_some_and(|gravity| gravity != Gravity::CENTRE) {
        asked.differs_by(option.name);
    }
    Ok(())
}

fn gravity(option: Setting<'_>, asked: &mut Asked) -> Result<Option<Gravity>, Failure> {
    let gravity = option.gravity()?;
    if gravity == Some(Gravity::Sought(Focal::Auto)) {
        asked.differs_by(option.name);
    }
    Ok(gravity)
}
