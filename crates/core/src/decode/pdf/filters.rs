//! Undoing the codings of a stream, each only once it is known to fit in memory.

use std::borrow::Cow;
use std::io::{self, Read, Write};

use flate2::Compression;
use flate2::bufread::{DeflateDecoder, ZlibDecoder};
use flate2::write::ZlibEncoder;
use hayro::hayro_syntax::object::{FromBytes, Stream};

use super::damaged;
use super::document::Document;
use super::purse::{Purse, too_costly};
use super::value::{Dict, Value};
use crate::model::error::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Coding {
    Hex,
    Base85,
    RunLength,
    Lzw,
    Flate,
    Fax,
    Jbig2,
    Jpeg,
    Jpeg2000,
}

const NAMES: [(Coding, &str, &str); 9] = [
    (Coding::Hex, "ASCIIHexDecode", "AHx"),
    (Coding::Base85, "ASCII85Decode", "A85"),
    (Coding::RunLength, "RunLengthDecode", "RL"),
    (Coding::Lzw, "LZWDecode", "LZW"),
    (Coding::Flate, "FlateDecode", "Fl"),
    (Coding::Fax, "CCITTFaxDecode", "CCF"),
    (Coding::Jbig2, "JBIG2Decode", "JBIG2Decode"),
    (Coding::Jpeg, "DCTDecode", "DCT"),
    (Coding::Jpeg2000, "JPXDecode", "JPXDecode"),
];
const MOST_FILTERS: usize = 4;
const MOST_COLUMNS: u32 = 1 << 16;

impl Coding {
    pub(super) fn name(self) -> Value {
        Value::name(NAMES[self as usize].1)
    }

    pub(super) fn is_for_pictures(self) -> bool {
        matches!(self, Self::Fax | Self::Jbig2 | Self::Jpeg | Self::Jpeg2000)
    }
}

#[derive(Clone)]
pub(super) struct Filter {
    pub(super) coding: Coding,
    /// Only numbers and flags.
    pub(super) parameters: Dict,
    /// The stream that JBIG2 pictures share.
    pub(super) globals: Value,
}

/// The value of a key that has a short form.
pub(super) fn either(document: &Document<'_>, dict: &Dict, keys: [&str; 2]) -> Result<Value> {
    document.get(dict, keys[usize::from(!dict.has(keys[0]))])
}

pub(super) fn list(document: &Document<'_>, dict: &Dict) -> Result<Vec<Filter>> {
    let names = either(document, dict, ["Filter", "F"])?;
    let parameters = either(document, dict, ["DecodeParms", "DP"])?;
    if names.items().len() > MOST_FILTERS {
        return Err(damaged("a stream has too many codings"));
    }
    let filter = |(index, name)| {
        let name = document.resolve(name)?;
        let known = NAMES.iter().find(|(_, long, short)| name.is(long) || name.is(short));
        let (coding, ..) = *known.ok_or_else(|| damaged("a stream has an unknown coding"))?;
        let given = document.dict(parameters.items().get(index).unwrap_or(&Value::Null))?;
        let plain = |(key, value)| match document.resolve(&value)? {
            value @ (Value::Number(_) | Value::Bool(_)) => Ok((key, value)),
            _ => Ok((key, Value::Null)),
        };
        let parameters = given.entries().map(plain).collect::<Result<Dict>>()?;
        let bounds = [("Columns", MOST_COLUMNS), ("Colors", 32), ("BitsPerComponent", 16)];
        let is_within = |(key, most): (&str, u32)| {
            parameters.get(key).number().is_none_or(|it| (1.0..=most.into()).contains(&it))
        };
        if !bounds.into_iter().all(is_within) {
            return Err(damaged("a stream's coding has a wrong parameter"));
        }
        Ok(Filter { coding, parameters, globals: given.get("JBIG2Globals") })
    };
    names.items().iter().enumerate().map(filter).collect()
}

