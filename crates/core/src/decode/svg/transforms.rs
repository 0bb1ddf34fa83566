//! Restates CSS transforms as matrices. The renderer reads them as it reads the attribute, and
//! would leave a shape where it is for as little as a unit.

use std::collections::BTreeMap;
use std::str::FromStr;

use resvg::tiny_skia::Transform;
use resvg::usvg::roxmltree::Node;
use simplecss::{Declaration, DeclarationTokenizer, StyleSheet};
use svgtypes::TransformOrigin;

use super::css::{is_placing, placing_declarations, placing_property};
use super::steps::Steps;
use super::{matrix, styles, text, too_complex};
use crate::model::error::{Error, Result};

/// Browsers and the renderer agree on what a transform does to these.
const PLACEABLE: [&str; 14] = [
    "a", "circle", "clipPath", "ellipse", "g", "image", "line", "path", "polygon", "polyline",
    "rect", "switch", "text", "use",
];
/// These have a transform that the renderer does not take from CSS as browsers do.
const UNPLACEABLE: [&str; 5] = ["svg", "symbol", "pattern", "linearGradient", "radialGradient"];
/// A picture is in none of these states.
const STATES: [&str; 3] = [":hover", ":focus", ":active"];

fn refusal(what: &str) -> Error {
    Error::OverLimit(format!(
        "the SVG cannot be rasterised: it has a CSS transform {what}; \
         use the transform attribute, or ask for no raster format"
    ))
}

/// `text` with each element's transform at the start of its `style`, where it overrides the rest.
pub(super) fn restate(text: String) -> Result<String> {
    if placing_declarations(&text) == 0 {
        return Ok(text);
    }
    let (document, steps) = (text::parse(&text)?, Steps::for_text(text.len()));
    let sheet = styles::sheet(&document, &steps, |declaration| is_placing(declaration.name))?;
    let (mut insertions, mut room) = (BTreeMap::new(), (1 << 20) + text.len());
    for element in document.descendants().filter(Node::is_element) {
        if element.has_tag_name("style") {
            check_sheet(element, &steps)?;
        }
        let mut declarations: Vec<_> = styles::matching(&sheet, element, &steps)?;
        // The renderer lets such a rule override what is inserted here.
        if declarations.iter().any(|d| d.important && d.name.starts_with("transform")) {
            return Err(refusal("that a style sheet marks as important"));
        }
        let style = element.attribute("style").unwrap_or_default();
        let from_sheets = declarations.len();
        declarations.extend(DeclarationTokenizer::from(style).filter(|d| is_placing(d.name)));
        if declarations.len() - from_sheets < placing_declarations(style) {
            return Err(refusal("in a style that cannot be read"));
        }
        if let Some(restated) = restated(element, &declarations)? {
            let (position, insertion) = insertion(element, restated);
            room = (room.checked_sub(insertion.len()))
                .ok_or_else(|| too_complex("too many of its elements have a CSS transform"))?;
            insertions.insert(position, insertion);
        }
    }
    steps.take(0)?;
    let (input, mut output, mut copied) = (document.input_text(), String::new(), 0);
    for (position, insertion) in insertions {
        output.extend([&input[copied..position], &insertion]);
        copied = position;
    }
    Ok(output + &input[copied..])
}

/// Where in the text `declarations` go to come first in an element's style, and in what form.
fn insertion(element: Node<'_, '_>, declarations: String) -> (usize, String) {
    let after = |start: usize, ends: &[char]| {
        start + element.document().input_text()[start..].find(ends).unwrap_or(0)
    };
    match element.attribute_node("style") {
        Some(style) => (after(style.range().start, &['"', '\'']) + 1, declarations),
        None => {
            let name_end = after(element.range().start, &[' ', '\t', '\r', '\n', '/', '>']);
            (name_end, format!(" style='{declarations}'"))
        }
    }
}

