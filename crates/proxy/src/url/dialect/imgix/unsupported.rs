//! The imgix parameters that change its answer and not ours.

use focalis_core::{Encoding, Format, Transform};

use self::Acts::{Always, Unless, WhenOn, With};
use super::{is_auto, is_on, number};
use crate::url::dialect::bounds;
use crate::url::value::Parameters;

/// More than any header shows. It keeps the search for repeats short in a hostile query.
const MOST_NAMES: usize = 64;

/// The values with which a parameter does something.
#[derive(Clone, Copy)]
enum Acts {
    Always,
    WhenOn,
    /// Any number but this.
    Unless(f64),
    With(&'static [&'static str]),
}

/// Parameters that stand alone. Each word is a name or an alias.
const EFFECTS: [(&str, Acts); 11] = [
    ("exp gam high hue shad vib", Unless(0.0)),
    ("htn px sepia colorquant", Unless(0.0)),
    ("face-blur face-pixel face-pixelate lp-blur license-plate-blur", Unless(0.0)),
    ("pad pad-top pad-right pad-bottom pad-left", Unless(0.0)),
    ("fps gif-q loop skip", Unless(0.0)),
    ("interval", Unless(1.0)),
    ("nr nrs", Unless(20.0)),
    ("invert inv reverse upscale", WhenOn),
    ("monochrome mono", Always),
    ("chromasub", With(&["444", "422"])),
    ("cs", With(&["adobergb1998"])),
];

/// Parameters with settings that do nothing without them: the names, when they act, and the
/// settings. A setting that ends in `*` stands for every name that starts so.
const FAMILIES: [(&str, Acts, &str); 10] = [
    (
        "blend b blend-color blendcolor blend-clr blendclr",
        Always,
        "blend* ba balph bc bf bh bm bp bs bw bx by",
    ),
    ("border", Always, "border-*"),
    ("border-stroke-size", Unless(0.0), "border-stroke-color"),
    ("duotone", Always, "duotone-alpha"),
    ("usm", Unless(0.0), "usmrad"),
    ("transparency", With(&["grid"]), "grid-*"),
    ("palette", With(&["css", "json"]), "colors prefix"),
    ("bg-remove background-remove", WhenOn, "bg-remove-* background-removal-*"),
    ("bg-replace background-replace", Always, "bg-replace-* background-replace-*"),
    ("object-removal-rect", Always, "object-removal-*"),
];

/// On a route that allows no text.
const TEXT: (&str, Acts, &str) = ("txt t", Always, "txt* ta tc tcl tf tl tp tsh tsz tt");

/// Settings that are not applied, of parameters that are: those parameters, and the settings.
const SETTINGS: [(&[&str], &str, Acts); 7] = [
    (&["mark", "m"], "mark-rot mark-if-min-width mark-if-min-height", Unless(0.0)),
    (&["txt", "t"], "txt-line txtline tl txt-shad txtshad tsh", Unless(0.0)),
    (&["txt", "t"], "txt-clip txtclip tcl txt-fit txtfit", Always),
    (&["trim"], "trim-pad trimpad", Unless(0.0)),
    (&["trim"], "trim-md trimmd", Unless(11.0)),
    (&["trim"], "trim-sd trimsd", Unless(10.0)),
    (&["trim"], "trim", With(&["alpha"])),
];

/// The names as the URL spells them, then the keywords of parameters that are otherwise applied.
pub(super) fn names(
    parameters: &Parameters<'_>,
    asked: &Transform,
    allows_text: bool,
) -> Vec<String> {
    let acting = |name: &str, acts| match acts {
        Always => parameters.get(&[name]).is_some(),
        WhenOn => is_on(parameters, &[name]),
        Unless(idle) => number(parameters, &[name]).is_some_and(|number| number != idle),
        With(keywords) => keywords.iter().any(|keyword| parameters.has(&[name], keyword)),
    };
    let effects = EFFECTS.iter().map(|&(names, acts)| (names, acts, ""));
    let mut patterns = dependent(parameters, asked);
    for (names, acts, settings) in effects.chain(FAMILIES).chain((!allows_text).then_some(TEXT)) {
        for name in names.split(' ').filter(|name| acting(name, acts)) {
            patterns.push(name);
            patterns.extend(settings.split_whitespace());
        }
    }
    for (_, names, acts) in SETTINGS.iter().filter(|(of, ..)| parameters.get(of).is_some()) {
        patterns.extend(names.split(' ').filter(|name| acting(name, *acts)));
    }
    let mut named = Vec::new();
    for name in parameters.names() {
        let covers = |pattern: &&str| match pattern.strip_suffix('*') {
            Some(start) => name.starts_with(start),
            None => name == *pattern,
        };
        if named.len() < MOST_NAMES && patterns.iter().any(covers) && !named.contains(&name) {
            named.push(name);
        }
    }
    named.into_iter().map(String::from).chain(keywords(parameters, asked)).collect()
}

/// Parameters that act only beside a certain value of another.
fn dependent(parameters: &Parameters<'_>, asked: &Transform) -> Vec<&'static str> {
    let fills = |mode| bounds::pads(asked) && parameters.has(&["fill"], mode);
    let by_faces = parameters.has(&["fit", "f"], "facearea");
    let by_point = parameters.has(&["fit", "f"], "crop") && parameters.has(&["crop"], "focalpoint");
    let may_be_avif = matches!(asked.format, Format::Auto { .. } | Format::Exact(Encoding::Avif));
    let picks_frames = parameters.get(&["frame"]).is_some_and(|frame| {
        asked.animate && frame.text.starts_with(|first: char| first.is_ascii_digit())
    });
    [
        ("faceindex", by_faces),
        ("faces", asked.format == Format::Json),
        ("fp-debug", by_point && is_on(parameters, &["fp-debug"])),
        ("fill-gen*", fills("gen") || fills("generative")),
        ("fill-gradient*", fills("gradient")),
        ("lossless", may_be_avif && asked.lossless),
        ("frame", picks_frames),
    ]
    .into_iter()
    .filter_map(|(pattern, acts)| acts.then_some(pattern))
    .collect()
}

fn keywords(parameters: &Parameters<'_>, asked: &Transform) -> Vec<String> {
    let pads = bounds::pads(asked);
    let mut named = Vec::new();
    for (names, keywords, acts) in [
        (&["fit", "f"][..], "clamp", pads),
        (&["fill"], "gen generative gradient", pads),
        (&["fm"], "json", true),
        (&["fm"], super::UNWRITTEN, true),
    ] {
        if let Some(value) = parameters.get(names).filter(|_| acts) {
            let listed = keywords.split(' ').filter(|keyword| value.lists(keyword));
            named.extend(listed.map(|keyword| format!("{}={keyword}", value.name)));
        }
    }
    let automatic =
        ["enhance", "redeye", "true"].into_iter().filter(|mode| is_auto(parameters, mode));
    named.extend(automatic.map(|mode| format!("auto={mode}")));
    named
}
