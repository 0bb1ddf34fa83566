//! Rewrites the newer CSS colour syntax, which the renderer would paint black.

use std::collections::HashMap;

/// Longer arguments and values are no colours, and are left alone.
const LONGEST_VALUE: usize = 64;
const UNKNOWN_FUNCTIONS: [&str; 7] =
    ["color", "color-mix", "lab", "lch", "oklab", "oklch", "light-dark"];
/// The properties that place a shape.
const PLACING: [&str; 7] = [
    "transform",
    "transform-origin",
    "transform-box",
    "translate",
    "rotate",
    "scale",
    "offset-path",
];

/// Which of [`PLACING`] a browser takes `name` for.
pub(super) fn placing_property(name: &str) -> Option<&'static str> {
    let name = name.strip_prefix("-webkit-").unwrap_or(name);
    PLACING.into_iter().find(|property| property.eq_ignore_ascii_case(name))
}

pub(super) fn is_placing(name: &str) -> bool {
    placing_property(name).is_some()
}

/// How often such a property is declared in `text`, whether or not a parser gets that far.
pub(super) fn placing_declarations(text: &str) -> usize {
    let before_colons = text.split_inclusive(':').filter_map(|piece| piece.strip_suffix(':'));
    let names = before_colons.map(|before| split_name(before.trim_end()));
    names.filter(|(before, name)| is_placing(name) && !before.ends_with(['.', '#'])).count()
}

/// Whether `text` ends inside the value of such a property.
fn ends_placing(text: &str) -> bool {
    let recent = &text[text.ceil_char_boundary(text.len().saturating_sub(4 * LONGEST_VALUE))..];
    recent.rsplit([';', '{', '"', '\'']).next().is_some_and(|last| placing_declarations(last) > 0)
}

fn is_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '-' || c == '_'
}

/// The name at the end of `text`, and what comes before it.
fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(is_name).len())
}

/// The start of `text` up to one of `ends`, if that is near.
fn short_value<'a>(text: &'a str, ends: &[char]) -> Option<&'a str> {
    let (end, _) = text.char_indices().take(LONGEST_VALUE).find(|(_, c)| ends.contains(c))?;
    Some(&text[..end])
}

pub(super) fn simplify(text: &str) -> String {
    let (mut renamed, mut variables) = (text.to_owned(), HashMap::new());
    for (start, name, value) in declarations(text) {
        // The first value wins, wherever it is declared: later ones are mostly for dark themes.
        let (first, varies) = variables.entry(name).or_insert((value, false));
        *varies |= *first != value;
        // The renderer would skip the rest of the rule.
        renamed.replace_range(start..=start, "v");
    }
    rewrite_functions(&renamed, &variables)
}

/// `variables` has each one's first value, and whether it has others.
fn rewrite_functions(text: &str, variables: &HashMap<&str, (&str, bool)>) -> String {
    let (mut simple, mut copied) = (String::new(), 0);
    for (open, _) in text.match_indices('(') {
        let Some(pending) = text.get(copied..open) else { continue };
        let (before, function) = split_name(pending);
        let arguments = short_value(&text[open + 1..], &[')', '(', '"', '\'', '<'])
            .filter(|a| text[open + 1 + a.len()..].starts_with(')'));
        let declaration = before.trim_end().strip_suffix(':').map(split_name);
        let replacement = match (function, arguments, declaration) {
            // Under a name that means nothing, the declaration yields to the one before it, as it
            // would in an older browser. Design tools write such pairs for wide-gamut colours.
            (_, _, Some((before, property))) if UNKNOWN_FUNCTIONS.contains(&function) => {
                simple.extend([before, "unknown-", property, ":", function]);
                copied = open;
                continue;
            }
            ("rgb" | "rgba" | "hsl" | "hsla", Some(arguments), _) if arguments.contains('/') => {
                with_commas(function, arguments)
            }
            ("var", Some(arguments), _) => {
                let (name, fallback) =
                    arguments.split_once(',').map_or((arguments, None), |(n, f)| (n, Some(f)));
                let value = match variables.get(name.trim()) {
                    // A guess would put a shape in the wrong place.
                    Some((_, true)) if ends_placing(&text[..open]) => None,
                    Some((value, _)) => Some(*value),
                    None => fallback,
                };
                value.map(|value| value.trim().to_owned())
            }
            _ => None,
        };
        if let (Some(replacement), Some(arguments)) = (replacement, arguments) {
            simple.extend([before, &replacement]);
            copied = open + arguments.len() + 2;
        }
    }
    simple + &text[copied..]
}

/// Each declaration of a custom property: where it starts, its name and its value.
fn declarations(text: &str) -> impl Iterator<Item = (usize, &str, &str)> {
    text.match_indices("--").filter_map(|(start, _)| {
        let declaration = short_value(&text[start..], &[';', '}', '"', '\'', '<', '>', '&'])?;
        let (name, value) = declaration.split_once(':')?;
        let opens = text[..start].trim_end().ends_with(['{', ';', '"', '\'']);
        (opens && name.chars().all(is_name)).then_some((start, name, value))
    })
}

/// `rgb(0 0 255 / 50%)` as `rgba(0,0,255,0.5)`.
fn with_commas(function: &str, arguments: &str) -> Option<String> {
    let (channels, alpha) = arguments.split_once('/')?;
    let alpha = match alpha.trim().strip_suffix('%') {
        Some(percent) => percent.parse::<f32>().ok()? / 100.0,
        None => alpha.trim().parse().ok()?,
    };
    Some(format!(
        "{}a({},{alpha})",
        &function[..3],
        channels.split_whitespace().collect::<Vec<_>>().join(",")
    ))
}
