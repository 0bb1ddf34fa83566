//! The files of the studio's page, embedded in the binary.

const HTML: &str = "text/html; charset=utf-8";
const CSS: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";
const SVG: &str = "image/svg+xml";

/// The name, content type and text of each file.
pub(super) const ASSETS: &[(&str, &str, &str)] = &[
    ("index.html", HTML, include_str!("page/index.html")),
    ("crops.css", CSS, include_str!("page/crops.css")),
    ("layout.css", CSS, include_str!("page/layout.css")),
    ("library.css", CSS, include_str!("page/library.css")),
    ("stage.css", CSS, include_str!("page/stage.css")),
    ("theme.css", CSS, include_str!("page/theme.css")),
    ("address.js", SCRIPT, include_str!("page/address.js")),
    ("api.js", SCRIPT, include_str!("page/api.js")),
    ("card.js", SCRIPT, include_str!("page/card.js")),
    ("controls.js", SCRIPT, include_str!("page/controls.js")),
    ("crop.js", SCRIPT, include_str!("page/crop.js")),
    ("crops.js", SCRIPT, include_str!("page/crops.js")),
    ("dom.js", SCRIPT, include_str!("page/dom.js")),
    ("drafts.js", SCRIPT, include_str!("page/drafts.js")),
    ("labels.js", SCRIPT, include_str!("page/labels.js")),
    ("latest.js", SCRIPT, include_str!("page/latest.js")),
    ("library.js", SCRIPT, include_str!("page/library.js")),
    ("main.js", SCRIPT, include_str!("page/main.js")),
    ("marker.js", SCRIPT, include_str!("page/marker.js")),
    ("share.js", SCRIPT, include_str!("page/share.js")),
    ("source.js", SCRIPT, include_str!("page/source.js")),
    ("srcset.js", SCRIPT, include_str!("page/srcset.js")),
    ("stage.js", SCRIPT, include_str!("page/stage.js")),
    ("state.js", SCRIPT, include_str!("page/state.js")),
    ("tiles.js", SCRIPT, include_str!("page/tiles.js")),
    ("toast.js", SCRIPT, include_str!("page/toast.js")),
    ("toolbar.js", SCRIPT, include_str!("page/toolbar.js")),
    ("icon.svg", SVG, include_str!("page/icon.svg")),
];
