//! Fonts, functions, meshes and dashes, from which the renderer builds far more than their length.

use super::damaged;
use super::document::Document;
use super::purse::too_complex;
use super::syntax::{Lexer, Token};
use super::value::{Dict, Value};
use crate::model::error::Result;

const LAST_CODE: u32 = 0xffff;
const DEEPEST: usize = 256;
pub(super) const MOST_DASHES: usize = 128;

/// The memory that is built from each byte of a stream that is neither a picture nor commands.
pub(super) fn growth(document: &Document<'_>, dict: &Dict) -> Result<u64> {
    let bits =
        |key| document.get(dict, key).map(|it| u64::from(it.count().unwrap_or(0).clamp(1, 32)));
    Ok(if dict.has("ShadingType") {
        // A vertex of a mesh may make two triangles.
        8 * 600 / (2 * bits("BitsPerCoordinate")? + bits("BitsPerComponent")?)
    } else if dict.has("FunctionType") {
        (64 / bits("BitsPerSample")?).max(16)
    } else {
        4
    })
}

/// For the PostScript of a function or a character map, which is parsed by recursion.
pub(super) fn check_nesting(program: &[u8]) -> Result<()> {
    let (mut open, mut lexer) = (Vec::new(), Lexer::at(program, 0));
    while let Some(token) = lexer.token() {
        match token {
            Token::Mark(b"{") => open.push(&b"}"[..]),
            Token::Mark(b"[") => open.push(b"]"),
            Token::Mark(b"<<") => open.push(b">>"),
            Token::Mark(mark) => drop(open.pop_if(|closing| *closing == mark)),
            _ => {}
        }
        if open.len() > DEEPEST {
            return Err(too_complex("its objects are nested too deeply"));
        }
    }
    Ok(())
}

/// Refuses a font whose tables of widths would be out of all proportion, and pays for any other's.
pub(super) fn check_font(document: &Document<'_>, dict: &Dict) -> Result<()> {
    let wrong = || damaged("a font's widths are broken");
    if document.get(dict, "FirstChar")?.count() > Some(LAST_CODE) {
        return Err(wrong());
    }
    // An entry is a first code and a list, or a first and a last code and so many numbers.
    for (key, numbers) in [("W", 1), ("W2", 3)] {
        let Value::List(table) = document.get(dict, key)? else { continue };
        let table = table.iter().map(|item| document.resolve(item)).collect::<Result<Vec<_>>>()?;
        let (mut rest, mut codes) = (&table[..], 0);
        while let [first, second, after @ ..] = rest {
            let first = first.count().ok_or_else(wrong)?;
            rest = match second {
                Value::List(_) => after,
                last => {
                    let last = last.count().filter(|last| *last <= LAST_CODE).ok_or_else(wrong)?;
                    codes += last.saturating_sub(first) as usize;
                    after.get(numbers..).unwrap_or_default()
                }
            };
        }
        document.purse.work(8 * codes)?;
        document.purse.hold(48 * codes.min(LAST_CODE as usize) as u64)?;
    }
    Ok(())
}

/// For a graphics state, whose dashes are copied whenever it is saved.
pub(super) fn check_dashes(document: &Document<'_>, dict: &Dict) -> Result<()> {
    let pattern = document.get(dict, "D")?;
    let dashes = document.resolve(pattern.items().first().unwrap_or(&Value::Null))?;
    match dashes.items().len() {
        ..=MOST_DASHES => Ok(()),
        _ => Err(too_complex("one of its commands is too long")),
    }
}
