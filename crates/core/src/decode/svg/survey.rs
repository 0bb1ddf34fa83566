//! Looking through a drawing and the pictures inside it, without decoding any.

use std::collections::HashMap;

use data_url::DataUrl;
use resvg::usvg::roxmltree::Document;

use super::embedded::Embedded;
use super::references::{self, Tally};
use super::steps::Steps;
use super::{simplified, text, too_complex};
use crate::decode::recognise::recognise;
use crate::model::drawing::Drawing;
use crate::model::error::{Error, Result};
use crate::model::kind::Kind;
use crate::model::limits::Limits;

/// Without any of these, a drawing is painted straight on the result.
const LAYER_WORDS: [&str; 9] =
    ["opacity", "mask", "clip", "blend", "isolat", "image", "symbol", "marker", "text"];

pub(super) struct Survey {
    pub(super) drawing: Drawing,
    /// The length of the data URLs, once for each use.
    pub(super) data_bytes: u64,
    /// By the hash of their bytes. What is not here is not drawn.
    pub(super) pictures: HashMap<blake3::Hash, Embedded>,
}

impl Survey {
    /// `document` is the parse of `text`, whose CSS has been simplified.
    pub(super) fn of(text: &str, document: &Document<'_>, limits: &Limits) -> Result<Self> {
        let steps = Steps::for_text(text.len());
        let mut surveyor = Surveyor {
            limits,
            steps: &steps,
            spare_text: text::most_added(text.len()),
            pictures: HashMap::new(),
        };
        let Tally { weight, depth, letters, effects, pixels, data_bytes, .. } =
            surveyor.document(document, true)?;
        limits.check_embedded(Kind::Svg, pixels)?;
        let is_layered = LAYER_WORDS.iter().any(|word| text.contains(word))
            || text.contains("&#")
            || document.descendants().filter(|node| node.has_tag_name("svg")).count() > 1;
        // A level may open a layer, and another for its clip or mask.
        let layers = if is_layered { 2 * u64::from(depth) } else { 0 };
        let drawing = Drawing { weight, letters, effects, layers, pixels };
        Ok(Self { drawing, data_bytes, pictures: surveyor.pictures })
    }

    /// All pictures are held at once, and decoded one at a time.
    pub(super) fn picture_bytes(&self) -> u64 {
        let pictures = self.pictures.values();
        pictures.clone().map(Embedded::held_bytes).sum::<u64>()
            + pictures.map(Embedded::decoding_bytes).max().unwrap_or(0)
    }
}

struct Surveyor<'a> {
    limits: &'a Limits,
    steps: &'a Steps,
    /// How much more text the inner drawings may have together.
    spare_text: u64,
    pictures: HashMap<blake3::Hash, Embedded>,
}

impl Surveyor<'_> {
    /// A drawing may hold pictures, and drawings too if it is the `outermost`.
    fn document(&mut self, document: &Document<'_>, outermost: bool) -> Result<Tally> {
        references::tally(document, self.steps, &mut |url| match self.picture(url, outermost) {
            Ok(tally) => Ok(tally),
            Err(error @ Error::OverLimit(_)) => Err(error),
            // As in a browser, a broken picture leaves a gap.
            Err(_) => Ok(Tally::default()),
        })
    }

    fn picture(&mut self, url: &str, outermost: bool) -> Result<Tally> {
        let data = DataUrl::process(url).ok().and_then(|url| url.decode_to_vec().ok());
        let Some((data, _)) = data else { return Ok(Tally::default()) };
        let (tally, embedded) = match recognise(&data)? {
            Kind::Svg if outermost => self.inner_drawing(&data)?,
            Kind::Svg => return Ok(Tally::default()),
            kind => {
                // Its colour profile can be a megabyte in a few dozen bytes.
                self.steps.take(if kind == Kind::JpegXl { 500_000 } else { 0 })?;
                let source = crate::decode::probe_raster(&data, kind, self.limits)?;
                let tally = Tally { pixels: source.header.coded_size.area(), ..Tally::default() };
                (tally, Embedded::raster(source))
            }
        };
        self.pictures.insert(blake3::hash(&data), embedded);
        Ok(tally)
    }

    fn inner_drawing(&mut self, data: &[u8]) -> Result<(Tally, Embedded)> {
        let mut spend = |bytes: u64| {
            self.spare_text = (self.spare_text.checked_sub(bytes))
                .ok_or_else(|| too_complex("the drawings inside it are too long"))?;
            Ok(bytes)
        };
        let length = spend(text::most_text(data) as u64)?;
        let text = simplified(&text::read(data)?)?;
        let length = length + spend(text::expansion_bound(&text))?;
        let mut tally = self.document(&text::parse(&text)?, false)?;
        // It is parsed again for each use.
        tally.data_bytes += length;
        Ok((tally, Embedded::Drawing { length }))
    }
}
