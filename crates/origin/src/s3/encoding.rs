//! Objects that were stored with a `Content-Encoding`, which a browser would undo.

use std::io;

use async_compression::tokio::bufread::{BrotliDecoder, GzipDecoder};
use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use tokio_util::io::{ReaderStream, StreamReader};

use crate::error::Error;

const CHUNK_BYTES: usize = 64 << 10;

pub(super) type Chunks = BoxStream<'static, Result<Bytes, Error>>;

/// The object's own bytes, and whether they are other than those stored.
pub(super) async fn decoded(mut stored: Chunks, encoding: &str) -> Result<(Chunks, bool), Error> {
    let lists = |wanted| encoding.split(',').any(|name| name.trim().eq_ignore_ascii_case(wanted));
    let first = stored.try_next().await?;
    // Upload tools label whole folders, whatever is in them.
    let is_gzip = lists("gzip") && first.as_ref().is_some_and(|bytes| bytes.starts_with(b"\x1f"));
    let stored = futures::stream::iter(first.map(Ok)).chain(stored);
    if !is_gzip && !lists("br") {
        return Ok((stored.boxed(), false));
    }
    let reader = StreamReader::new(stored.map_err(io::Error::other));
    let chunks = match is_gzip {
        true => ReaderStream::with_capacity(GzipDecoder::new(reader), CHUNK_BYTES).boxed(),
        false => ReaderStream::with_capacity(BrotliDecoder::new(reader), CHUNK_BYTES).boxed(),
    };
    let damaged = |error| Error::failed("its answer was cut short or damaged", &error);
    Ok((chunks.map_err(damaged).boxed(), true))
}
