//! Where a PDF's objects are: from its tables, or by looking through it if they are wrong.

use std::collections::HashSet;

use memchr::memmem;

use super::damaged;
use super::document::{Document, ENTRY_BYTES, Place};
use super::purse::Purse;
use super::syntax::{Lexer, is_space};
use super::value::{Dict, Value};
use crate::model::error::{Error, Result};

/// How far from the end of the file, padding apart, its ending may be.
const LONGEST_TAIL: usize = 4096;

pub(super) fn open<'a>(bytes: &'a [u8], purse: &'a Purse) -> Result<Document<'a>> {
    // Without its last update, a file would show what that replaced.
    let end = bytes.iter().rposition(|byte| !is_space(*byte)).map_or(0, |last| last + 1);
    let tail = &bytes[end.saturating_sub(LONGEST_TAIL)..end];
    let last = |word: &str| memmem::rfind(tail, word.as_bytes());
    if last("%%EOF").max(last("startxref")).max(last("trailer")) <= last("obj") {
        return Err(Error::cut_short("PDF"));
    }
    let mut finder = Finder { document: Document::empty(bytes, purse), is_encrypted: false };
    let mut outcome = finder.follow_tables();
    if !finder.is_encrypted && matches!(outcome, Err(Error::Damaged(_))) {
        finder.document = Document::empty(bytes, purse);
        outcome = finder.search();
    }
    if finder.is_encrypted {
        return Err(Error::Damaged("the PDF file is encrypted".into()));
    }
    outcome.map(|()| finder.document)
}

struct Finder<'a> {
    document: Document<'a>,
    is_encrypted: bool,
}

fn broken() -> Error {
    damaged("its table of objects is broken")
}

