//! thumbor's `watermark`, and imagor's `label`.

use focalis_core::{Anchor, Distance, Mark};

use super::address;
use super::filters::Arguments;
use crate::url::asked::{Asked, Layer};
use crate::url::dialect::overlays::{faded, text_of};
use crate::url::value::{FOREIGN_TOP_SIZE, LONGEST_NAME, Value};

const SHARES: [fn(f64) -> Distance; 2] = [Distance::OfWidth, Distance::OfHeight];

/// `image,x,y,transparency[,width[,height]]`, the last three in percent.
pub(super) fn watermark(arguments: &Arguments<'_>, asked: &mut Asked) -> Option<()> {
    let mut mark = Mark::default();
    [mark.across, mark.down] = place(arguments)?;
    mark.opacity = opacity(arguments.number(3));
    [mark.width, mark.height] = [0, 1].map(|axis| {
        let percent = arguments.number(4 + axis).filter(|percent| *percent > 0.0)?;
        Some(SHARES[axis](percent.min(1000.0) / 100.0))
    });
    let source = address::source(arguments.get(0)?.text)?;
    asked.layers.push(Layer::Picture { source, mark });
    Some(())
}

/// `text,x,y,size,colour[,transparency[,font]]`.
pub(super) fn label(arguments: &Arguments<'_>, asked: &mut Asked) -> Option<()> {
    let (mut text, is_whole) = text_of(arguments.get(0)?.text, arguments.number(3).unwrap_or(20.0));
    [text.across, text.down] = place(arguments)?;
    text.colour = faded(arguments.colour(4).unwrap_or(text.colour), opacity(arguments.number(5)));
    text.font = arguments.get(6).map(|font| font.shortened(LONGEST_NAME));
    asked.layers.push(Layer::Text(text));
    is_whole.then_some(())
}

fn opacity(transparency: Option<f64>) -> f64 {
    1.0 - transparency.unwrap_or_default().clamp(0.0, 100.0) / 100.0
}

fn place(arguments: &Arguments<'_>) -> Option<[Anchor; 2]> {
    let [across, down] = [0, 1].map(|axis| match arguments.get(1 + axis) {
        Some(value) => anchor(value, SHARES[axis]),
        None => Some(Anchor::Start(Distance::Pixels(0.0))),
    });
    Some([across?, down?])
}

/// A minus counts from the far side, even before a zero, and `p` makes it percent.
fn anchor(value: Value<'_>, share: fn(f64) -> Distance) -> Option<Anchor> {
    let none = Distance::Pixels(0.0);
    let number = |text| Some(Value { text, ..value }.finite()?.abs().min(FOREIGN_TOP_SIZE));
    let distance = || match value.text.strip_suffix('p') {
        Some(percent) => number(percent).map(|percent| share(percent / 100.0)),
        None => number(value.text)
            .map(|it| if it > 0.0 && it < 1.0 { share(it) } else { Distance::Pixels(it) }),
    };
    Some(match value.text {
        "center" => Anchor::CENTRE,
        "repeat" => Anchor::Repeated(none),
        "left" | "top" => Anchor::Start(none),
        "right" | "bottom" => Anchor::End(none),
        text if text.starts_with('-') => Anchor::End(distance()?),
        _ => Anchor::Start(distance()?),
    })
}
