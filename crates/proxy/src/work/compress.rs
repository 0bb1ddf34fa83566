//! Content codings for answers that are text.

use std::io::{self, Write};
use std::time::Duration;

use bytes::Bytes;

use super::lanes::Estimate;
use crate::url::accept::Coding;

const BROTLI_WINDOW_BITS: u32 = 20;
/// The higher levels take many times as long for a few percent.
const BROTLI_LEVEL: u32 = 7;

pub(super) fn estimate(length: usize) -> Estimate {
    Estimate { time: Duration::from_nanos(length as u64 * 60), memory: length as u64 + (12 << 20) }
}

pub(super) fn compress(text: &[u8], coding: Coding) -> io::Result<Bytes> {
    let packed = match coding {
        Coding::Brotli => {
            let mut writer = brotli::CompressorWriter::new(
                Vec::new(),
                1 << 16,
                BROTLI_LEVEL,
                BROTLI_WINDOW_BITS,
            );
            writer.write_all(text)?;
            writer.into_inner()
        }
        Coding::Gzip => {
            let mut writer =
                flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
            writer.write_all(text)?;
            writer.finish()?
        }
    };
    Ok(packed.into_boxed_slice().into())
}
