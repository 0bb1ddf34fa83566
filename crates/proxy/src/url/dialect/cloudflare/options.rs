//! The syntax of Cloudflare's options: aliases, and settings grouped in parentheses.

use crate::url::dialect::wrapped::decoded;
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
        match in_parentheses(value) {
            Some(group) => flat.extend(
                pairs(group, &SETTINGS)
                    .map(|(setting, value)| (format!("{name}.{setting}").into(), value.into())),
            ),
            None => flat.push((name.into(), value.into())),
        }
    }
    Parameters(flat)
}

/// The options without `draw`, decoded, and its list. That stays encoded, since a text or a URL in
/// it may hold escaped commas and parentheses.
pub(super) fn split_off_draw(raw: &str) -> (String, Option<&str>) {
    let (draws, others): (Vec<_>, Vec<_>) = items(raw).partition(|item| item.starts_with("draw=("));
    (decoded(&others.join(",")).into_owned(), draws.last().map(|item| &item["draw=".len()..]))
}

/// The decoded settings of each group in a list such as `((a=1,b=2),(a=3))`.
pub(super) fn groups(list: &str) -> impl Iterator<Item = Parameters<'_>> {
    let inner = in_parentheses(list).filter(|inner| inner.starts_with('(')).unwrap_or(list);
    items(inner).map(|group| {
        let settings = pairs(in_parentheses(group).unwrap_or_default(), &OPTIONS);
        Parameters(settings.map(|(name, value)| (name.into(), decoded(value))).collect())
    })
}

fn in_parentheses(text: &str) -> Option<&str> {
    text.strip_prefix('(')?.strip_suffix(')')
}

/// Splits at the commas outside parentheses.
fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0usize;
    list.split(move |character| {
        depth =
            (depth + usize::from(character == '(')).saturating_sub(usize::from(character == ')'));
        character == ',' && depth == 0
    })
}

fn pairs<'a>(
    list: &'a str,
    aliases: &'static [(&str, &str)],
) -> impl Iterator<Item = (String, &'a str)> {
    items(list).filter_map(move |item| {
        let (name, value) = item.split_once('=')?;
        let (name, value) = (name.trim().to_ascii_lowercase(), value.trim());
        let full = aliases.iter().find(|(alias, _)| *alias == name);
        (!value.is_empty()).then(|| (full.map_or(name, |(_, full)| (*full).into()), value))
    })
}
