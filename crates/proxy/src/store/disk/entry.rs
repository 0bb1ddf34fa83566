//! An entry's name and its file.
//!
//! | bytes | |
//! |---|---|
//! | 8 | `FOCALIS1` |
//! | 4, 8 | the lengths of the head and the body, little-endian |
//! | 32 | BLAKE3 of the whole key, the lengths, the head and the body |
//! | | the head, then the body |

use std::fs::File;
use std::io::{self, Read, Write};

use bytes::Bytes;

use crate::observe::metrics::Cached;

const MAGIC: &[u8; 8] = b"FOCALIS1";
const HEADER_BYTES: usize = 8 + 12 + 32;

/// What the catalogue knows an entry by: half of its key's digest.
pub(super) type Id = [u8; 16];

#[derive(Clone, Copy)]
pub(in crate::store) struct Key {
    pub(super) kind: Cached,
    digest: [u8; 32],
}

impl Key {
    pub(in crate::store) fn new(kind: Cached, digest: [u8; 32]) -> Self {
        Self { kind, digest }
    }

    pub(super) fn id(&self) -> Id {
        std::array::from_fn(|index| self.digest[index])
    }
}

/// The name ends in a check on itself. So a file that somebody else put here is never taken for
/// ours, and one of ours is recognised however torn it is.
pub(super) fn file_name(id: &Id) -> String {
    format!("{}-{}", hex::encode(id), &blake3::hash(id).to_hex()[..8])
}

pub(super) fn id_of(name: &str) -> Option<Id> {
    let id = hex::decode(name.get(..32)?).ok()?.try_into().ok()?;
    (file_name(&id) == name).then_some(id)
}

#[derive(Clone)]
pub(in crate::store) struct Entry {
    pub(in crate::store) head: Bytes,
    pub(in crate::store) body: Bytes,
}

impl Entry {
    pub(super) fn file_length(&self) -> u64 {
        (HEADER_BYTES + self.head.len() + self.body.len()) as u64
    }

    fn header(&self, key: &Key) -> Vec<u8> {
        let (head, body) = (self.head.len() as u32, self.body.len() as u64);
        let lengths = [&head.to_le_bytes()[..], &body.to_le_bytes()].concat();
        let mut hasher = blake3::Hasher::new();
        for part in [&key.digest[..], &lengths, &self.head, &self.body] {
            hasher.update(part);
        }
        [&MAGIC[..], &lengths, hasher.finalize().as_bytes()].concat()
    }

    pub(super) fn write_to(&self, key: &Key, file: &mut File) -> io::Result<()> {
        file.write_all(&[&self.header(key)[..], &self.head].concat())?;
        file.write_all(&self.body)
    }

    /// Fails with `InvalidData` or `UnexpectedEof` unless the file is what was written for this key.
    pub(super) fn read_from(key: &Key, file: &mut File) -> io::Result<Self> {
        let damaged = || io::Error::new(io::ErrorKind::InvalidData, "an entry is damaged");
        let mut header = [0; HEADER_BYTES];
        file.read_exact(&mut header)?;
        let head_length = u32::from_le_bytes(std::array::from_fn(|index| header[8 + index])).into();
        let body_length = u64::from_le_bytes(std::array::from_fn(|index| header[12 + index]));
        // Checked first, so that a damaged length asks for no memory.
        let stated = body_length.checked_add(head_length + HEADER_BYTES as u64);
        if !header.starts_with(MAGIC) || stated != Some(file.metadata()?.len()) {
            return Err(damaged());
        }
        let mut read = |length: u64| {
            let mut bytes = Vec::with_capacity(length as usize);
            Read::take(&mut *file, length).read_to_end(&mut bytes).map(|_| Bytes::from(bytes))
        };
        let entry = Self { head: read(head_length)?, body: read(body_length)? };
        if entry.header(key) == header { Ok(entry) } else { Err(damaged()) }
    }
}
