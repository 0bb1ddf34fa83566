//! A page's commands, written again in plain tokens and with checkpoints.
//!
//! The renderer has no way to be stopped, but it reports each font that it cannot load. So the
//! commands ask for such a font now and then, and the report is where a drawing is counted and ended.

use memchr::memmem;

use super::damaged;
use super::document::Document;
use super::filters::Coding;
use super::pictures::{Checked, Picture};
use super::programs::MOST_DASHES;
use super::purse::too_complex;
use super::syntax::{Lexer, Token, is_space};
use super::value::{Name, Value, put, write_hex, write_name};
use crate::model::error::{Error, Result};

pub(super) const CHECKPOINT_FONT: &str = "focalisCheckpoint";
/// A checkpoint itself takes about as long as this many plain operators.
const OPERATORS_TO_A_CHECKPOINT: usize = 256;
const BYTES_TO_AN_OPERATOR: usize = 64;
/// What one counts for that draws a form, a picture or a shading.
const OPERATORS_TO_AN_OBJECT: usize = 16;
/// Twice the longest string that the standard allows. Each letter is held with its whole state.
const LONGEST_OPERANDS: usize = 1 << 17;
/// Each saved state may have a copy of the dashes.
const MOST_SAVED_STATES: u32 = 1024;
/// Of a path, in the copies that are made of it before it is painted.
const SEGMENT_BYTES: u64 = 256;

/// `note_name` is given each name that may be that of a resource.
pub(super) fn rewrite(
    document: &Document<'_>,
    commands: &[u8],
    note_name: &mut dyn FnMut(Name) -> Result<()>,
) -> Result<Vec<u8>> {
    let (purse, mut lexer, mut out) = (document.purse, Lexer::at(commands, 0), Vec::new());
    purse.work(commands.len())?;
    let (mut operators, mut segments, mut operands_start, mut has_forms) = (0, 0, 0, false);
    let (mut brackets, mut saved_states) = (0u32, 0u32);
    while let Some(token) = lexer.token() {
        let mut operator = None;
        match token {
            // The renderer would take it, and a checkpoint after it, for part of the operand.
            Token::Word(word) if brackets > 0 && is_operator(word) => {}
            Token::Word(b"BI") => {
                inline_picture(document, &mut lexer, &mut out)?;
                (operator, operands_start) = (Some(&b"BI"[..]), out.len());
            }
            // No other operator or number has these, and they could spell `BI` or `EI`.
            Token::Word(word) if word.iter().any(|byte| matches!(byte, b'I' | b'#')) => {
                out.extend(b"X ");
            }
            Token::Word(word) => {
                out.extend_from_slice(word);
                out.push(b' ');
                operator = Some(word).filter(|word| is_operator(word));
            }
            Token::Name(name) => {
                write_name(&name, &mut out);
                note_name(name.into())?;
            }
            Token::Text(text) if text.len() > LONGEST_OPERANDS => return Err(too_long()),
            Token::Text(text) => Value::Text(text.into()).write(&mut out),
            Token::Mark(mark @ (b"[" | b"]" | b"<<" | b">>")) => {
                brackets =
                    brackets.saturating_add_signed(if b"[<".contains(&mark[0]) { 1 } else { -1 });
                out.extend([mark, b" "].concat());
            }
            Token::Mark(_) => {}
        }
        if out.len() - operands_start > LONGEST_OPERANDS {
            return Err(too_long());
        }
        let Some(operator) = operator else { continue };
        match operator {
            b"q" if saved_states == MOST_SAVED_STATES => {
                return Err(too_complex("it saves too many states"));
            }
            b"q" => saved_states += 1,
            b"Q" => saved_states = saved_states.saturating_sub(1),
            b"d" if out[operands_start..].split(|byte| *byte == b' ').count() > MOST_DASHES => {
                return Err(too_long());
            }
            _ => {}
        }
        segments = match operator {
            b"m" | b"l" | b"c" | b"v" | b"y" | b"h" => segments + 1,
            b"re" => segments + 5,
            b"n" | b"f" | b"F" | b"f*" | b"S" | b"s" | b"B" | b"B*" | b"b" | b"b*" => 0,
            _ => segments,
        };
        let is_object = matches!(operator, b"Do" | b"sh" | b"BI");
        operators += if is_object { OPERATORS_TO_AN_OBJECT } else { 1 };
        operators += (out.len() - operands_start) / BYTES_TO_AN_OPERATOR;
        // Forms within forms multiply, however short each is.
        let is_first_form = operator == b"Do" && !std::mem::replace(&mut has_forms, true);
        if operators >= OPERATORS_TO_A_CHECKPOINT || is_first_form {
            operators = 0;
            put(&mut out, format_args!("q /{CHECKPOINT_FONT} 1 Tf Q "));
            purse
                .reserve(commands.len() as u64 + 2 * out.len() as u64 + segments * SEGMENT_BYTES)?;
        }
        operands_start = out.len();
    }
    Ok(out)
}

