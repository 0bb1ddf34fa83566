//! What a page may draw, told without decoding any of its streams.

use std::collections::{HashMap, HashSet};

use super::document::Document;
use super::extract::is_undrawn;
use super::pages::annotations;
use super::pictures::Picture;
use super::value::{Dict, Value};
use crate::model::error::Result;

#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    /// The stored bytes of the streams that are no pictures.
    pub(super) stream_bytes: u64,
    pub(super) pixels: u64,
    /// Of the pictures as the renderer is given them.
    pub(super) picture_bytes: u64,
    /// The most that decoding one of them takes.
    pub(super) decoding_bytes: u64,
}

impl Load {
    fn join(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        Self {
            stream_bytes: combine(self.stream_bytes, other.stream_bytes),
            pixels: combine(self.pixels, other.pixels),
            picture_bytes: combine(self.picture_bytes, other.picture_bytes),
            decoding_bytes: self.decoding_bytes.max(other.decoding_bytes),
        }
    }
}

/// An object's own load, and the objects that it names.
#[derive(Default)]
struct Entry {
    load: Load,
    targets: Vec<u32>,
}

pub(super) struct Survey<'a> {
    document: &'a Document<'a>,
    entries: HashMap<u32, Entry>,
    heaviest: Load,
}

impl<'a> Survey<'a> {
    pub(super) fn new(document: &'a Document<'a>) -> Self {
        Self { document, entries: HashMap::new(), heaviest: Load::default() }
    }

    /// A page that is too much to look through is taken to be like the heaviest before it.
    pub(super) fn load(&mut self, page: &Dict) -> Load {
        let load = self.look_through(page).unwrap_or(self.heaviest);
        self.heaviest = self.heaviest.join(load, u64::max);
        load
    }

    fn look_through(&mut self, page: &Dict) -> Result<Load> {
        let document = self.document;
        let Entry { mut load, targets: mut pending } = document.briefly(|| {
            self.entry(&Value::Dict(page.with([("Annots", annotations(document, page)?)])))
        })?;
        let mut seen: HashSet<_> = pending.iter().copied().collect();
        pending.sort_unstable();
        pending.dedup();
        while let Some(number) = pending.pop() {
            if !self.entries.contains_key(&number) {
                // A broken object counts only if it is drawn.
                let read = || self.entry(&document.resolve(&Value::Reference(number))?);
                let entry = document.briefly(read).unwrap_or_default();
                document.purse.hold(2 * Value::BYTES + 8 * entry.targets.len() as u64)?;
                self.entries.insert(number, entry);
            }
            let entry = &self.entries[&number];
            document.purse.work(4 * (entry.targets.len() + 1))?;
            load = load.join(entry.load, u64::saturating_add);
            pending.extend(entry.targets.iter().filter(|target| seen.insert(**target)));
        }
        Ok(load)
    }

    fn entry(&self, object: &Value) -> Result<Entry> {
        let mut entry = Entry::default();
        if !object.dict().is_some_and(|dict| dict.get("Type").is("Page")) {
            gather_targets(object, &mut entry.targets);
        }
        self.document.purse.work(entry.targets.len())?;
        let Value::Stream(dict, start) = object else { return Ok(entry) };
        let stored = self.document.stored(dict, *start)?.len() as u64;
        entry.load = match Picture::of(self.document, dict)? {
            Some(picture) => Load {
                stream_bytes: 0,
                pixels: picture.size.area(),
                picture_bytes: picture.kept_bytes(stored),
                decoding_bytes: picture.decoding_bytes(),
            },
            None => {
                // Fonts and profiles grow far less than what is drawn from a page's commands.
                let is_data = dict.has("Length1") || dict.has("N") || dict.has("Subtype");
                let share = if is_data && !dict.has("BBox") { 4 } else { 1 };
                Load { stream_bytes: stored / share, ..Load::default() }
            }
        };
        Ok(entry)
    }
}

fn gather_targets(value: &Value, targets: &mut Vec<u32>) {
    match value {
        Value::Reference(number) => targets.push(*number),
        Value::List(items) => items.iter().for_each(|item| gather_targets(item, targets)),
        Value::Dict(dict) | Value::Stream(dict, _) => {
            let drawn = dict.entries().filter(|(key, _)| !is_undrawn(key));
            drawn.for_each(|(_, value)| gather_targets(&value, targets));
        }
        _ => {}
    }
}