/// Refuses a sheet with a transform that a browser may apply and the renderer's parser skips.
/// Keyframes are left alone, as all animation is.
fn check_sheet(style: Node<'_, '_>, steps: &Steps) -> Result<()> {
    let texts = || style.children().filter_map(|child| child.text());
    let sheet: String = texts().collect();
    // The renderer reads only the first piece of text, and for every medium.
    let is_read = texts().count() == 1
        && matches!(style.attribute("media"), None | Some("" | "all" | "screen"));
    let uncommented = sheet.split("/*").enumerate().map(|(index, piece)| match index {
        0 => piece,
        _ => piece.split_once("*/").map_or("", |(_, after)| after),
    });
    let (sheet, mut open) = (uncommented.collect::<String>(), Vec::new());
    for piece in sheet.split_inclusive(['{', '}']) {
        let (block, prelude) = match piece.strip_suffix('{') {
            Some(piece) => piece.rsplit_once(';').map_or(("", Some(piece)), |(b, p)| (b, Some(p))),
            None => (piece, None),
        };
        let declared = placing_declarations(block);
        if declared > 0 {
            steps.take(open.iter().map(|prelude: &&str| prelude.len()).sum::<usize>() + 1)?;
            let is_at_rest = |selector: &&str| {
                selector.contains(":not(") || !STATES.iter().any(|state| selector.contains(state))
            };
            let is_idle = |prelude: &&str| {
                prelude.contains("keyframes ") || !prelude.split(',').any(|s| is_at_rest(&s))
            };
            let is_understood = |selector: &str| {
                let rule = format!("{selector}{{{block}");
                let placing = |rule: &simplecss::Rule<'_>| {
                    rule.declarations.iter().filter(|d| is_placing(d.name)).count()
                };
                steps.take(rule.len()).is_ok()
                    && StyleSheet::parse(&rule).rules.first().map(placing) == Some(declared)
            };
            let is_applied = || matches!(open[..], [list] if list.split(',').filter(is_at_rest).all(is_understood));
            if !(open.iter().any(is_idle) || (is_read && is_applied())) {
                return Err(refusal("in a rule that cannot be read"));
            }
        }
        match prelude {
            Some(prelude) => open.push(prelude),
            None => drop(open.pop()),
        }
    }
    Ok(())
}

/// What the renderer must be told, given the element's `declarations` from weakest to strongest.
fn restated(element: Node<'_, '_>, declarations: &[Declaration<'_>]) -> Result<Option<String>> {
    let name = element.tag_name().name();
    if declarations.is_empty() || !(PLACEABLE.contains(&name) || UNPLACEABLE.contains(&name)) {
        return Ok(None);
    }
    let value = |property: &str| {
        let declared = declarations.iter().filter(|d| placing_property(d.name) == Some(property));
        declared.max_by_key(|d| d.important).map(|d| d.value.to_ascii_lowercase())
    };
    let is_set = |value: &String| !matches!(value.as_str(), "none" | "initial" | "unset");
    let unreadable = || refusal("with a value that is invalid, relative or not flat");
    let mut matrix = Transform::identity();
    for property in ["translate", "rotate", "scale", "offset-path"] {
        if let Some(value) = value(property).filter(is_set) {
            let arguments: Vec<_> = value.split_whitespace().collect();
            let own = matrix::of_function(property, &arguments).ok_or_else(unreadable)?;
            matrix = matrix.pre_concat(own);
        }
    }
    let (list, attribute) = (value("transform"), element.attribute("transform"));
    let is_by_css = list.is_some() || !matrix.is_identity();
    matrix = matrix.pre_concat(match (list, attribute.map(svgtypes::Transform::from_str)) {
        (Some(list), _) if is_set(&list) => matrix::of_list(&list).ok_or_else(unreadable)?,
        (None, Some(Ok(svgtypes::Transform { a, b, c, d, e, f }))) => {
            Transform::from_row(a as f32, b as f32, c as f32, d as f32, e as f32, f as f32)
        }
        _ => Transform::identity(),
    });
    if is_by_css && !matrix.is_identity() && UNPLACEABLE.contains(&name) {
        return Err(refusal(&format!("on a <{name}> element")));
    }
    let Transform { sx, ky, kx, sy, tx, ty } = matrix;
    let mut restated = match is_by_css {
        true => format!("transform:matrix({sx} {ky} {kx} {sy} {tx} {ty})!important;"),
        false => String::new(),
    };
    // A shift is the same about any origin.
    if (sx, ky, kx, sy) != (1.0, 0.0, 0.0, 1.0) {
        if value("transform-box").filter(is_set).is_some_and(|kind| kind != "view-box") {
            return Err(refusal("about a shape's own box (transform-box)"));
        }
        if let Some(origin) = value("transform-origin") {
            let origin = if is_set(&origin) { origin.as_str() } else { "0 0" };
            if TransformOrigin::from_str(origin).is_err()
                || origin.split_whitespace().any(matrix::lacks_unit)
            {
                return Err(unreadable());
            }
            restated += &format!("transform-origin:{origin}!important;");
        }
    }
    Ok(Some(restated).filter(|restated| !restated.is_empty()))
}