fn too_long() -> Error {
    too_complex("one of its commands is too long")
}

fn is_operator(word: &[u8]) -> bool {
    !matches!(word, [b'0'..=b'9' | b'.' | b'+' | b'-', ..] | b"true" | b"false" | b"null")
}

/// Reads on from `BI`. The data is written in hexadecimal, so that its end cannot be mistaken.
fn inline_picture(document: &Document<'_>, lexer: &mut Lexer<'_>, out: &mut Vec<u8>) -> Result<()> {
    let broken = || damaged("a picture among its commands is broken");
    let dict = document.briefly(|| lexer.entries(&Token::Word(b"ID"), document.purse, 0))?;
    let picture = Picture::of(document, &dict)?.ok_or_else(broken)?;
    let rest = lexer.rest.get(1..).unwrap_or_default();
    let length = (!picture.is_coded()).then(|| picture.plain_bytes() as usize);
    let end = end_of_inline_data(rest, length).ok_or_else(broken)?;
    lexer.rest = &rest[end + 2..];
    let Checked { dict, data, filter } = picture.check(document, &rest[..end])?;
    document.purse.reserve(2 * out.len() as u64 + 5 * data.len() as u64)?;
    let (mut codings, mut parameters) = (vec![Coding::Hex.name()], vec![Value::Null]);
    if let Some(filter) = filter {
        codings.push(filter.coding.name());
        parameters.push(Value::Dict(filter.parameters));
    }
    out.extend(b"BI ");
    let codings = [("Filter", codings), ("DecodeParms", parameters)];
    dict.with(codings.map(|(key, list)| (key, Value::List(list.into())))).write_entries(out);
    out.extend(b"ID ");
    write_hex(&data, out);
    out.extend(b"> EI ");
    Ok(())
}

/// Where its `EI` is. Binary data may spell that by chance, and so may a line of base 85.
/// `length` is what the data should have, unless its colour space was guessed wrong.
fn end_of_inline_data(rest: &[u8], length: Option<usize>) -> Option<usize> {
    let is_end = |at: &usize| match rest.get(*at..) {
        Some([b'E', b'I', after @ ..]) => after.first().is_none_or(|byte| is_space(*byte)),
        _ => false,
    };
    let is_text = |byte: &u8| matches!(byte, b'\t' | b'\n' | b'\r' | b' '..=b'~');
    let is_between_data_and_commands = |at: &usize| {
        let before = &rest[at.saturating_sub(16)..*at];
        let is_in_a_line = before.len() == 16 && before.iter().all(u8::is_ascii_graphic);
        let mut next = rest[at + 2..].iter().take(10).take_while(|it| !matches!(it, b'(' | b'%'));
        (!is_in_a_line || before.ends_with(b">")) && next.all(is_text)
    };
    let exact = length.and_then(|length| (length..length.saturating_add(3)).find(is_end));
    exact.or_else(|| {
        memmem::find_iter(rest, b"EI").filter(is_end).find(is_between_data_and_commands)
    })
}
