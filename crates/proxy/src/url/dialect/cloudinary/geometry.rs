//! Cloudinary's crop modes, gravities and angles.

use focalis_core::{CloseUp, Fit, Focal};

use super::USUAL_QUALITY;
use super::step::{COMPASS, amount, expression, has_flag, keyword, listed};
use crate::url::asked::Asked;
use crate::url::dialect::bounds::{FACES, THUMBNAIL_PADDING};
use crate::url::dialect::hints::Hints;
use crate::url::dialect::sizing::chain::{self, Mode, Resize, Step};
use crate::url::dialect::sizing::layout::{Amount, Gravity};
use crate::url::dialect::turn::Turn;
use crate::url::dialect::{Rules, preset};
use crate::url::value::{FOREIGN_TOP_SIZE, Parameters, Value};
use crate::wire::failure::Failure;

const MODES: [(&str, Mode); 16] = [
    ("scale", Mode::Fit(Fit::Fill)),
    ("fit", Mode::Fit(Fit::Contain)),
    ("limit", Mode::Fit(Fit::ScaleDown)),
    ("mfit", Mode::Fit(Fit::ScaleUp)),
    ("fill", Mode::Fit(Fit::Cover)),
    ("lfill", Mode::Fit(Fit::Crop)),
    ("pad", Mode::Fit(Fit::Pad)),
    ("lpad", Mode::Fit(Fit::PadDown)),
    ("mpad", Mode::Extend),
    ("crop", Mode::Cut),
    ("thumb", Mode::Fit(Fit::Cover)),
    ("auto", Mode::Fit(Fit::Cover)),
    ("fill_pad", Mode::Fit(Fit::Cover)),
    ("auto_pad", Mode::Fit(Fit::Cover)),
    ("imagga_crop", Mode::Fit(Fit::Cover)),
    ("imagga_scale", Mode::Fit(Fit::Cover)),
];

/// The step of `w_auto`. A finer one in a URL would make too many variants.
const WIDTH_STEP: f64 = 100.0;

pub(super) fn mode(value: Value<'_>) -> Result<Mode, Failure> {
    value.one_of(&MODES)
}

