//! Bounds what an SVG becomes once its references are followed.
//!
//! The renderer follows them by recursion. A cycle or a long chain would overflow its stack, which
//! ends the process, and a few lines can multiply into billions of shapes.

use std::collections::HashMap;

use resvg::usvg::roxmltree::{Document, Node};

use super::steps::Steps;
use super::styles::{self, INHERITED, Properties};
use super::{magnitude, too_complex};
use crate::model::error::{Error, Result};

pub(super) const DEEPEST: u32 = 256;
const HEAVIEST: u64 = 1_500_000;
const MOST_LETTERS: u64 = 500_000;
/// The renderer decodes a data URL again for each use.
const MOST_DATA_BYTES: u64 = 256 << 20;
/// These are drawn only where they are referred to.
const DEFINITIONS: [&str; 7] =
    ["defs", "symbol", "pattern", "mask", "clipPath", "marker", "filter"];
const PAINTED: [&str; 11] = [
    "path", "rect", "circle", "ellipse", "line", "polyline", "polygon", "text", "tspan",
    "textPath", "use",
];

/// An element with all that it holds and refers to: see [`Drawing`](crate::model::drawing::Drawing).
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) weight: u64,
    pub(super) depth: u32,
    pub(super) letters: u64,
    pub(super) effects: u64,
    pub(super) pixels: u64,
    /// The length of the data URLs.
    pub(super) data_bytes: u64,
    /// The size of the largest path that text follows.
    pub(super) text_path: f64,
}

impl Tally {
    /// A part that is not drawn is still walked by the renderer, so it weighs as one copy.
    fn add(&mut self, part: Self, drawn: u64) -> Result<()> {
        let add = |sum: &mut u64, each: u64| *sum = sum.saturating_add(each.saturating_mul(drawn));
        self.weight += part.weight * drawn.max(1);
        self.depth = self.depth.max(part.depth + 1);
        self.text_path = self.text_path.max(part.text_path);
        add(&mut self.letters, part.letters);
        add(&mut self.effects, part.effects);
        add(&mut self.pixels, part.pixels);
        add(&mut self.data_bytes, part.data_bytes);
        self.check()
    }

    fn check(&self) -> Result<()> {
        if self.weight > HEAVIEST || self.letters > MOST_LETTERS {
            Err(too_complex("it draws too many shapes"))
        } else if self.data_bytes > MOST_DATA_BYTES {
            Err(too_complex("it repeats its pictures too often"))
        } else {
            Ok(())
        }
    }
}

/// Tallies what a URL in an `image` or `feImage` holds.
type Pictures<'a> = &'a mut dyn FnMut(&str) -> Result<Tally>;

#[derive(Clone, Copy)]
enum Visit {
    Pending,
    Open,
    Done(Tally),
}

struct Graph<'a, 'input> {
    by_id: HashMap<&'a str, Vec<Node<'a, 'input>>>,
    properties: Vec<Properties<'a>>,
    visits: Vec<Visit>,
    steps: &'a Steps,
}

pub(super) fn tally(
    document: &Document<'_>,
    steps: &Steps,
    pictures: Pictures<'_>,
) -> Result<Tally> {
    let properties = styles::properties(document, steps)?;
    let visits = vec![Visit::Pending; properties.len()];
    let mut graph = Graph { by_id: HashMap::new(), properties, visits, steps };
    for element in document.descendants().filter(Node::is_element) {
        check_filter_settings(element)?;
        magnitude::check(magnitude::of_arcs(element))?;
        if let Some(id) = element.attribute("id") {
            graph.by_id.entry(id).or_default().push(element);
        }
    }
    graph.tally(document.root_element(), 0, pictures)
}

/// These multiply the work for every pixel of a filter.
fn check_filter_settings(element: Node<'_, '_>) -> Result<()> {
    let setting = match element.tag_name().name() {
        "feTurbulence" => element.attribute("numOctaves"),
        "feConvolveMatrix" => element.attribute("order"),
        _ => None,
    };
    match svgtypes::NumberListParser::from(setting.unwrap_or_default())
        .flatten()
        .any(|value| value > 16.0)
    {
        true => Err(too_complex("a filter is too costly")),
        false => Ok(()),
    }
}

