//! One page as a PDF of its own, with only what it uses and only what has been checked.
//!
//! The copy has no rings and no deep chains, but through `Resources`. The renderer follows those
//! only by drawing, which [`budget`](super::budget) bounds.

use std::collections::{HashMap, HashSet};

use super::content::{self, CHECKPOINT_FONT};
use super::document::Document;
use super::pages::{Shape, annotations};
use super::pictures::{Checked, Picture};
use super::purse::too_complex;
use super::value::{Dict, Name, Value};
use super::writer::Writer;
use super::{damaged, programs};
use crate::model::error::Result;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::stop::Stop;

const DEEPEST: u32 = 64;
const CATEGORIES: [&str; 7] =
    ["ColorSpace", "ExtGState", "Font", "Pattern", "Properties", "Shading", "XObject"];
const CODING_KEYS: [&str; 5] = ["Filter", "F", "DecodeParms", "DP", "Length"];

/// Keys that lead away from what is drawn.
pub(super) fn is_undrawn(key: &[u8]) -> bool {
    matches!(key, b"Parent" | b"Metadata" | b"PieceInfo" | b"Alternates" | b"Thumb")
}

/// What an object is used as.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Any,
    /// A Type 3 font's glyphs, or one of them.
    Glyphs,
    CharacterMap,
    Resources,
}

/// A copied value, and the memory of all that it names, once for each time that it does.
type Copied = (Value, u64);
type Entries = Vec<(Name, Value)>;

struct Extractor<'a, 'file> {
    document: &'a Document<'file>,
    limits: &'a Limits,
    stop: Stop<'a>,
    writer: Writer<'a>,
    copies: HashMap<(u32, Role), Copied>,
    /// The number and the entries of each resource dictionary, which are written last.
    resources: Vec<(u32, [Entries; CATEGORIES.len()])>,
    /// Pages may share one dictionary of all that any of them uses. So a resource waits here, with
    /// its dictionary and category, until some command has its name.
    unnamed: HashMap<Name, Vec<(usize, usize, Value)>>,
    names: HashSet<Name>,
    named: Vec<(Name, (usize, usize, Value))>,
    pixels: u64,
}

pub(super) fn page(
    document: &Document<'_>,
    page: &Dict,
    limits: &Limits,
    stop: Stop<'_>,
) -> Result<Vec<u8>> {
    let mut extractor = Extractor {
        document,
        limits,
        stop,
        writer: Writer::new(document.purse),
        copies: HashMap::new(),
        resources: Vec::new(),
        unnamed: HashMap::new(),
        names: HashSet::new(),
        named: Vec::new(),
        pixels: 0,
    };
    let catalogue = extractor.page(page)?;
    extractor.finish_resources()?;
    extractor.writer.finish(catalogue)
}

impl Extractor<'_, '_> {
    /// Gives the catalogue.
    fn page(&mut self, page: &Dict) -> Result<Dict> {
        let (document, mut commands) = (self.document, Vec::new());
        let contents = document.get(page, "Contents")?;
        if page.has("Contents") && contents.is_null() {
            return Err(damaged("a page's content is missing"));
        }
        for part in contents.items() {
            if let Value::Stream(dict, start) = document.resolve(part)? {
                let data = document.data(&dict, start)?;
                document.purse.reserve(2 * commands.len() as u64 + 3 * data.len() as u64)?;
                commands.extend([&data[..], b"\n"].concat());
            }
        }
        let commands = self.rewrite(&{ commands })?;
        // The renderer makes a copy of a page's own commands.
        document.purse.hold(commands.len() as u64)?;
        let shape = Shape::of(document, page)?;
        let page = Dict::default().with([
            ("Type", Value::name("Page")),
            ("MediaBox", Value::List(shape.bounds.map(Value::Number).into())),
            ("Rotate", Value::Number((90 * shape.quarter_turns).into())),
            ("Contents", self.writer.add_stream(&Dict::default(), &commands)?),
            ("Resources", self.resources(&document.dict(&page.get("Resources"))?)?),
            ("Annots", self.copy_root(&annotations(document, page)?)?),
        ]);
        let kids = Value::List([self.writer.add(&Value::Dict(page))?].into());
        let pages = Dict::default().with([("Type", Value::name("Pages")), ("Kids", kids)]);
        let layers = document.dict(&document.dict(&document.root)?.get("OCProperties"))?;
        Ok(Dict::default().with([
            ("Pages", self.writer.add(&Value::Dict(pages))?),
            ("OCProperties", self.copy_root(&Value::Dict(layers.only(&["OCGs", "D"])))?),
        ]))
    }

