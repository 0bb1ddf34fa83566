//! imgproxy's `watermark:<opacity>:<position>:<x>:<y>:<scale>`, and the options that say what it is.

use focalis_core::{Distance, Mark};

use super::Options;
use super::option::{SIDES, Setting};
use crate::url::asked::{Asked, Layer};
use crate::url::dialect::Rules;
use crate::url::dialect::overlays::{anchor, faded, text_of};
use crate::url::dialect::sizing::layout::{Amount, MIDDLE};
use crate::url::dialect::wrapped::from_base64;
use crate::url::value::Value;
use crate::wire::failure::Failure;

const TEXT_SIZE: f64 = 16.0;
const SHARES: [fn(f64) -> Distance; 2] = [Distance::OfWidth, Distance::OfHeight];

pub(super) fn read(
    options: &Options<'_>,
    dpr: f64,
    rules: &Rules<'_>,
    asked: &mut Asked,
) -> Result<(), Failure> {
    let Some(option) = options.last(["watermark", "wm"]) else { return Ok(()) };
    let mark = placement(option, options.last(["watermark_size", "wms"]), dpr, asked)?;
    let given = |names| {
        let value = options.last(names).and_then(|option| option.get(0));
        let read = |value: Value<'_>| {
            from_base64(value.text).ok_or_else(|| value.must_be("text in base64"))
        };
        value.map(read).transpose()
    };
    match (given(["watermark_text", "wmt"])?, given(["watermark_url", "wmu"])?) {
        _ if mark.opacity == 0.0 => {}
        (Some(content), _) if rules.allow_text => {
            let (mut text, is_whole) = text_of(&content, TEXT_SIZE * dpr);
            (text.across, text.down) = (mark.across, mark.down);
            text.colour = faded(text.colour, mark.opacity);
            // imgproxy reads markup, and scales the text as it would a picture.
            if !is_whole || content.contains('<') || mark.width.or(mark.height).is_some() {
                asked.differs_by("wmt");
            }
            asked.layers.push(Layer::Text(text));
        }
        (Some(_), _) => asked.differs_by("wmt"),
        (None, Some(source)) => asked.layers.push(Layer::Picture { source, mark }),
        (None, None) => asked.configured_mark = Some(mark),
    }
    Ok(())
}

fn placement(
    option: Setting<'_>,
    size: Option<Setting<'_>>,
    dpr: f64,
    asked: &mut Asked,
) -> Result<Mark, Failure> {
    let mut mark = Mark::default();
    mark.opacity = option.get(0).map_or(Ok(1.0), |value| value.number(0.0..=1.0))?;
    let side = match option.get(1) {
        None => Some(MIDDLE),
        Some(value) if value.is("re") => None,
        Some(value) if value.is("ch") => {
            asked.differs_by(option.name);
            None
        }
        Some(value) => Some(value.one_of(&SIDES)?),
    };
    let offset = [option.offset(2)?, option.offset(3)?];
    [mark.across, mark.down] = [0, 1].map(|axis| {
        let by = match offset[axis] {
            Amount::Pixels(pixels) => Distance::Pixels(pixels * dpr),
            Amount::Share(share) => SHARES[axis](share),
        };
        anchor(side.map(|side| side[axis]), by)
    });
    [mark.width, mark.height] = match (option.number(4)?.filter(|scale| *scale > 0.0), size) {
        (Some(scale), _) => SHARES.map(|share| Some(share(scale))),
        (None, Some(size)) => [size.number(0)?, size.number(1)?]
            .map(|side| side.filter(|side| *side > 0.0).map(|side| Distance::Pixels(side * dpr))),
        (None, None) => [None; 2],
    };
    Ok(mark)
}