impl<'a, 'input> Graph<'a, 'input> {
    fn tally(
        &mut self,
        element: Node<'a, 'input>,
        above: u32,
        pictures: Pictures<'_>,
    ) -> Result<Tally> {
        let too_deep = || too_complex("it is nested too deeply");
        let index = element.id().get_usize();
        match self.visits[index] {
            Visit::Done(tally) if above + tally.depth <= DEEPEST => return Ok(tally),
            Visit::Open => return Err(Error::damaged("SVG", "its references form a cycle")),
            Visit::Pending if above < DEEPEST => self.visits[index] = Visit::Open,
            _ => return Err(too_deep()),
        }
        let mut tally = self.own_tally(element, pictures)?;
        let children = element.children().filter(Node::is_element);
        let children =
            children.map(|child| (child, (!DEFINITIONS.contains(&child.tag_name().name())).into()));
        for (part, drawn) in children.chain(self.targets(element)?) {
            tally.add(self.tally(part, above + 1, pictures)?, drawn)?;
            if element.has_tag_name("textPath") {
                self.steps.take(part.range().len())?;
                tally.text_path = tally.text_path.max(magnitude::of_shape(part));
            }
        }
        if tally.text_path > 0.0 {
            tally.text_path *= magnitude::enlargement(element);
            magnitude::check(tally.text_path)?;
        }
        self.visits[index] = Visit::Done(tally);
        Ok(tally)
    }

    fn own_tally(&self, element: Node<'a, 'input>, pictures: Pictures<'_>) -> Result<Tally> {
        let tag = element.tag_name().name();
        let attributes = element.attributes().filter(|attribute| attribute.name() != "href");
        let bytes = attributes.map(|attribute| attribute.value().len()).sum::<usize>();
        let text = || element.children().filter(Node::is_text).filter_map(|child| child.text());
        let is_text = matches!(tag, "text" | "tspan" | "textPath" | "a");
        let properties = &self.properties[element.id().get_usize()];
        let is_filtered =
            properties.iter().any(|(name, value)| *name == "filter" && *value != "none");
        let mut tally = Tally {
            weight: 1 + (bytes + text().map(str::len).sum::<usize>()) as u64 / 64,
            depth: 1,
            letters: if is_text { text().map(|text| text.trim().len() as u64).sum() } else { 0 },
            effects: (is_filtered || tag == "pattern").into(),
            ..Tally::default()
        };
        if matches!(tag, "image" | "feImage") {
            for href in element.attributes().filter(|attribute| attribute.name() == "href") {
                tally.data_bytes += href.value().len() as u64;
                tally.add(pictures(href.value())?, 1)?;
            }
        }
        tally.check().map(|()| tally)
    }

    /// What `element` refers to, and how many times each is drawn.
    fn targets(&self, element: Node<'a, 'input>) -> Result<Vec<(Node<'a, 'input>, u64)>> {
        let properties =
            |node: Node<'_, '_>| self.properties[node.id().get_usize()].iter().copied();
        let tag = element.tag_name().name();
        let mut applied: Vec<_> =
            properties(element).filter(|(name, _)| !INHERITED.contains(name)).collect();
        for name in INHERITED.into_iter().filter(|_| PAINTED.contains(&tag) || tag == "g") {
            for ancestor in element.ancestors() {
                self.steps.take(1 + properties(ancestor).len() / 4)?;
                let before = applied.len();
                applied.extend(properties(ancestor).filter(|property| property.0 == name));
                if tag == "g"
                    || applied[before..].last().is_some_and(|(_, value)| value.trim() != "inherit")
                {
                    break;
                }
            }
        }
        let outline = element.attribute("d").or(element.attribute("points"));
        let vertices = outline.map_or(4, |outline| outline.len() as u64 / 4 + 1);
        let mut targets = Vec::new();
        for (name, value) in applied {
            self.steps.take(if name == "href" { 1 } else { 1 + value.len() })?;
            let ids: Vec<&str> = match name {
                // A link or an animation draws nothing of its target.
                "href" if matches!(tag, "a" | "set" | "mpath") || tag.starts_with("animate") => {
                    continue;
                }
                "href" => value.trim().strip_prefix('#').into_iter().collect(),
                _ => value
                    .split('#')
                    .skip(1)
                    .filter_map(|id| id.split([')', '"', '\'', ' ']).next())
                    .collect(),
            };
            let copies = match name {
                // Its shapes inherit it, and are counted for it.
                _ if tag == "g" && INHERITED.contains(&name) => 0,
                "marker" | "marker-mid" => vertices,
                _ => 1,
            };
            // Of elements that share an id, a reference means the first or the last.
            let found = ids.iter().filter_map(|id| self.by_id.get(id));
            let ends = found.flat_map(|same| same.iter().step_by((same.len() - 1).max(1)));
            targets.extend(ends.map(|target| (*target, copies)));
        }
        Ok(targets)
    }
}