/// Stops at the first coding that is for pictures, and gives it.
pub(super) fn undo<'a>(
    stored: &'a [u8],
    filters: &[Filter],
    purse: &Purse,
) -> Result<(Cow<'a, [u8]>, Option<Filter>)> {
    let mut data = Cow::Borrowed(stored);
    for filter in filters {
        // The input, a buffer that doubles, and a copy of that.
        let most = purse.bytes_left() / 4;
        purse.work(data.len())?;
        let bound = match filter.coding {
            Coding::Hex | Coding::Flate => 0,
            Coding::Base85 => data.len() + 4 * memchr::memchr_iter(b'z', &data).count(),
            Coding::RunLength => run_length_size(&data),
            Coding::Lzw => lzw_size(&data, filter.parameters.get("EarlyChange").count() != Some(0)),
            _ => return Ok((data, Some(filter.clone()))),
        };
        if bound as u64 > most {
            return Err(too_costly());
        }
        data = Cow::Owned(match filter.coding {
            Coding::Flate if filter.parameters.has("Predictor") => {
                // The renderer undoes a predictor only behind its compression.
                let mut plain = ZlibEncoder::new(Vec::new(), Compression::none());
                plain.write_all(&inflate(&data, most, purse)?).map_err(damaged)?;
                delegate(plain.finish().map_err(damaged)?, filter)?
            }
            Coding::Flate => inflate(&data, most, purse)?,
            // The renderer insists on the mark of the end.
            Coding::RunLength => delegate([&data[..], &[128]].concat(), filter)?,
            _ => delegate(data.into_owned(), filter)?,
        });
        purse.work(data.len() / 4)?;
    }
    Ok((data, None))
}

/// As in viewers, the header, the checksum and the mark of the last block may be missing.
fn inflate(data: &[u8], most: u64, purse: &Purse) -> Result<Vec<u8>> {
    let body = match data {
        [first, second, body @ ..]
            if first & 15 == 8 && u16::from_be_bytes([*first, *second]) % 31 == 0 =>
        {
            body
        }
        _ => data,
    };
    let mut inflated = Vec::new();
    let outcome = DeflateDecoder::new(body).take(most + 1).read_to_end(&mut inflated);
    purse.work(inflated.len() / 4)?;
    inflated.shrink_to_fit();
    match outcome {
        _ if inflated.len() as u64 > most => Err(too_costly()),
        Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(undecodable()),
        _ => Ok(inflated),
    }
}

/// The size of flawless zlib data, if that is at most `most`.
pub(super) fn inflated_size(data: &[u8], most: u64) -> Option<u64> {
    let size = io::copy(&mut ZlibDecoder::new(data).take(most + 1), &mut io::sink());
    size.ok().filter(|size| *size <= most)
}

fn undecodable() -> Error {
    damaged("a stream cannot be decoded")
}

/// Has the renderer undo one coding.
fn delegate(mut data: Vec<u8>, filter: &Filter) -> Result<Vec<u8>> {
    let dict = Dict::default().with([
        ("Length", Value::Number(data.len() as f64)),
        ("Filter", filter.coding.name()),
        ("DecodeParms", Value::Dict(filter.parameters.clone())),
    ]);
    let mut head = Vec::new();
    Value::Dict(dict).write(&mut head);
    head.extend(b"stream\n");
    data.reserve_exact(head.len() + 16);
    data.splice(..0, head);
    data.extend(b"\nendstream");
    let decoded = Stream::from_bytes(&data).and_then(|stream| stream.decoded_data().ok());
    decoded.map(Cow::into_owned).ok_or_else(undecodable)
}

fn run_length_size(mut rest: &[u8]) -> usize {
    let mut size = 0;
    while let [code, after @ ..] = rest {
        let code = usize::from(*code);
        let (made, taken) = if code < 128 { (code + 1, code + 1) } else { (257 - code, 1) };
        (size, rest) = (size + made, after.get(taken..).unwrap_or_default());
    }
    size
}

/// Follows only the lengths of the table's entries.
fn lzw_size(data: &[u8], changes_early: bool) -> usize {
    const CLEAR: usize = 256;
    const END: usize = 257;
    let (mut lengths, mut previous, mut size) = (vec![1; END + 1], None, 0);
    let (mut bytes, mut bits, mut held) = (data.iter(), 0usize, 0);
    loop {
        let width = ((lengths.len() + usize::from(changes_early)).ilog2() + 1).min(12);
        while held < width {
            let Some(byte) = bytes.next() else { return size };
            (bits, held) = (bits << 8 | usize::from(*byte), held + 8);
        }
        held -= width;
        match bits >> held & ((1 << width) - 1) {
            CLEAR => {
                lengths.truncate(END + 1);
                previous = None;
            }
            END => return size,
            code => {
                lengths.extend(previous.filter(|_| lengths.len() < 4096).map(|length| length + 1));
                let Some(&length) = lengths.get(code) else { return size };
                (size, previous) = (size + length, Some(length));
            }
        }
    }
}
