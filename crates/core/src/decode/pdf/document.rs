//! Finding a PDF's objects and the data of its streams.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use memchr::memmem;

use super::purse::Purse;
use super::syntax::{Lexer, is_space};
use super::value::{Dict, Value};
use super::{damaged, filters};
use crate::model::error::{Error, Result};

/// An object may lie in a stream whose length is another object, and so on.
const MOST_DETOURS: u32 = 8;
/// An entry in a table of places that has just doubled.
pub(super) const ENTRY_BYTES: u64 = 64;

#[derive(Clone, Copy)]
pub(super) enum Place {
    At(usize),
    /// In the object stream of this number.
    Within(u32),
}

/// An object stream.
pub(super) struct Bundle<'a> {
    data: Cow<'a, [u8]>,
    pub(super) offsets: HashMap<u32, usize>,
}

pub(super) struct Document<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) purse: &'a Purse,
    pub(super) places: HashMap<u32, Place>,
    pub(super) root: Value,
    bundles: RefCell<HashMap<u32, Rc<Bundle<'a>>>>,
    /// The memory that `bundles` hold.
    bundled_bytes: Cell<u64>,
    detours: Cell<u32>,
}

impl<'a> Document<'a> {
    /// One that knows of no object yet.
    pub(super) fn empty(bytes: &'a [u8], purse: &'a Purse) -> Self {
        Self {
            bytes,
            purse,
            places: HashMap::new(),
            root: Value::Null,
            bundles: RefCell::default(),
            bundled_bytes: Cell::new(0),
            detours: Cell::new(0),
        }
    }

    pub(super) fn get(&self, dict: &Dict, key: &str) -> Result<Value> {
        self.resolve(&dict.get(key))
    }

    /// Empty if the value is no dictionary.
    pub(super) fn dict(&self, value: &Value) -> Result<Dict> {
        Ok(self.resolve(value)?.dict().cloned().unwrap_or_default())
    }

    /// Never a reference. One to no object is null.
    pub(super) fn resolve(&self, value: &Value) -> Result<Value> {
        let Value::Reference(number) = value else { return Ok(value.clone()) };
        if self.detours.get() >= MOST_DETOURS {
            return Err(damaged("its references form a ring"));
        }
        self.detours.update(|detours| detours + 1);
        let resolved = self.object(*number).and_then(|object| self.resolve(&object));
        self.detours.update(|detours| detours - 1);
        resolved
    }

    /// Runs `work`, which keeps none of the objects that it reads.
    pub(super) fn briefly<T>(&self, work: impl FnOnce() -> T) -> T {
        let spendable = || self.purse.bytes_left() + self.bundled_bytes.get();
        let before = spendable();
        let outcome = work();
        self.purse.release(before.saturating_sub(spendable()));
        outcome
    }

    fn object(&self, number: u32) -> Result<Value> {
        match self.places.get(&number) {
            None => Ok(Value::Null),
            Some(Place::At(offset)) => self.object_at(*offset),
            Some(Place::Within(bundle)) => {
                let bundle = self.bundle(*bundle)?;
                let Some(offset) = bundle.offsets.get(&number) else { return Ok(Value::Null) };
                Lexer::at(&bundle.data, *offset).value(self.purse)
            }
        }
    }

    /// `offset` is that of its `12 0 obj`.
    pub(super) fn object_at(&self, offset: usize) -> Result<Value> {
        let mut lexer = Lexer::at(self.bytes, offset);
        (lexer.paying(self.purse, Lexer::object_header)?)
            .ok_or_else(|| damaged("an object is not where its table says"))?;
        let value = lexer.value(self.purse)?;
        match value {
            Value::Dict(dict) if lexer.paying(self.purse, |lexer| lexer.passes("stream"))? => {
                let line_end = match lexer.rest {
                    [b' ', b'\r', b'\n', ..] => 3,
                    [b'\r', b'\n', ..] | [b' ', b'\r' | b'\n', ..] => 2,
                    [b'\r' | b'\n', ..] => 1,
                    _ => 0,
                };
                Ok(Value::Stream(dict, self.bytes.len() - lexer.rest.len() + line_end))
            }
            value => Ok(value),
        }
    }

    /// A stream's data as it is stored. Writers often get its length wrong.
    pub(super) fn stored(&self, dict: &Dict, start: usize) -> Result<&'a [u8]> {
        let rest = &self.bytes[start..];
        let stated = self.get(dict, "Length")?.count();
        if let Some((data, after)) = stated.and_then(|it| rest.split_at_checked(it as usize)) {
            let spaces = after.iter().take(64).take_while(|byte| is_space(**byte)).count();
            if after[spaces..].starts_with(b"endstream") {
                return Ok(data);
            }
        }
        let end = memmem::find(rest, b"endstream");
        self.purse.work(end.unwrap_or(rest.len()) / 8)?;
        let data = &rest[..end.ok_or_else(|| Error::cut_short("PDF"))?];
        let data = data.strip_suffix(b"\n").unwrap_or(data);
        Ok(data.strip_suffix(b"\r").unwrap_or(data))
    }

    /// The data of a stream that is no picture.
    pub(super) fn data(&self, dict: &Dict, start: usize) -> Result<Cow<'a, [u8]>> {
        let filters = filters::list(self, dict)?;
        match filters::undo(self.stored(dict, start)?, &filters, self.purse)? {
            (data, None) => Ok(data),
            (_, Some(_)) => Err(damaged("a stream is coded as a picture")),
        }
    }

    pub(super) fn bundle(&self, number: u32) -> Result<Rc<Bundle<'a>>> {
        if let Some(bundle) = self.bundles.borrow().get(&number) {
            return Ok(bundle.clone());
        }
        let Value::Stream(dict, start) = self.resolve(&Value::Reference(number))? else {
            return Err(damaged("an object stream is missing"));
        };
        let data = self.data(&dict, start)?;
        let count = self.get(&dict, "N")?.count().unwrap_or(0);
        let first = self.get(&dict, "First")?.count().unwrap_or(0) as usize;
        let held = data.len() as u64 + ENTRY_BYTES * (u64::from(count) + 4);
        self.purse.hold(held)?;
        self.bundled_bytes.update(|bytes| bytes + held);
        let mut lexer = Lexer::at(&data, 0);
        let entry = |_| {
            let (number, offset) = (lexer.whole_number()?, lexer.whole_number()?);
            Some((number.try_into().ok()?, first.checked_add(offset.try_into().ok()?)?))
        };
        let offsets = (0..count).map_while(entry).collect();
        let bundle = Rc::new(Bundle { data, offsets });
        self.bundles.borrow_mut().insert(number, bundle.clone());
        Ok(bundle)
    }
}
