//! The properties of each element that may hold a reference, wherever they are declared.

use resvg::usvg::roxmltree::{Document, Node};
use simplecss::{AttributeOperator, Declaration, DeclarationTokenizer, PseudoClass, StyleSheet};

use super::steps::Steps;
use crate::model::error::Result;

pub(super) const INHERITED: [&str; 6] =
    ["fill", "stroke", "marker", "marker-start", "marker-mid", "marker-end"];
/// What a property that a rule gives to an element costs, for the memory that it holds.
const PROPERTY_STEPS: usize = 50;

/// Names and values.
pub(super) type Properties<'a> = Vec<(&'a str, &'a str)>;

fn matters(&(name, value): &(&str, &str)) -> bool {
    INHERITED.contains(&name) || value.contains("url(") || matches!(name, "href" | "filter")
}

/// The rules of all the document's sheets, with only the declarations that are `wanted`.
pub(super) fn sheet<'a>(
    document: &'a Document<'_>,
    steps: &Steps,
    wanted: fn(&Declaration<'_>) -> bool,
) -> Result<StyleSheet<'a>> {
    let mut sheet = StyleSheet::new();
    for style in document.descendants().filter(|element| element.has_tag_name("style")) {
        let text = style.text().unwrap_or_default();
        // Each selector in a list gets a copy of the declarations, and each sheet sorts all rules.
        let copies = |rule: &str| {
            let (selectors, block) = rule.split_once('{').unwrap_or_default();
            selectors.matches(',').count() * block.matches(':').count() * PROPERTY_STEPS
        };
        steps.take(text.split('}').map(copies).sum::<usize>() + 4 * sheet.rules.len())?;
        sheet.parse_more(text);
    }
    for rule in &mut sheet.rules {
        rule.declarations.retain(wanted);
    }
    Ok(sheet)
}

/// What `sheet` declares for `element`, from weakest to strongest. Every rule is matched, as the
/// renderer will match it: a selector can backtrack without end, whatever it declares.
pub(super) fn matching<'a>(
    sheet: &StyleSheet<'a>,
    element: Node<'_, '_>,
    steps: &Steps,
) -> Result<Vec<Declaration<'a>>> {
    steps.take(sheet.rules.len())?;
    let mut declarations = Vec::new();
    for rule in sheet.rules.iter().filter(|rule| rule.selector.matches(&Styled(element, steps))) {
        steps.take(rule.declarations.len() * PROPERTY_STEPS)?;
        declarations.extend_from_slice(&rule.declarations);
    }
    Ok(declarations)
}

/// By the index of the node.
pub(super) fn properties<'a>(
    document: &'a Document<'_>,
    steps: &Steps,
) -> Result<Vec<Properties<'a>>> {
    let sheet = sheet(document, steps, |d| matters(&(d.name, d.value)))?;
    let mut properties = vec![Vec::new(); document.descendants().count()];
    for element in document.descendants().filter(Node::is_element) {
        let own = &mut properties[element.id().get_usize()];
        let attributes = element.attributes().filter(|attribute| attribute.name() != "style");
        own.extend(attributes.map(|a| (a.name(), a.value())).filter(matters));
        own.extend(matching(&sheet, element, steps)?.iter().map(|d| (d.name, d.value)));
        let inline = DeclarationTokenizer::from(element.attribute("style").unwrap_or_default());
        own.extend(inline.map(|d| (d.name, d.value)).filter(matters));
    }
    steps.take(0).map(|()| properties)
}

/// An element that has no relatives once the steps have run out.
struct Styled<'a, 'input>(Node<'a, 'input>, &'a Steps);

impl simplecss::Element for Styled<'_, '_> {
    fn parent_element(&self) -> Option<Self> {
        self.1.take(1).ok()?;
        self.0.parent_element().map(|parent| Styled(parent, self.1))
    }

    fn prev_sibling_element(&self) -> Option<Self> {
        self.1.take(1).ok()?;
        self.0.prev_sibling_element().map(|sibling| Styled(sibling, self.1))
    }

    fn has_local_name(&self, name: &str) -> bool {
        self.0.tag_name().name() == name
    }

    fn attribute_matches(&self, name: &str, operator: AttributeOperator<'_>) -> bool {
        let matches =
            |value: &str| self.1.take(value.len() / 32).is_ok() && operator.matches(value);
        self.0.attribute(name).is_some_and(matches)
    }

    fn pseudo_class_matches(&self, class: PseudoClass<'_>) -> bool {
        class == PseudoClass::FirstChild && self.prev_sibling_element().is_none()
    }
}