    fn rewrite(&mut self, commands: &[u8]) -> Result<Vec<u8>> {
        let Self { document, names, unnamed, named, .. } = self;
        content::rewrite(document, commands, &mut |name| {
            if names.insert(name.clone()) {
                document.purse.hold(Value::BYTES + name.len() as u64)?;
                let waiting = unnamed.remove(&name).into_iter().flatten();
                named.extend(waiting.map(|resource| (name.clone(), resource)));
            }
            Ok(())
        })
    }

    fn resources(&mut self, dict: &Dict) -> Result<Value> {
        let (index, number) = (self.resources.len(), self.writer.promise());
        self.resources.push((number, Default::default()));
        for (category, key) in CATEGORIES.into_iter().enumerate() {
            for (name, value) in self.document.dict(&dict.get(key))?.entries() {
                self.document.purse.hold(2 * Value::BYTES)?;
                // Pictures and the defaults name colour spaces too.
                match key == "ColorSpace" || self.names.contains(&name) {
                    true => self.named.push((name, (index, category, value))),
                    false => self.unnamed.entry(name).or_default().push((index, category, value)),
                }
            }
        }
        Ok(Value::Reference(number))
    }

    fn finish_resources(&mut self) -> Result<()> {
        while let Some((name, (index, category, value))) = self.named.pop() {
            let copy = self.copy_root(&value)?;
            self.resources[index].1[category].push((name, copy));
        }
        for (number, categories) in std::mem::take(&mut self.resources) {
            let category = |(key, entries): (&str, Vec<_>)| {
                let no_font =
                    if key == "Font" { Value::Dict(Dict::default()) } else { Value::Null };
                let entries = Dict::from_iter(entries).with([(CHECKPOINT_FONT, no_font)]);
                (key.as_bytes().into(), Value::Dict(entries))
            };
            let dict = CATEGORIES.into_iter().zip(categories).map(category).collect();
            self.writer.write(number, &Value::Dict(dict), None)?;
        }
        Ok(())
    }

    fn copy_root(&mut self, value: &Value) -> Result<Value> {
        let (copy, weight) = self.copy(value, Role::Any, 0)?;
        self.document.purse.reserve(weight).map(|()| copy)
    }

    fn copy(&mut self, value: &Value, role: Role, depth: u32) -> Result<Copied> {
        if depth > DEEPEST {
            return Err(too_complex("its objects are nested too deeply"));
        }
        Ok(match value {
            Value::Reference(number) => self.copy_object(*number, role, depth)?,
            Value::Dict(dict) if role == Role::Resources => (self.resources(dict)?, 0),
            _ if role == Role::Resources => (Value::Null, 0),
            Value::Dict(dict) if dict.get("Type").is("Page") => (Value::Null, 0),
            Value::Dict(dict) => {
                let (dict, weight) = self.copy_dict(dict, role, depth)?;
                (Value::Dict(dict), weight)
            }
            Value::List(items) => {
                let copies = items.iter().map(|item| self.copy(item, Role::Any, depth + 1));
                let (items, weights): (Vec<_>, Vec<_>) = copies.collect::<Result<_>>()?;
                (Value::List(items.into()), total(weights))
            }
            Value::Stream(dict, start) => self.copy_stream(dict, *start, role, depth)?,
            Value::Text(text) => (value.clone(), text.len() as u64),
            plain => (plain.clone(), 0),
        })
    }

