//! A PDF's objects, and writing them in a form that can be read in only one way.

use std::io::Write;
use std::rc::Rc;

pub(super) type Name = Rc<[u8]>;

#[derive(Clone, Default)]
pub(super) enum Value {
    #[default]
    Null,
    Bool(bool),
    Number(f64),
    Name(Name),
    Text(Rc<[u8]>),
    List(Rc<[Value]>),
    Dict(Dict),
    Reference(u32),
    /// With where its data starts in the file.
    Stream(Dict, usize),
}

impl Value {
    /// About the most memory that one takes, its text apart.
    pub(super) const BYTES: u64 = 96;

    pub(super) fn name(name: &str) -> Self {
        Self::Name(name.as_bytes().into())
    }

    pub(super) fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub(super) fn is(&self, name: &str) -> bool {
        self.as_name() == Some(name.as_bytes())
    }

    pub(super) fn as_name(&self) -> Option<&[u8]> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }

    pub(super) fn number(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }

    /// A number that is not negative, without its fraction.
    pub(super) fn count(&self) -> Option<u32> {
        self.number().filter(|number| *number >= 0.0).map(|number| number as u32)
    }

    /// Of a dictionary or a stream.
    pub(super) fn dict(&self) -> Option<&Dict> {
        if let Self::Dict(dict) | Self::Stream(dict, _) = self { Some(dict) } else { None }
    }

    /// A list's items. Anything else but null stands for a list of itself.
    pub(super) fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            Self::Null => &[],
            other => std::slice::from_ref(other),
        }
    }

    /// A stream is written without its data.
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Null => out.extend(b"null "),
            Self::Bool(value) => put(out, format_args!("{value} ")),
            Self::Number(number) => put(out, format_args!("{number} ")),
            Self::Name(name) => write_name(name, out),
            Self::Text(text) => {
                out.push(b'<');
                write_hex(text, out);
                out.extend(b"> ");
            }
            Self::List(items) => {
                out.push(b'[');
                items.iter().for_each(|item| item.write(out));
                out.push(b']');
            }
            Self::Dict(dict) | Self::Stream(dict, _) => {
                out.extend(b"<<");
                dict.write_entries(out);
                out.extend(b">> ");
            }
            Self::Reference(number) => put(out, format_args!("{number} 0 R ")),
        }
    }
}

pub(super) fn put(out: &mut Vec<u8>, text: std::fmt::Arguments<'_>) {
    out.write_fmt(text).expect("a vector takes any bytes");
}

/// In lower case, so that it never spells an operator.
pub(super) fn write_hex(bytes: &[u8], out: &mut Vec<u8>) {
    let digit = |value: u8| b"0123456789abcdef"[usize::from(value)];
    out.extend(bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
}

/// `I` is escaped, so that no name holds the `BI` or `EI` of an inline picture.
pub(super) fn write_name(name: &[u8], out: &mut Vec<u8>) {
    out.push(b'/');
    for &byte in name {
        if byte.is_ascii_alphanumeric() && byte != b'I' {
            out.push(byte);
        } else {
            out.push(b'#');
            write_hex(&[byte], out);
        }
    }
    out.push(b' ');
}

/// Sorted by key, and without nulls.
#[derive(Clone, Default)]
pub(super) struct Dict(Rc<Vec<(Name, Value)>>);

impl Dict {
    pub(super) fn get(&self, key: &str) -> Value {
        let found = self.0.binary_search_by(|(name, _)| name[..].cmp(key.as_bytes()));
        found.map_or(Value::Null, |index| self.0[index].1.clone())
    }

    pub(super) fn has(&self, key: &str) -> bool {
        !self.get(key).is_null()
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (Name, Value)> {
        self.0.iter().cloned()
    }

    /// Null removes a key.
    pub(super) fn with<const N: usize>(&self, changes: [(&str, Value); N]) -> Self {
        self.entries().chain(changes.map(|(key, value)| (key.as_bytes().into(), value))).collect()
    }

    pub(super) fn only(&self, keys: &[&str]) -> Self {
        keys.iter().map(|key| (key.as_bytes().into(), self.get(key))).collect()
    }

    pub(super) fn write_entries(&self, out: &mut Vec<u8>) {
        for (key, value) in self.0.iter() {
            write_name(key, out);
            value.write(out);
        }
    }
}

/// Of entries with one key, the last counts.
impl FromIterator<(Name, Value)> for Dict {
    fn from_iter<I: IntoIterator<Item = (Name, Value)>>(entries: I) -> Self {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.reverse();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|later, first| later.0 == first.0);
        entries.retain(|(_, value)| !value.is_null());
        Self(entries.into())
    }
}