impl Finder<'_> {
    /// From the newest table to the oldest.
    fn follow_tables(&mut self) -> Result<()> {
        let (bytes, purse) = (self.document.bytes, self.document.purse);
        let pointer = memmem::rfind(bytes, b"startxref").ok_or_else(broken)? + "startxref".len();
        let newest = Lexer::at(bytes, pointer).whole_number().ok_or_else(broken)?;
        let (mut pending, mut seen) = (vec![newest as usize], HashSet::new());
        while let Some(offset) = pending.pop() {
            if !seen.insert(offset) {
                continue;
            }
            let mut lexer = Lexer::at(bytes, offset);
            let trailer = match lexer.paying(purse, |lexer| lexer.passes("xref"))? {
                true => self.read_table(lexer)?,
                false => self.read_stream(offset)?,
            };
            self.is_encrypted |= trailer.has("Encrypt");
            if self.document.root.is_null() {
                self.document.root = trailer.get("Root");
            }
            let older = ["Prev", "XRefStm"].into_iter().filter_map(|key| trailer.get(key).count());
            pending.extend(older.filter(|offset| *offset > 0).map(|offset| offset as usize));
        }
        for (number, place) in &self.document.places {
            if let Place::At(offset) = place
                && Lexer::at(bytes, *offset).paying(purse, Lexer::object_header)? != Some(*number)
            {
                return Err(broken());
            }
        }
        self.check_root()
    }

    fn check_root(&self) -> Result<()> {
        let root = self.document.dict(&self.document.root)?;
        if root.has("Pages") { Ok(()) } else { Err(damaged("it has no list of pages")) }
    }

    /// Unless a newer table has placed it. Some writers give an unused number the offset 0.
    fn note(&mut self, number: u64, place: Place) -> Result<()> {
        if let Ok(number) = u32::try_from(number)
            && !matches!(place, Place::At(0))
            && !self.document.places.contains_key(&number)
        {
            self.document.purse.hold(ENTRY_BYTES)?;
            self.document.places.insert(number, place);
        }
        Ok(())
    }

    fn read_table(&mut self, mut lexer: Lexer<'_>) -> Result<Dict> {
        let purse = self.document.purse;
        let pair = |lexer: &mut Lexer<'_>| lexer.whole_number().zip(lexer.whole_number());
        while !lexer.paying(purse, |lexer| lexer.passes("trailer"))? {
            let (first, count) = lexer.paying(purse, pair)?.ok_or_else(broken)?;
            for number in first..first.saturating_add(count) {
                let (offset, _) = lexer.paying(purse, pair)?.ok_or_else(broken)?;
                if lexer.paying(purse, Lexer::word)? == b"n" {
                    self.note(number, Place::At(offset as usize))?;
                }
            }
        }
        lexer.value(purse)?.dict().cloned().ok_or_else(broken)
    }

    fn read_stream(&mut self, offset: usize) -> Result<Dict> {
        let Value::Stream(dict, start) = self.document.object_at(offset)? else {
            return Err(broken());
        };
        let counts =
            |key| dict.get(key).items().iter().map(Value::count).collect::<Option<Vec<_>>>();
        let Some(&[kind @ ..=8, place @ 1..=8, rest @ ..=8]) = counts("W").as_deref() else {
            return Err(broken());
        };
        let ranges = counts("Index").filter(|ranges| !ranges.is_empty());
        let ranges = ranges.unwrap_or_else(|| vec![0, u32::MAX]);
        let numbers = (ranges.as_chunks().0.iter())
            .flat_map(|&[first, count]| u64::from(first)..u64::from(first) + u64::from(count));
        let data = self.document.data(&dict, start)?;
        let field = |bytes: &[u8]| bytes.iter().fold(0, |sum, byte| sum << 8 | u64::from(*byte));
        for (number, entry) in numbers.zip(data.chunks_exact((kind + place + rest) as usize)) {
            let (kind, fields) = entry.split_at(kind as usize);
            let place = field(&fields[..place as usize]);
            match if kind.is_empty() { 1 } else { field(kind) } {
                1 => self.note(number, Place::At(place as usize))?,
                2 => self.note(number, Place::Within(place as u32))?,
                _ => {}
            }
        }
        Ok(dict)
    }

    /// Of two objects with one number, the later counts.
    fn search(&mut self) -> Result<()> {
        let (bytes, purse) = (self.document.bytes, self.document.purse);
        let (mut found, mut bundles, mut trailers) = (Vec::new(), HashSet::new(), Vec::new());
        let mut position = 0;
        while let Some(keyword) = memmem::find(&bytes[position..], b"obj") {
            let keyword = position + keyword;
            position = keyword + "obj".len();
            let Some((number, offset)) = header_before(bytes, keyword) else { continue };
            purse.hold(2 * ENTRY_BYTES)?;
            found.push((number, offset));
            let object = self.document.briefly(|| self.document.object_at(offset));
            let Ok(Value::Stream(dict, start)) = object else { continue };
            position = start + self.document.stored(&dict, start).map_or(0, <[u8]>::len);
            if dict.get("Type").is("ObjStm") {
                bundles.insert(offset);
            } else if dict.get("Type").is("XRef") {
                trailers.push((offset, self.root_in(&dict)));
            }
        }
        for offset in memmem::find_iter(bytes, b"trailer") {
            purse.hold(ENTRY_BYTES)?;
            let mut lexer = Lexer::at(bytes, offset + "trailer".len());
            if let Ok(Value::Dict(dict)) = self.document.briefly(|| lexer.value(purse)) {
                trailers.push((offset, self.root_in(&dict)));
            }
        }
        let roots = trailers.into_iter().filter_map(|(offset, root)| Some((offset, root?)));
        self.document.root = roots.max().map_or(Value::Null, |(_, root)| Value::Reference(root));
        self.document.places.extend(found.iter().map(|(number, at)| (*number, Place::At(*at))));
        for (number, offset) in found {
            self.document.places.insert(number, Place::At(offset));
            if bundles.contains(&offset) {
                let bundle = self.document.bundle(number)?;
                purse.hold(ENTRY_BYTES * bundle.offsets.len() as u64)?;
                let members = bundle.offsets.keys().map(|member| (*member, Place::Within(number)));
                self.document.places.extend(members);
            }
        }
        self.check_root()
    }

    fn root_in(&mut self, trailer: &Dict) -> Option<u32> {
        self.is_encrypted |= trailer.has("Encrypt");
        if let Value::Reference(root) = trailer.get("Root") { Some(root) } else { None }
    }
}

/// The number and the start of the `12 0 obj` whose keyword is at this offset.
fn header_before(bytes: &[u8], keyword: usize) -> Option<(u32, usize)> {
    let back = |end: usize, test: fn(u8) -> bool| {
        end - bytes[..end].iter().rev().take(16).take_while(|byte| test(**byte)).count()
    };
    let number_before = |end| back(back(end, is_space), |byte| byte.is_ascii_digit());
    let start = number_before(number_before(keyword));
    Some((Lexer::at(&bytes[..keyword + "obj".len()], start).object_header()?, start))
}
