//! imgix's text and watermark.

use focalis_core::{Anchor, Distance, Fit, Mark, Text};

use super::geometry::FITS;
use super::{colour, number};
use crate::url::asked::{Asked, Layer};
use crate::url::dialect::Rules;
use crate::url::dialect::overlays::{anchor, text_of};
use crate::url::query::Reference;
use crate::url::value::{FOREIGN_TOP_SIZE, LONGEST_NAME, Parameters, Value};

/// The names of the parameters that place an overlay, and its usual distance from the edges.
struct Placing {
    align: &'static [&'static str],
    pad: &'static [&'static str],
    usual_pad: f64,
    at: [&'static [&'static str]; 2],
}

const MARK: Placing = Placing {
    align: &["mark-align", "markalign", "ma"],
    pad: &["mark-pad", "markpad", "mp"],
    usual_pad: 5.0,
    at: [&["mark-x", "markx", "mx"], &["mark-y", "marky", "my"]],
};

const TEXT: Placing = Placing {
    align: &["txt-align", "txtalign", "ta"],
    pad: &["txt-pad", "txtpad", "tp"],
    usual_pad: 10.0,
    at: [&["txt-x", "txtx"], &["txt-y", "txty"]],
};

pub(super) fn read(parameters: &Parameters<'_>, dpr: f64, rules: &Rules<'_>, asked: &mut Asked) {
    let reader = Reader { parameters, dpr };
    if let Some(value) = parameters.get(&["txt", "t"]).filter(|_| rules.allow_text) {
        let (text, is_whole) = reader.text(value.text);
        asked.layers.push(Layer::Text(text));
        if !is_whole {
            asked.differs_by(value.name);
        }
    }
    if let Some(value) = parameters.get(&["mark", "m"]) {
        let base = parameters.get(&["mark-base", "markbase", "mb"]).map_or("", |base| base.text);
        let mut source = [base, value.text].concat();
        let mut mark = reader.mark();
        // Behind a path, a query holds imgix's parameters for the mark itself.
        if let Reference { site: "", path, query } = Reference::split(&source) {
            let own = Parameters::of(query);
            if mark.width.or(mark.height).is_none() {
                let own = Reader { parameters: &own, dpr };
                (mark.width, mark.height) = (own.pixels(&["w"]), own.pixels(&["h"]));
            }
            if own
                .names()
                .any(|name| !matches!(name, "w" | "h" | "s" | "ixlib" | "fm" | "auto" | "q"))
            {
                asked.differs_by(value.name);
            }
            source = path.to_owned();
        }
        asked.layers.push(Layer::Picture { source, mark });
    }
}

struct Reader<'a> {
    parameters: &'a Parameters<'a>,
    dpr: f64,
}

impl Reader<'_> {
    fn number(&self, names: &[&str]) -> Option<f64> {
        number(self.parameters, names).map(|it| it.clamp(-FOREIGN_TOP_SIZE, FOREIGN_TOP_SIZE))
    }

    fn pixels(&self, names: &[&str]) -> Option<Distance> {
        self.number(names).filter(|it| *it > 1.0).map(|pixels| Distance::Pixels(pixels * self.dpr))
    }

    fn pad(&self, placing: &Placing) -> Distance {
        Distance::Pixels(self.number(placing.pad).unwrap_or(placing.usual_pad).max(0.0) * self.dpr)
    }

    /// At the bottom right, unless the URL says.
    fn place(&self, placing: &Placing) -> [Anchor; 2] {
        [(0, "left", "center"), (1, "top", "middle")].map(|(axis, start, middle)| {
            match self.number(placing.at[axis]) {
                Some(at) => Anchor::Start(Distance::Pixels(at * self.dpr)),
                None if self.parameters.has(placing.align, middle) => Anchor::CENTRE,
                None if self.parameters.has(placing.align, start) => {
                    Anchor::Start(self.pad(placing))
                }
                None => Anchor::End(self.pad(placing)),
            }
        })
    }

    fn mark(&self) -> Mark {
        let side = |names: &[&str], share: fn(f64) -> Distance| {
            self.pixels(names).or(self.number(names).filter(|it| *it > 0.0).map(share))
        };
        let mut mark = Mark::default();
        mark.width = side(&["mark-w", "markw", "mw"], Distance::OfWidth);
        mark.height = side(&["mark-h", "markh", "mh"], Distance::OfHeight);
        let fit = self.parameters.get(&["mark-fit", "markfit", "mf"]).and_then(|it| it.find(&FITS));
        mark.fit = fit.unwrap_or(Fit::Contain);
        if let Some(percent) =
            self.number(&["mark-scale", "markscale", "ms"]).filter(|it| *it > 0.0)
        {
            (mark.width, mark.height) = (Some(Distance::OfWidth(percent.min(100.0) / 100.0)), None);
        }
        [mark.across, mark.down] =
            match self.parameters.has(&["mark-tile", "marktile", "mtile"], "grid") {
                true => [anchor(None, self.pad(&MARK)); 2],
                false => self.place(&MARK),
            };
        let percent = self.number(&["mark-alpha", "markalpha", "malph"]);
        mark.opacity = percent.map_or(1.0, |percent| percent.clamp(0.0, 100.0) / 100.0);
        mark
    }

    fn text(&self, content: &str) -> (Text, bool) {
        let size = self.number(&["txt-size", "txtsize", "tsz"]).filter(|size| *size > 0.0);
        let (mut text, is_whole) = text_of(content, size.unwrap_or(12.0) * self.dpr);
        let named = self.parameters.get(&["txt-color", "txtcolor", "txt-clr", "txtclr", "tc"]);
        text.colour = named.and_then(colour).unwrap_or(text.colour);
        if let Some(font) = self.parameters.get(&["txt-font", "txtfont", "tf"]) {
            let has =
                |style| font.text.split([',', ' ', '-']).any(|it| it.eq_ignore_ascii_case(style));
            (text.bold, text.italic) = (has("bold"), has("italic"));
            let family = font.text.split(',').next().unwrap_or_default();
            text.font = Some(Value { text: family, ..font }.shortened(LONGEST_NAME));
        }
        text.width = self.pixels(&["txt-width", "txtwidth"]);
        [text.across, text.down] = self.place(&TEXT);
        (text, is_whole)
    }
}
