//! Bounds what an SVG becomes once its references are followed.
//!
//! The renderer follows them by recursion. A cycle or a long chain would overflow its stack, which
//! ends the process, and a few lines can multiply into billions of shapes.

use std::collections::HashMap;

use resvg::usvg::roxmltree::{Document, Node};
use simplecss::{AttributeOperator, PseudoClass, StyleSheet};

use super::too_complex;
use crate::model::error::{Error, Result};

pub(super) const DEEPEST: u32 = 256;
/// In elements, with each 64 bytes of attributes and text counted as one more.
const HEAVIEST: u64 = 1_500_000;
/// Style rules times elements.
const MOST_MATCHES: usize = 100_000_000;
const INHERITED: [&str; 6] =
    ["fill", "stroke", "marker", "marker-start", "marker-mid", "marker-end"];
const PAINTED: [&str; 11] = [
    "path", "rect", "circle", "ellipse", "line", "polyline", "polygon", "text", "tspan",
    "textPath", "use",
];

#[derive(Clone, Copy)]
struct Cost {
    weight: u64,
    depth: u32,
}

#[derive(Clone, Copy)]
enum Visit {
    Pending,
    Open,
    Done(Cost),
}

struct Graph<'a, 'input> {
    by_id: HashMap<&'a str, Vec<Node<'a, 'input>>>,
    /// For each node, its properties that may hold a reference or override an inherited one.
    properties: Vec<Vec<(&'a str, &'a str)>>,
    visits: Vec<Visit>,
}

pub(super) fn check(document: &Document<'_>) -> Result<()> {
    let elements = || document.descendants().filter(Node::is_element);
    let mut sheet = StyleSheet::new();
    for style in elements().filter(|element| element.has_tag_name("style")) {
        sheet.parse_more(style.text().unwrap_or_default());
    }
    let nodes = document.descendants().count();
    if sheet.rules.len() * nodes > MOST_MATCHES {
        return Err(too_complex("it has too many style rules"));
    }
    let matters = |name: &str, value: &str| {
        INHERITED.contains(&name) || value.contains("url(") || name == "href"
    };
    sheet.rules.retain(|rule| rule.declarations.iter().any(|d| matters(d.name, d.value)));

    let mut graph = Graph {
        by_id: HashMap::new(),
        properties: vec![Vec::new(); nodes],
        visits: vec![Visit::Pending; nodes],
    };
    for element in elements() {
        check_filter_settings(element)?;
        if let Some(id) = element.attribute("id") {
            graph.by_id.entry(id).or_default().push(element);
        }
        let rules = sheet.rules.iter().filter(|rule| rule.selector.matches(&Styled(element)));
        let inline =
            simplecss::DeclarationTokenizer::from(element.attribute("style").unwrap_or_default());
        let declared = rules.flat_map(|rule| rule.declarations.iter().copied()).chain(inline);
        let attributes =
            element.attributes().filter(|a| a.name() != "style").map(|a| (a.name(), a.value()));
        let all =
            attributes.chain(declared.map(|declaration| (declaration.name, declaration.value)));
        graph.properties[element.id().get_usize()] =
            all.filter(|(name, value)| matters(name, value)).collect();
    }
    graph.cost(document.root_element(), 0).map(drop)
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
    fn cost(&mut self, element: Node<'a, 'input>, above: u32) -> Result<Cost> {
        let too_deep = || too_complex("it is nested too deeply");
        let index = element.id().get_usize();
        match self.visits[index] {
            Visit::Done(cost) if above + cost.depth <= DEEPEST => return Ok(cost),
            Visit::Open => return Err(Error::damaged("SVG", "its references form a cycle")),
            Visit::Pending if above < DEEPEST => self.visits[index] = Visit::Open,
            _ => return Err(too_deep()),
        }
        // Embedded pictures are counted by their pixels instead.
        let attributes = element.attributes().filter(|attribute| attribute.name() != "href");
        let bytes = attributes.map(|attribute| attribute.value().len()).sum::<usize>();
        let text =
            element.children().filter(Node::is_text).filter_map(|child| child.text()).map(str::len);
        let mut cost = Cost { weight: 1 + (bytes + text.sum::<usize>()) as u64 / 64, depth: 1 };
        let children = element.children().filter(Node::is_element).map(|child| (child, 1));
        for (part, copies) in children.chain(self.targets(element)) {
            let part = self.cost(part, above + 1)?;
            cost = Cost {
                weight: cost.weight + part.weight * copies,
                depth: cost.depth.max(part.depth + 1),
            };
            if cost.weight > HEAVIEST {
                return Err(too_complex("it draws too many shapes"));
            }
        }
        self.visits[index] = Visit::Done(cost);
        Ok(cost)
    }

    /// What `element` refers to, and how many times each is drawn.
    fn targets(&self, element: Node<'a, 'input>) -> Vec<(Node<'a, 'input>, u64)> {
        let properties =
            |node: Node<'_, '_>| self.properties[node.id().get_usize()].iter().copied();
        let tag = element.tag_name().name();
        let mut applied: Vec<_> =
            properties(element).filter(|(name, _)| !INHERITED.contains(name)).collect();
        for name in INHERITED.into_iter().filter(|_| PAINTED.contains(&tag) || tag == "g") {
            for ancestor in element.ancestors() {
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
            let copies = if matches!(name, "marker" | "marker-mid") { vertices } else { 1 };
            // Of elements that share an id, a reference means the first or the last.
            let found = ids.iter().filter_map(|id| self.by_id.get(id));
            let ends = found.flat_map(|same| same.iter().step_by((same.len() - 1).max(1)));
            targets.extend(ends.map(|target| (*target, copies)));
        }
        targets
    }
}

struct Styled<'a, 'input>(Node<'a, 'input>);

impl simplecss::Element for Styled<'_, '_> {
    fn parent_element(&self) -> Option<Self> {
        self.0.parent_element().map(Styled)
    }

    fn prev_sibling_element(&self) -> Option<Self> {
        self.0.prev_sibling_element().map(Styled)
    }

    fn has_local_name(&self, name: &str) -> bool {
        self.0.tag_name().name() == name
    }

    fn attribute_matches(&self, name: &str, operator: AttributeOperator<'_>) -> bool {
        self.0.attribute(name).is_some_and(|value| operator.matches(value))
    }

    fn pseudo_class_matches(&self, class: PseudoClass<'_>) -> bool {
        class == PseudoClass::FirstChild && self.prev_sibling_element().is_none()
    }
}
