//! Writing a PDF, an object at a time.

use super::purse::Purse;
use super::value::{Dict, Value, put};
use crate::model::error::Result;

pub(super) struct Writer<'a> {
    file: Vec<u8>,
    /// Of each object, from number 1.
    offsets: Vec<usize>,
    purse: &'a Purse,
}

impl<'a> Writer<'a> {
    pub(super) fn new(purse: &'a Purse) -> Self {
        Self { file: b"%PDF-1.7\n".into(), offsets: Vec::new(), purse }
    }

    /// The number of an object that must be written before the end.
    pub(super) fn promise(&mut self) -> u32 {
        self.offsets.push(0);
        self.offsets.len() as u32
    }

    pub(super) fn write(&mut self, number: u32, value: &Value, data: Option<&[u8]>) -> Result<()> {
        // The file is in a buffer that doubles.
        self.purse.hold(2 * data.map_or(0, <[u8]>::len) as u64 + Value::BYTES)?;
        let start = self.file.len();
        self.offsets[number as usize - 1] = start;
        put(&mut self.file, format_args!("{number} 0 obj\n"));
        value.write(&mut self.file);
        self.purse.hold(2 * (self.file.len() - start) as u64)?;
        for part in data.into_iter().flat_map(|data| [b"stream\n", data, b"\nendstream"]) {
            self.file.extend_from_slice(part);
        }
        self.file.extend(b"\nendobj\n");
        Ok(())
    }

    /// Gives a reference to it.
    pub(super) fn add(&mut self, value: &Value) -> Result<Value> {
        let number = self.promise();
        self.write(number, value, None).map(|()| Value::Reference(number))
    }

    pub(super) fn add_stream(&mut self, dict: &Dict, data: &[u8]) -> Result<Value> {
        let dict = Value::Dict(dict.with([("Length", Value::Number(data.len() as f64))]));
        let number = self.promise();
        self.write(number, &dict, Some(data)).map(|()| Value::Reference(number))
    }

    pub(super) fn finish(mut self, catalogue: Dict) -> Result<Vec<u8>> {
        let root = self.add(&Value::Dict(catalogue))?;
        let Self { mut file, offsets, .. } = self;
        let (table, count) = (file.len(), offsets.len() + 1);
        put(&mut file, format_args!("xref\n0 {count}\n0000000000 65535 f \n"));
        for offset in offsets {
            put(&mut file, format_args!("{offset:010} 00000 n \n"));
        }
        put(&mut file, format_args!("trailer\n<</Size {count}/Root "));
        root.write(&mut file);
        put(&mut file, format_args!(">>\nstartxref\n{table}\n%%EOF\n"));
        Ok(file)
    }
}