/// It holds for the whole chain, wherever it stands.
pub(super) fn dpr(
    steps: &[&Parameters<'_>],
    hints: &mut Hints<'_>,
    asked: &mut Asked,
) -> Result<f64, Failure> {
    let Some(value) = steps.iter().rev().find_map(|step| step.get(&["dpr"])) else {
        return Ok(1.0);
    };
    match value.finite().filter(|dpr| *dpr > 0.0) {
        Some(dpr) => Ok(dpr.clamp(0.1, 10.0)),
        None if value.is("auto") => Ok(hints.stepped_dpr().map_or(1.0, f64::ceil)),
        None => expression(value, asked, "auto, or a number above 0").map(|()| 1.0),
    }
}

/// What a step does to anything that was drawn before it.
#[derive(Default)]
pub(super) struct Change {
    pub(super) moves: bool,
    pub(super) reshapes: bool,
}

pub(super) struct Chain {
    steps: Vec<Step>,
    dpr: f64,
}

impl Chain {
    pub(super) fn new(dpr: f64) -> Self {
        Self { steps: Vec::new(), dpr }
    }

    fn resizes(&self) -> impl Iterator<Item = &Resize> {
        self.steps.iter().filter_map(|step| match step {
            Step::Resize(resize) => Some(resize),
            Step::Turn(_) => None,
        })
    }

    pub(super) fn is_resized(&self) -> bool {
        self.resizes().next().is_some()
    }

    /// Within a step, presets come first, then the resize, then the turn.
    pub(super) fn read(
        &mut self,
        step: &Parameters<'_>,
        rules: &Rules<'_>,
        hints: &mut Hints<'_>,
        asked: &mut Asked,
    ) -> Result<Change, Failure> {
        let mut added = Vec::new();
        for name in listed(step, "t") {
            added.extend(Step::all_of(&preset::read(&[name], USUAL_QUALITY, rules)?.transform));
        }
        added.extend(self.resize(step, hints, asked)?.map(Step::Resize));
        added.extend(step.get(&["a"]).and_then(|value| angle(value, asked)).map(Step::Turn));
        let mut change = Change::default();
        for next in added {
            change.moves = true;
            if let Step::Resize(resize) = &next {
                change.reshapes |= resize.crops() || resize.pads();
                if !self.can_take(resize) {
                    asked.differs_by(format!("c_{}", step.get(&["c"]).map_or("scale", |c| c.text)));
                }
            }
            self.steps.push(next);
        }
        Ok(change)
    }

    /// A result has one window, which is either fixed or looked for. Padding lies around a fixed
    /// one, in its own shape, that touches two sides or has its own size.
    fn can_take(&self, next: &Resize) -> bool {
        let is_sought = |it: &Resize| it.crops() && matches!(it.gravity, Gravity::Sought(_));
        let may_float = |it: &Resize| it.pads() && it.mode != Mode::Fit(Fit::Pad);
        let is_placed = next.crops() && !is_sought(next) && next.gravity != Gravity::CENTRE;
        let clashes = |earlier: &Resize| {
            may_float(earlier)
                || earlier.pads() && (next.crops() || next.pads() || next.stretches())
                || may_float(next) && earlier.mode != Mode::Cut
                || is_sought(earlier) && (next.pads() || next.stretches() || is_placed)
                || earlier.stretches() && (next.pads() || is_sought(next))
        };
        !self.resizes().any(clashes)
    }

    fn resize(
        &mut self,
        step: &Parameters<'_>,
        hints: &mut Hints<'_>,
        asked: &mut Asked,
    ) -> Result<Option<Resize>, Failure> {
        let name = step.get(&["c"]).map_or("scale", |value| value.text);
        let mode = step.read(&["c"], mode)?.unwrap_or(Mode::Fit(Fit::Fill));
        let mut resize = Resize::new(mode, [None; 2]);
        for (side, key) in resize.sides.iter_mut().zip(["w", "h"]) {
            *side = step.read(&[key], |value| self.side(value, hints, asked))?.flatten();
            if side.is_none() && has_flag(step, "ignore_aspect_ratio") {
                *side = Some(Amount::Share(1.0));
            }
        }
        if let Some(value) = step.get(&["ar"]) {
            resize.aspect = value.aspect().ok();
            if resize.aspect.is_none() {
                expression(value, asked, "a ratio such as 16:9 or 1.78")?;
            }
        }
        resize.gravity = gravity(step, &resize, asked)?;
        if resize.crops() && (name.ends_with("_pad") || name.starts_with("imagga")) {
            resize.gravity = Gravity::Sought(Focal::Auto);
            asked.differs_by(format!("c_{name}"));
        }
        let zoom = step.get(&["z"]).and_then(Value::finite).filter(|zoom| *zoom > 0.0);
        if name == "thumb" && resize.gravity == Gravity::Sought(FACES) {
            let padding = (THUMBNAIL_PADDING / zoom.unwrap_or(1.0)).clamp(1.0, 10.0);
            asked.transform.close_up = Some(CloseUp::Padded(padding));
        } else if matches!(name, "thumb" | "crop") && zoom.is_some_and(|zoom| zoom != 1.0) {
            asked.differs_by("z");
        }
        if mode == Mode::Cut && !resize.has_box() {
            match resize.gravity {
                Gravity::From(_) => resize.sides = [Some(Amount::Share(1.0)); 2],
                Gravity::Sought(_) => asked.differs_by("c_crop"),
                _ => {}
            }
        }
        Ok(Some(resize).filter(Resize::has_box))
    }

    fn side(
        &mut self,
        value: Value<'_>,
        hints: &mut Hints<'_>,
        asked: &mut Asked,
    ) -> Result<Option<Amount>, Failure> {
        let is_own_side = value.text.strip_prefix(['i', 'o']) == Some(value.name);
        if value.text == value.name || is_own_side && self.steps.is_empty() {
            return Ok(Some(Amount::Share(1.0)));
        }
        if let ("w", ("auto", settings)) = (value.name, keyword(value.text)) {
            let (step, fallback) = keyword(settings);
            let number = |text| Value { text, ..value }.finite().filter(|it| *it >= 1.0);
            let step = number(step).unwrap_or_default().max(WIDTH_STEP);
            // The hint is in device pixels already.
            let hinted = hints.width().map(|width| (width / step).ceil() * step / self.dpr);
            return Ok(hinted
                .or(number(fallback))
                .map(|it| Amount::Pixels(it.min(FOREIGN_TOP_SIZE))));
        }
        match amount(value, asked)? {
            Some(side) if side.of(1.0) < 0.0 => Err(value.must_be("above 0")),
            side => Ok(side),
        }
    }

    pub(super) fn finish(mut self, asked: &mut Asked) {
        let last = self.steps.iter_mut().rev().find_map(|step| match step {
            Step::Resize(resize) => Some(resize),
            Step::Turn(_) => None,
        });
        match last.filter(|_| self.dpr != 1.0) {
            Some(Resize { mode: Mode::Fit(_), sides, .. }) => {
                *sides = sides.map(|side| side.map(|side| side.times(self.dpr)))
            }
            Some(_) => {
                let sides = [Some(Amount::Share(self.dpr)), None];
                self.steps.push(Step::Resize(Resize::new(Mode::Fit(Fit::Contain), sides)));
            }
            None => {}
        }
        if !chain::fold(self.steps, asked) {
            asked.differs_by(if asked.transform.trim.is_some() { "e_trim" } else { "a_ignore" });
        }
    }
}

fn gravity(step: &Parameters<'_>, resize: &Resize, asked: &mut Asked) -> Result<Gravity, Failure> {
    let mut offset = Amount::NONE;
    for (offset, key) in offset.iter_mut().zip(["x", "y"]) {
        *offset = step.read(&[key], |value| amount(value, asked))?.flatten().unwrap_or(*offset);
    }
    let (given, is_cut) = (step.get(&["g"]), resize.mode == Mode::Cut);
    let (name, setting) = keyword(given.map_or("", |value| value.text));
    let side = COMPASS.iter().find(|(known, _)| *known == name).map(|(_, share)| *share);
    let gravity = match (name, side) {
        ("" | "north_west", _) if is_cut && step.get(&["x", "y"]).is_some() => {
            Gravity::From(offset)
        }
        (_, Some(share)) if is_cut => Gravity::Aligned(share, offset),
        (_, Some(share)) => Gravity::Aligned(share, Amount::NONE),
        ("", _) => Gravity::CENTRE,
        ("xy_center", _) => Gravity::Around(offset),
        ("face" | "faces" | "adv_face" | "adv_faces", _) if setting != "auto" => {
            Gravity::Sought(FACES)
        }
        ("auto", _) if setting == "none" => Gravity::Sought(Focal::Saliency),
        _ => Gravity::Sought(Focal::Auto),
    };
    // Any other gravity is an object's name, or coordinates that are stored with the asset.
    let is_usual =
        |word| "subject classic face faces none auto center".split(' ').any(|it| it == word);
    let is_known =
        matches!(name, "" | "auto" | "xy_center") || side.is_some() || name.contains("face");
    let is_followed = is_known && (setting.is_empty() || setting.split(':').all(is_usual));
    if resize.crops() && !is_followed || resize.pads() && gravity != Gravity::CENTRE {
        asked.differs_by("g");
    }
    let is_moved = matches!(gravity, Gravity::From(_) | Gravity::Around(_))
        || matches!(gravity, Gravity::Aligned(_, by) if by == offset);
    if !is_moved && (resize.crops() || resize.pads()) {
        let moves = ["x", "y"].into_iter().zip(offset).filter(|(_, by)| by.of(1.0) != 0.0);
        moves.for_each(|(key, _)| asked.differs_by(key));
    }
    Ok(if resize.crops() { gravity } else { Gravity::CENTRE })
}

fn angle(value: Value<'_>, asked: &mut Asked) -> Option<Turn> {
    let words =
        value.finite().map_or_else(|| value.text.split('.').collect(), |_| vec![value.text]);
    let mut turn = Turn::default();
    for text in words {
        let next = match text {
            "hflip" => Some(turn.then_flip((true, false))),
            "vflip" => Some(turn.then_flip((false, true))),
            "exif" | "ignore" => Some(turn),
            _ => Value { text, ..value }.finite().and_then(|degrees| turn.then_rotate(degrees)),
        };
        asked.transform.ignore_orientation |= text == "ignore";
        match next {
            Some(next) => turn = next,
            None => asked.differs_by("a"),
        }
    }
    (turn != Turn::default()).then_some(turn)
}
