//! Rewrites the newer CSS colour syntax, which the renderer would paint black.

use std::collections::HashMap;

/// Longer arguments and values are no colours, and are left alone.
const LONGEST_VALUE: usize = 64;
const UNKNOWN_FUNCTIONS: [&str; 7] =
    ["color", "color-mix", "lab", "lch", "oklab", "oklch", "light-dark"];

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
        variables.entry(name).or_insert(value);
        // The renderer would skip the rest of the rule.
        renamed.replace_range(start..=start, "v");
    }
    rewrite_functions(&renamed, &variables)
}

fn rewrite_functions(text: &str, variables: &HashMap<&str, &str>) -> String {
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
                variables
                    .get(name.trim())
                    .copied()
                    .or(fallback)
                    .map(|value| value.trim().to_owned())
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
