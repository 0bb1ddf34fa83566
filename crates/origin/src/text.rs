//! Text as editors and shells save it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadText {
    #[error("line {line} is not UTF-8 (a legacy code page?); save the text as UTF-8")]
    NotUtf8 { line: usize },
    #[error("the text is broken UTF-16; save it as UTF-8")]
    BrokenUtf16,
    #[error("the text is UTF-32; save it as UTF-8")]
    Utf32,
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. TOML and JSON start with an ASCII
/// character and hold no NUL, so a NUL in the first two bytes is a sure sign of UTF-16.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, BadText> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err(BadText::Utf32),
        [0xFF, 0xFE, rest @ ..] | rest @ [1..=0x7F, 0, ..] => utf16(rest, UTF_16LE),
        [0xFE, 0xFF, rest @ ..] | rest @ [0, 1..=0x7F, ..] => utf16(rest, UTF_16BE),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => {
            std::str::from_utf8(rest).map(Cow::Borrowed).map_err(|error| BadText::NotUtf8 {
                line: rest[..error.valid_up_to()].split(|&byte| byte == b'\n').count(),
            })
        }
    }
}

fn utf16<'a>(bytes: &'a [u8], order: &'static Encoding) -> Result<Cow<'a, str>, BadText> {
    order.decode_without_bom_handling_and_without_replacement(bytes).ok_or(BadText::BrokenUtf16)
}
