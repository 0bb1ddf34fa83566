//! From a file's bytes to XML that is known to be SVG and of bounded size.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{UTF_16BE, UTF_16LE};
use flate2::read::GzDecoder;
use resvg::usvg::roxmltree::{Document, ParsingOptions};

use super::too_complex;
use crate::model::error::{Error, Result};

/// For the text after inflating, and again for what it expands to.
const MOST_BYTES: usize = 32 << 20;
const MOST_NODES: usize = 1_000_000;
/// The parser compares each attribute of an element with all the others.
const MOST_ATTRIBUTES: usize = 2000;
/// The most memory that parsing and surveying take for a byte of text.
pub(super) const BYTES_PER_LETTER: u64 = 32;

pub(super) fn parsing_bytes(length: usize) -> u64 {
    let length = length.min(MOST_BYTES) as u64 * BYTES_PER_LETTER;
    (2 << 20) + length.min((256 << 20) + length / 8)
}

/// How much text a drawing may gain from its entities, and again from the drawings inside it.
pub(super) fn most_added(length: usize) -> u64 {
    ((1 << 20) + 8 * length).min(MOST_BYTES) as u64
}

pub(super) fn is_gzipped(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x1f\x8b")
}

fn not_an_image() -> Error {
    Error::Unsupported("the file is not an image in a supported format".into())
}

/// The most bytes of text that a file gives. Of an SVGZ, the trailer says so, and is held to it.
pub(crate) fn most_text(bytes: &[u8]) -> usize {
    /// Deflate packs no better.
    const BEST_RATIO: usize = 1032;
    /// For a file with padding where its trailer should be.
    const USUAL_RATIO: usize = 8;
    let (true, Some(trailer)) = (is_gzipped(bytes), bytes.last_chunk()) else { return bytes.len() };
    let [usual, best] = [USUAL_RATIO, BEST_RATIO].map(|ratio| bytes.len().saturating_mul(ratio));
    (u32::from_le_bytes(*trailer) as usize).clamp(usual, best).min(MOST_BYTES)
}

pub(crate) fn inflate(bytes: &[u8]) -> Result<Vec<u8>> {
    let (mut inflated, most) = (Vec::new(), most_text(bytes));
    let outcome = GzDecoder::new(bytes).take(most as u64 + 1).read_to_end(&mut inflated);
    if !starts_as_svg(&decode_text(&inflated[..inflated.len().min(1 << 20)])) {
        return Err(not_an_image());
    }
    if inflated.len() > MOST_BYTES {
        return Err(Error::OverLimit(format!(
            "the SVGZ passes the limit of {} MiB inflated",
            MOST_BYTES >> 20
        )));
    }
    if inflated.len() > most {
        return Err(Error::damaged("SVGZ", "it is longer than its trailer says"));
    }
    outcome.map(|_| inflated).map_err(|error| Error::damaged("SVGZ", error))
}

/// The text of an SVG or SVGZ file. Any other file is refused.
pub(super) fn read(bytes: &[u8]) -> Result<Cow<'_, str>> {
    if is_gzipped(bytes) {
        return Ok(decode_text(&inflate(bytes)?).into_owned().into());
    }
    if !starts_as_svg(&decode_text(&bytes[..bytes.len().min(1 << 20)])) {
        return Err(not_an_image());
    }
    Ok(decode_text(bytes))
}

/// UTF-16 by its byte-order mark, else UTF-8, else Latin-1.
fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    match bytes {
        [0xff, 0xfe, rest @ ..] => UTF_16LE.decode_without_bom_handling(&rest[..rest.len() & !1]).0,
        [0xfe, 0xff, rest @ ..] => UTF_16BE.decode_without_bom_handling(&rest[..rest.len() & !1]).0,
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => match std::str::from_utf8(rest) {
            Ok(text) => text.into(),
            Err(_) => rest.iter().copied().map(char::from).collect(),
        },
    }
}