    fn copy_object(&mut self, number: u32, role: Role, depth: u32) -> Result<Copied> {
        if let Some(copied) = self.copies.get(&(number, role)) {
            return Ok(copied.clone());
        }
        self.stop.check()?;
        // Until it is copied, a reference to it is part of a ring, and is cut.
        self.copies.insert((number, role), (Value::Null, 0));
        let object = self.document.resolve(&Value::Reference(number))?;
        let copied = match self.copy(&object, role, depth + 1)? {
            whole @ (Value::Reference(_) | Value::Null | Value::Number(_), _) => whole,
            (copy, weight) => (self.writer.add(&copy)?, weight),
        };
        self.copies.insert((number, role), copied.clone());
        Ok(copied)
    }

    fn copy_dict(&mut self, dict: &Dict, role: Role, depth: u32) -> Result<(Dict, u64)> {
        programs::check_font(self.document, dict)?;
        programs::check_dashes(self.document, dict)?;
        let (mut entries, mut weights) = (Vec::new(), Vec::new());
        for (key, value) in dict.entries().filter(|(key, _)| !is_undrawn(key)) {
            let role = match &key[..] {
                _ if role == Role::Glyphs => Role::Glyphs,
                b"CharProcs" => Role::Glyphs,
                b"Resources" => Role::Resources,
                b"Encoding" | b"ToUnicode" | b"UseCMap" => Role::CharacterMap,
                _ => Role::Any,
            };
            let (copy, weight) = self.copy(&value, role, depth + 1)?;
            entries.push((key, copy));
            weights.push(weight);
        }
        Ok((entries.into_iter().collect(), total(weights)))
    }

    /// Only what has been rewritten as commands keeps the keys by which the renderer would run it.
    fn copy_stream(&mut self, dict: &Dict, start: usize, role: Role, depth: u32) -> Result<Copied> {
        let document = self.document;
        if let Some(picture) = Picture::of(document, dict)?.filter(|_| role == Role::Any) {
            return self.copy_picture(&picture, document.stored(dict, start)?, depth);
        }
        let mut data = document.data(dict, start)?;
        let mut dict = dict.with(CODING_KEYS.map(|key| (key, Value::Null)));
        dict = dict.with(["Width", "W"].map(|key| (key, Value::Null)));
        if role == Role::CharacterMap || document.get(&dict, "FunctionType")?.count() == Some(4) {
            programs::check_nesting(&data)?;
        }
        let growth = if role == Role::Glyphs || dict.has("BBox") && !dict.has("ShadingType") {
            data = self.rewrite(&data)?.into();
            dict = dict.with(["FunctionType", "ShadingType"].map(|key| (key, Value::Null)));
            // A pattern inherits no resources, and needs the font of the checkpoints.
            if dict.has("XStep") {
                dict =
                    dict.with([("Resources", Value::Dict(document.dict(&dict.get("Resources"))?))]);
            }
            0
        } else {
            dict = dict.with([("BBox", Value::Null)]);
            programs::growth(document, &dict)?
        };
        let (dict, weight) = self.copy_dict(&dict, Role::Any, depth)?;
        let weight = weight.saturating_add(growth * data.len() as u64);
        Ok((self.writer.add_stream(&dict, &data)?, weight))
    }

    fn copy_picture(&mut self, picture: &Picture, stored: &[u8], depth: u32) -> Result<Copied> {
        self.pixels = self.pixels.saturating_add(picture.size.area());
        self.limits.check_embedded(Kind::Pdf, self.pixels)?;
        let Checked { dict, data, filter } = picture.check(self.document, stored)?;
        let mut dict = dict.with([("Subtype", Value::name("Image"))]);
        if let Some(filter) = filter {
            let parameters =
                Value::Dict(filter.parameters.with([("JBIG2Globals", filter.globals)]));
            dict = dict.with([("Filter", filter.coding.name()), ("DecodeParms", parameters)]);
        }
        let (dict, weight) = self.copy_dict(&dict, Role::Any, depth)?;
        Ok((self.writer.add_stream(&dict, &data)?, weight))
    }
}

fn total(weights: Vec<u64>) -> u64 {
    weights
        .into_iter()
        .fold(0, |sum, weight| sum.saturating_add(weight).saturating_add(Value::BYTES))
}
