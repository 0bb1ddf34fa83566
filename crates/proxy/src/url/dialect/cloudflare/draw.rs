//! Cloudflare's `draw=((url=…,bottom=5),(text=…))`.

use focalis_core::{Anchor, Distance, Fit, Mark};

use super::{FITS, options};
use crate::url::asked::{Asked, Layer};
use crate::url::dialect::Rules;
use crate::url::dialect::overlays::{faded, text_of};
use crate::url::dialect::wrapped::as_url;
use crate::url::value::{FOREIGN_TOP_SIZE, Parameters, Value};

const TEXT_SIZE: f64 = 12.0;
const FOLLOWED: &str = "url text color size top right bottom left opacity repeat width height fit";

pub(super) fn read(list: &str, rules: &Rules<'_>, asked: &mut Asked) {
    for settings in options::groups(list) {
        let is_followed = |name: &str| {
            FOLLOWED.split(' ').any(|known| known == name)
                || name == "composite" && settings.has(&[name], "over")
        };
        let layer = layer(&settings, rules);
        if !layer.as_ref().is_some_and(|(_, is_whole)| *is_whole)
            || !settings.names().all(is_followed)
        {
            asked.differs_by("draw");
        }
        asked.layers.extend(layer.map(|(layer, _)| layer));
    }
}

/// With whether it is just what the settings say.
fn layer(settings: &Parameters<'_>, rules: &Rules<'_>) -> Option<(Layer, bool)> {
    let number = |name: &str| {
        settings.get(&[name])?.finite().map(|it| it.clamp(-FOREIGN_TOP_SIZE, FOREIGN_TOP_SIZE))
    };
    let side = |name, share: fn(f64) -> Distance| match number(name).filter(|side| *side > 0.0)? {
        side @ ..1.0 => Some(share(side)),
        pixels => Some(Distance::Pixels(pixels)),
    };
    let place = |axis, start, end| {
        let repeats = settings.has(&["repeat"], "true") || settings.has(&["repeat"], axis);
        match [start, end].map(|edge| number(edge).map(Distance::Pixels)) {
            _ if repeats => Anchor::Repeated(Distance::Pixels(0.0)),
            [Some(by), _] => Anchor::Start(by),
            [_, Some(by)] => Anchor::End(by),
            _ => Anchor::CENTRE,
        }
    };
    let mut mark = Mark::default();
    (mark.width, mark.height) =
        (side("width", Distance::OfWidth), side("height", Distance::OfHeight));
    (mark.across, mark.down) = (place("x", "left", "right"), place("y", "top", "bottom"));
    mark.fit = settings.get(&["fit"]).and_then(|it| it.find(&FITS)).unwrap_or(Fit::ScaleDown);
    mark.opacity = number("opacity").map_or(1.0, |opacity| opacity.clamp(0.0, 1.0));
    if let Some(url) = settings.get(&["url"]) {
        return Some((Layer::Picture { source: as_url(url.text)?, mark }, true));
    }
    let content = settings.get(&["text"]).filter(|_| rules.allow_text)?;
    let (mut text, is_whole) = text_of(content.text, number("size").unwrap_or(TEXT_SIZE));
    let colour = settings.get(&["color"]).map(Value::colour).and_then(Result::ok);
    text.colour = faded(colour.unwrap_or(text.colour), mark.opacity);
    (text.across, text.down) = (mark.across, mark.down);
    let is_plain = settings.get(&["repeat", "width", "height"]).is_none();
    Some((Layer::Text(text), is_whole && is_plain))
}