/// Whether the first element is `svg`, with or without a prefix.
fn starts_as_svg(text: &str) -> bool {
    let mut rest = text;
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_ascii_whitespace());
        let end = match rest.as_bytes() {
            [b'<', b'?', ..] => "?>",
            [b'<', b'!', b'-', b'-', ..] => "-->",
            // A document type may open a list of declarations, which a bracket closes.
            [b'<', b'!', b'D', ..]
                if rest.split('>').next().is_some_and(|tag| tag.contains('[')) =>
            {
                "["
            }
            [b'<', b'!', b'E', b'N', ..] => {
                match rest.find(['"', '\'']).map(|at| rest.split_at(at + 1)) {
                    // An entity's value may hold markup.
                    Some((opening, value)) => {
                        rest = value
                            .split_once(&opening[opening.len() - 1..])
                            .map_or("", |(_, after)| after);
                        ">"
                    }
                    None => return false,
                }
            }
            [b'<', b'!', ..] | [b']', ..] => ">",
            [b'<', ..] => {
                let name = rest[1..]
                    .split(|c: char| c.is_ascii_whitespace() || c == '>' || c == '/')
                    .next();
                return name.and_then(|name| name.rsplit(':').next()) == Some("svg");
            }
            _ => return false,
        };
        let Some((_, after)) = rest.split_once(end) else { return false };
        rest = after;
    }
}

pub(super) fn parse(text: &str) -> Result<Document<'_>> {
    if text.len() > MOST_BYTES || expansion_bound(text) > most_added(text.len()) {
        return Err(too_complex("its text is too long"));
    }
    let mut long_tags = text.split('<').filter(|tag| tag.len() > 4 * MOST_ATTRIBUTES);
    if long_tags.any(|tag| attributes_in(tag) > MOST_ATTRIBUTES) {
        return Err(too_complex("an element has too many attributes"));
    }
    let nodes_limit = (20_000 + text.len() / 8).min(MOST_NODES) as u32;
    let options = ParsingOptions { allow_dtd: true, nodes_limit, ..ParsingOptions::default() };
    Document::parse_with_options(text.trim_start(), options).map_err(|error| match error {
        resvg::usvg::roxmltree::Error::NodesLimitReached => too_complex("it has too many elements"),
        other => Error::damaged("SVG", other),
    })
}

/// `tag` starts after a `<`, and may go on past its `>`.
fn attributes_in(mut tag: &str) -> usize {
    let values = std::iter::from_fn(|| {
        let start = tag.find(['"', '\'', '>']).filter(|at| !tag[*at..].starts_with('>'))?;
        let quote = char::from(tag.as_bytes()[start]);
        tag = tag[start + 1..].split_once(quote)?.1;
        Some(())
    });
    values.count()
}

/// The most that entity references can add. The parser bounds their nesting but not their number.
pub(super) fn expansion_bound(text: &str) -> u64 {
    /// The references that the parser follows from one in the document.
    const NESTED_REFERENCES: u64 = 256;
    let longest =
        text.match_indices("<!ENTITY").take(10_000).enumerate().map(|(index, (start, _))| {
            let mut parts = text[start..].splitn(2, ['"', '\'']);
            let (before, after) =
                (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
            let quote = text[start + before.len()..].chars().next().unwrap_or('"');
            let value = after.split(quote).next().unwrap_or_default();
            // Stops the scan at once where declarations overlap or never end.
            let suspect = index == 9_999 || before.len() > 1024 || value.contains("<!ENTITY");
            (!suspect).then_some((value.len() as u64, value.contains('&')))
        });
    let Some(values) = longest.collect::<Option<Vec<_>>>() else { return u64::MAX };
    let Some(longest) = values.iter().map(|(length, _)| *length).max() else { return 0 };
    let nesting = if values.iter().any(|(_, refers)| *refers) { NESTED_REFERENCES } else { 1 };
    let references = text.split('&').skip(1).filter(|name| !name.starts_with('#')).count();
    references as u64 * longest * nesting
}
