//! Cloudinary's overlays: `l_logo,w_100,g_south`, or the same over several steps up to
//! `fl_layer_apply`.

use focalis_core::{Distance, Fit, Mark, Text};

use super::geometry;
use super::step::{COMPASS, amount, colour, has_flag, keyword};
use crate::url::asked::{Asked, Layer};
use crate::url::dialect::Rules;
use crate::url::dialect::overlays::{anchor, faded, text_of};
use crate::url::dialect::sizing::chain::Mode;
use crate::url::dialect::sizing::layout::{Amount, MIDDLE};
use crate::url::dialect::wrapped::{as_path, as_url, decoded, from_base64};
use crate::url::value::{LONGEST_NAME, Parameters, Value};
use crate::wire::failure::Failure;

const FOLLOWED_KEYS: &str = "l c w h g x y o co b fl f q dpr";
const FOLLOWED_STYLES: [&str; 6] = ["bold", "italic", "normal", "left", "center", "right"];

/// How many steps belong to a layer that the first of them opens.
pub(super) fn extent(steps: &[&Parameters<'_>]) -> usize {
    let opens = |step: &Parameters<'_>| step.get(&["l", "u"]).is_some();
    if !steps.first().is_some_and(|step| opens(step)) {
        return 0;
    }
    let mut depth = 0;
    let closing = steps.iter().position(|step| {
        depth += i32::from(opens(step)) - i32::from(has_flag(step, "layer_apply"));
        depth == 0
    });
    closing.unwrap_or_default() + 1
}

pub(super) fn read(
    steps: &[&Parameters<'_>],
    dpr: f64,
    rules: &Rules<'_>,
    asked: &mut Asked,
) -> Result<(), Failure> {
    let Some(subject) = steps[0].get(&["l"]) else {
        asked.differs_by("u");
        return Ok(());
    };
    let is_nested = steps[1..].iter().any(|step| step.get(&["l", "u"]).is_some());
    let (first, last) = (steps[0], steps[steps.len() - 1]);
    let own = if is_nested { &[first, last][..] } else { steps };
    let settings = Parameters(own.iter().flat_map(|step| step.0.iter().cloned()).collect());
    if is_nested || own.iter().filter(|step| step.get(&["w", "h"]).is_some()).count() > 1 {
        asked.differs_by("l");
    }
    for key in settings.names().filter(|key| !FOLLOWED_KEYS.split(' ').any(|known| known == *key)) {
        asked.differs_by(key);
    }
    let mark = placement(&settings, dpr, asked)?;
    let source = match keyword(subject.text) {
        ("text", rest) => {
            match text(rest, &settings, &mark, dpr, asked).filter(|_| rules.allow_text) {
                Some(text) => asked.layers.push(Layer::Text(text)),
                None => asked.differs_by("l_text"),
            }
            return Ok(());
        }
        ("fetch", encoded) => from_base64(encoded).and_then(|url| as_url(&url)),
        ("video" | "audio" | "subtitles" | "lut" | "private" | "authenticated", _) => None,
        _ if subject.text.contains('$') => None,
        _ => Some(as_path(&subject.text.replace(':', "/"))),
    };
    match source {
        Some(source) => asked.layers.push(Layer::Picture { source, mark }),
        None => asked.differs_by("l"),
    }
    if settings.get(&["b"]).is_some() {
        asked.differs_by("b");
    }
    Ok(())
}

fn placement(settings: &Parameters<'_>, dpr: f64, asked: &mut Asked) -> Result<Mark, Failure> {
    let mut distance = |key: &str, is_of_result: bool| {
        let given = settings.read(&[key], |value| amount(value, asked))?.flatten();
        Ok::<_, Failure>(match given {
            Some(Amount::Pixels(pixels)) => Some(Distance::Pixels(pixels * dpr)),
            // A share of the overlay's own size.
            Some(Amount::Share(share)) if !is_of_result => {
                if share != 1.0 {
                    asked.differs_by(key);
                }
                None
            }
            Some(Amount::Share(share)) if matches!(key, "w" | "x") => {
                Some(Distance::OfWidth(share))
            }
            Some(Amount::Share(share)) => Some(Distance::OfHeight(share)),
            None => None,
        })
    };
    let (mut mark, is_relative) = (Mark::default(), has_flag(settings, "relative"));
    (mark.width, mark.height) = (distance("w", is_relative)?, distance("h", is_relative)?);
    let offset = [distance("x", true)?, distance("y", true)?];
    let side = settings.get(&["g"]).map_or(Some(MIDDLE), |value| value.find(&COMPASS));
    if side.is_none() {
        asked.differs_by("g");
    }
    let share = Some(side.unwrap_or(MIDDLE)).filter(|_| !has_flag(settings, "tiled"));
    [mark.across, mark.down] = [0, 1].map(|axis| {
        let by = offset[axis].filter(|_| share.is_some()).unwrap_or(Distance::Pixels(0.0));
        anchor(share.map(|share| share[axis]), by)
    });
    mark.fit = match settings.read(&["c"], geometry::mode)? {
        Some(Mode::Fit(fit)) => fit,
        Some(_) => {
            asked.differs_by("c");
            Fit::Cover
        }
        None => Fit::Fill,
    };
    let opacity = settings.get(&["o"]).and_then(Value::finite);
    mark.opacity = opacity.map_or(1.0, |percent| (percent / 100.0).clamp(0.0, 1.0));
    Ok(mark)
}

/// `Arial_40_bold:Hello`. `None` for a style that is stored at Cloudinary.
fn text(
    subject: &str,
    settings: &Parameters<'_>,
    mark: &Mark,
    dpr: f64,
    asked: &mut Asked,
) -> Option<Text> {
    let (style, content) = subject.split_once(':')?;
    let words: Vec<_> = style.split('_').collect();
    let is_size = |word: &&str| word.parse().is_ok_and(|size: f64| size.is_finite() && size > 0.0);
    let at = words.iter().position(is_size)?;
    // A comma or a slash in the text is escaped twice.
    let (mut text, is_whole) = text_of(&decoded(content), words[at].parse::<f64>().ok()? * dpr);
    text.font = Some(decoded(&words[..at].join(" ")).chars().take(LONGEST_NAME).collect());
    let styles = &words[at + 1..];
    (text.bold, text.italic) = (styles.contains(&"bold"), styles.contains(&"italic"));
    if !is_whole
        || !styles.iter().all(|word| FOLLOWED_STYLES.contains(word))
        || content.contains("$(")
    {
        asked.differs_by("l_text");
    }
    let [ink, plate] = ["co", "b"].map(|key| settings.get(&[key]).and_then(colour));
    text.colour = faded(ink.unwrap_or(text.colour), mark.opacity);
    text.background = plate.map(|plate| faded(plate, mark.opacity));
    (text.width, text.across, text.down) = (mark.width, mark.across, mark.down);
    Some(text)
}
