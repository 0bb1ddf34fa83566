//! A source's headers in a few bytes, for a cache that outlives the process.

use bytes::{Buf, BufMut};

use crate::model::drawing::Drawing;
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::orientation::Orientation;
use crate::model::source::Source;

/// Raise this when a field changes, or when the same file is to get another header.
const VERSION: u64 = 6;

/// What stands before each page: its header follows, or why it is refused.
const READABLE: u8 = 0;
const UNSUPPORTED: u8 = 1;
const OVER_LIMIT: u8 = 2;
const DAMAGED: u8 = 3;

impl Source {
    /// What [`Source::from_summary`] needs to plan for this source without its bytes.
    pub fn summary(&self) -> Vec<u8> {
        let mut summary = Vec::new();
        summary.put_u64_le(VERSION);
        summary.put_u64_le(self.byte_len() as u64);
        summary.put_u32_le(self.page_count());
        put_text(&mut summary, self.header.kind.name());
        for page in [Ok(self.header)].iter().chain(&self.later_pages) {
            summary.put_u8(match page {
                Ok(_) => READABLE,
                Err(Error::Unsupported(_)) => UNSUPPORTED,
                Err(Error::OverLimit(_)) => OVER_LIMIT,
                Err(_) => DAMAGED,
            });
            match page {
                Ok(header) => put_header(&mut summary, header),
                Err(error) => put_text(&mut summary, &error.to_string()),
            }
        }
        summary
    }

    /// `limits` must be those that the source was probed under. `None` for the summary of a release
    /// that reads files differently.
    pub fn from_summary(mut summary: &[u8], limits: &Limits) -> Option<Self> {
        let rest = &mut summary;
        rest.try_get_u64_le().ok().filter(|version| *version == VERSION)?;
        let (byte_len, count) = (rest.try_get_u64_le().ok()?, rest.try_get_u32_le().ok()?);
        let name = take_text(rest)?;
        let kind = *Kind::ALL.iter().find(|kind| kind.name() == name)?;
        let first = take_page(rest, kind)?.ok()?;
        let later_pages = (1..count).map(|_| take_page(rest, kind)).collect::<Option<_>>()?;
        (rest.is_empty() && (kind != Kind::Pdf || limits.pdf))
            .then(|| Self::new(first, *limits, byte_len as usize).with_later_pages(later_pages))
    }
}

fn put_text(summary: &mut Vec<u8>, text: &str) {
    summary.put_u32_le(text.len() as u32);
    summary.put_slice(text.as_bytes());
}

fn take_text(rest: &mut &[u8]) -> Option<String> {
    let length = rest.try_get_u32_le().ok()? as usize;
    String::from_utf8(rest.split_off(..length)?.to_vec()).ok()
}

fn put_header(summary: &mut Vec<u8>, header: &Header) {
    let Header {
        kind: _,
        size,
        coded_size: coded,
        grain,
        orientation: Orientation { transpose, mirror_x, mirror_y },
        alpha,
        frames,
        plays,
        fit_to_serve,
        gzipped,
        open_ended,
        multi_scan,
        chroma_step,
        decoder_bytes,
        drawing: Drawing { weight, letters, effects, layers, pixels },
        page_locator,
    } = *header;
    let short =
        [size.width, size.height, coded.width, coded.height, grain, frames, plays, chroma_step];
    let long = [decoder_bytes, page_locator, weight, letters, effects, layers, pixels];
    let flags =
        [transpose, mirror_x, mirror_y, alpha, fit_to_serve, gzipped, open_ended, multi_scan];
    summary.put_slice(short.map(u32::to_le_bytes).as_flattened());
    summary.put_slice(long.map(u64::to_le_bytes).as_flattened());
    summary.put_slice(&flags.map(u8::from));
}

fn take_page(rest: &mut &[u8], kind: Kind) -> Option<Result<Header>> {
    let refusal = match rest.try_get_u8().ok()? {
        READABLE => return take_header(rest, kind).map(Ok),
        UNSUPPORTED => Error::Unsupported,
        OVER_LIMIT => Error::OverLimit,
        DAMAGED => Error::Damaged,
        _ => return None,
    };
    Some(Err(refusal(take_text(rest)?)))
}

fn take_header(rest: &mut &[u8], kind: Kind) -> Option<Header> {
    let [width, height, coded_width, coded_height, grain, frames, plays, chroma_step] =
        take_fields(rest)?.map(u32::from_le_bytes);
    let [decoder_bytes, page_locator, weight, letters, effects, layers, pixels] =
        take_fields(rest)?.map(u64::from_le_bytes);
    let [transpose, mirror_x, mirror_y, alpha, fit_to_serve, gzipped, open_ended, multi_scan] =
        take_fields(rest)?.map(|[flag]| flag != 0);
    (![width, height, grain, frames].contains(&0)).then_some(Header {
        kind,
        size: Size::new(width, height),
        coded_size: Size::new(coded_width, coded_height),
        grain,
        orientation: Orientation { transpose, mirror_x, mirror_y },
        alpha,
        frames,
        plays,
        fit_to_serve,
        gzipped,
        open_ended,
        multi_scan,
        chroma_step,
        decoder_bytes,
        drawing: Drawing { weight, letters, effects, layers, pixels },
        page_locator,
    })
}

fn take_fields<const WIDTH: usize, const N: usize>(rest: &mut &[u8]) -> Option<[[u8; WIDTH]; N]> {
    rest.split_off(..WIDTH * N)?.as_chunks().0.try_into().ok()
}
