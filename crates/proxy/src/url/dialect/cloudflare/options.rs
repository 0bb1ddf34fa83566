//! The syntax of Cloudflare's options: aliases, and settings grouped in parentheses.

use crate::url::value::Parameters;

const OPTIONS: [(&str, &str); 7] = [
    ("w", "width"),
    ("h", "height"),
    ("g", "gravity"),
    ("q", "quality"),
    ("f", "format"),
    ("face-zoom", "zoom"),
    ("scq", "slow-connection-quality"),
];

const SETTINGS: [(&str, &str); 7] = [
    ("m", "mode"),
    ("v", "level"),
    ("sc", "slow-connection"),
    ("dt", "desktop"),
    ("mb", "mobile"),
    ("b", "breakpoints"),
    ("bp", "breakpoints"),
];

/// Every option by its full name. A group's settings get the dotted names of the older syntax, so
/// `trim=(left=8)` is `trim.left=8`.
pub(super) fn flatten(options: &str) -> Parameters<'_> {
    let mut flat = Vec::new();
    for (name, value) in pairs(options, &OPTIONS) {
        match value.strip_prefix('(').and_then(|text| text.strip_suffix(')')) {
            Some(group) => flat.extend(
                pairs(group, &SETTINGS)
                    .map(|(setting, value)| (format!("{name}.{setting}").into(), value.into())),
            ),
            None => flat.push((name.into(), value.into())),
        }
    }
    Parameters(flat)
}

/// Splits at the commas outside parentheses.
fn pairs<'a>(
    list: &'a str,
    aliases: &'static [(&str, &str)],
) -> impl Iterator<Item = (String, &'a str)> {
    let mut depth = 0usize;
    let items = list.split(move |character| {
        depth =
            (depth + usize::from(character == '(')).saturating_sub(usize::from(character == ')'));
        character == ',' && depth == 0
    });
    items.filter_map(move |item| {
        let (name, value) = item.split_once('=')?;
        let (name, value) = (name.trim().to_ascii_lowercase(), value.trim());
        let full = aliases.iter().find(|(alias, _)| *alias == name);
        (!value.is_empty()).then(|| (full.map_or(name, |(_, full)| (*full).into()), value))
    })
}
