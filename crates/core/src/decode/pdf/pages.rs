//! A PDF's pages, and their shapes.

use std::collections::HashSet;

use super::damaged;
use super::document::Document;
use super::value::{Dict, Value};
use crate::model::error::Result;
use crate::model::source::Source;

const INHERITED: [&str; 4] = ["Resources", "MediaBox", "CropBox", "Rotate"];
const OWN: [&str; 3] = ["Contents", "Annots", "UserUnit"];
/// What viewers give a page that names no size.
const LETTER: [f64; 4] = [0.0, 0.0, 612.0, 792.0];

/// The first `count` pages, each with what it inherits and with nothing that is not drawn.
pub(super) fn list(document: &Document<'_>, count: usize) -> Result<Vec<Dict>> {
    let top = document.dict(&document.root)?.get("Pages");
    let (mut pending, mut seen, mut pages) = (vec![(top, Dict::default())], HashSet::new(), vec![]);
    while pages.len() < count.min(Source::MOST_PAGES)
        && let Some((reference, inherited)) = pending.pop()
    {
        let node = document.resolve(&reference)?;
        let node = node.dict().ok_or_else(|| damaged("a page is missing"))?;
        let own = node.only(&INHERITED);
        let inherited: Dict = inherited.entries().chain(own.entries()).collect();
        if !node.has("Kids") && !node.get("Type").is("Pages") {
            pages.push(inherited.entries().chain(node.only(&OWN).entries()).collect());
            continue;
        }
        if matches!(reference, Value::Reference(number) if !seen.insert(number)) {
            return Err(damaged("its pages form a ring"));
        }
        let kids = document.get(node, "Kids")?;
        pending.extend(kids.items().iter().rev().map(|kid| (kid.clone(), inherited.clone())));
    }
    if pages.is_empty() { Err(damaged("it has no pages")) } else { Ok(pages) }
}

pub(super) struct Shape {
    /// The left, bottom, right and top of what is shown, in the page's units.
    pub(super) bounds: [f64; 4],
    /// Clockwise.
    pub(super) quarter_turns: u32,
    points_to_a_unit: f64,
}

impl Shape {
    pub(super) fn of(document: &Document<'_>, page: &Dict) -> Result<Self> {
        let has_area =
            |[left, bottom, right, top]: &[f64; 4]| right - left >= 1.0 && top - bottom >= 1.0;
        let rectangle = |key| -> Result<_> {
            let corners = document.get(page, key)?;
            let corners =
                corners.items().iter().take(4).map(|it| Ok(document.resolve(it)?.number()));
            Ok(match corners.collect::<Result<Option<Vec<_>>>>()?.as_deref() {
                Some(&[a, b, c, d]) => Some([a.min(c), b.min(d), a.max(c), b.max(d)]),
                _ => None,
            })
        };
        let media = rectangle("MediaBox")?.filter(has_area).unwrap_or(LETTER);
        let cropped = rectangle("CropBox")?.map(|[a, b, c, d]| {
            [a.max(media[0]), b.max(media[1]), c.min(media[2]), d.min(media[3])]
        });
        let degrees = document.get(page, "Rotate")?.number().unwrap_or(0.0) as i64;
        let unit = document.get(page, "UserUnit")?.number().filter(|unit| *unit > 0.0);
        Ok(Self {
            bounds: cropped.filter(has_area).unwrap_or(media),
            quarter_turns: if degrees % 90 == 0 { (degrees / 90).rem_euclid(4) as u32 } else { 0 },
            points_to_a_unit: unit.unwrap_or(1.0),
        })
    }

    /// The upright width and height.
    pub(super) fn points(&self) -> (f64, f64) {
        let [left, bottom, right, top] = self.bounds.map(|edge| edge * self.points_to_a_unit);
        let (width, height) = (right - left, top - bottom);
        if self.quarter_turns.is_multiple_of(2) { (width, height) } else { (height, width) }
    }
}

/// What is drawn of each annotation. Links, which are most, have nothing.
pub(super) fn annotations(document: &Document<'_>, page: &Dict) -> Result<Value> {
    let mut drawn = Vec::new();
    for annotation in document.get(page, "Annots")?.items() {
        let annotation = document.dict(annotation)?;
        if annotation.has("AP") {
            let usual_look = Value::Dict(document.dict(&annotation.get("AP"))?.only(&["N"]));
            let kept = annotation.only(&["F", "Rect", "AS", "OC"]);
            drawn.push(Value::Dict(kept.with([("AP", usual_look)])));
        }
    }
    Ok(Value::List(drawn.into()))
}
