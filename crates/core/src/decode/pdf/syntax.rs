//! The tokens of a PDF, and the objects that they spell.

use super::damaged;
use super::purse::{Purse, too_complex};
use super::value::{Dict, Value};
use crate::model::error::{Error, Result};

const DEEPEST: u32 = 48;

#[derive(PartialEq)]
pub(super) enum Token<'a> {
    /// A number, a keyword or an operator.
    Word(&'a [u8]),
    Name(Vec<u8>),
    Text(Vec<u8>),
    /// A bracket, or a pair of angles.
    Mark(&'a [u8]),
}

pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, 0 | 9 | 10 | 12 | 13 | 32)
}

fn is_regular(byte: u8) -> bool {
    !is_space(byte)
        && !matches!(byte, b'(' | b')' | b'<' | b'>' | b'[' | b']' | b'{' | b'}' | b'/' | b'%')
}

fn hex_digit(byte: u8) -> Option<u8> {
    char::from(byte).to_digit(16).map(|digit| digit as u8)
}

#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    pub(super) rest: &'a [u8],
}

impl<'a> Lexer<'a> {
    pub(super) fn at(bytes: &'a [u8], offset: usize) -> Self {
        Self { rest: bytes.get(offset..).unwrap_or_default() }
    }

    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let length = self.rest.iter().position(|byte| !test(*byte)).unwrap_or(self.rest.len());
        self.rest.split_off(..length).unwrap_or_default()
    }

    fn skip_space(&mut self) {
        self.take_while(is_space);
        while self.rest.first() == Some(&b'%') {
            self.take_while(|byte| !matches!(byte, b'\r' | b'\n'));
            self.take_while(is_space);
        }
    }

    /// Empty if something else comes next.
    pub(super) fn word(&mut self) -> &'a [u8] {
        self.skip_space();
        self.take_while(is_regular)
    }

    pub(super) fn whole_number(&mut self) -> Option<u64> {
        whole_number(self.word())
    }

    /// Passes `keyword` if it comes next, whatever follows it.
    pub(super) fn passes(&mut self, keyword: &str) -> bool {
        self.skip_space();
        self.rest.strip_prefix(keyword.as_bytes()).map(|rest| self.rest = rest).is_some()
    }

    /// The number in `12 0 obj`.
    pub(super) fn object_header(&mut self) -> Option<u32> {
        let number = self.whole_number()?.try_into().ok()?;
        self.skip_space();
        (!self.take_while(|byte| byte.is_ascii_digit()).is_empty() && self.passes("obj"))
            .then_some(number)
    }

    pub(super) fn token(&mut self) -> Option<Token<'a>> {
        let word = self.word();
        if !word.is_empty() {
            return Some(Token::Word(word));
        }
        let is_pair = matches!(self.rest, [b'<', b'<', ..] | [b'>', b'>', ..]);
        Some(match self.rest.split_off(..1 + usize::from(is_pair))? {
            b"/" => Token::Name(unescape_name(self.take_while(is_regular))),
            b"(" => Token::Text(self.literal()),
            b"<" => {
                let digits = self.take_while(|byte| byte != b'>').iter().copied();
                let mut digits = digits.filter_map(hex_digit);
                self.rest.split_off_first();
                let byte = || Some(digits.next()? << 4 | digits.next().unwrap_or(0));
                Token::Text(std::iter::from_fn(byte).collect())
            }
            mark => Token::Mark(mark),
        })
    }

    fn literal(&mut self) -> Vec<u8> {
        let (mut text, mut depth) = (Vec::new(), 0usize);
        while let Some(&byte) = self.rest.split_off_first() {
            match byte {
                b')' if depth == 0 => break,
                b'\\' => text.extend(self.escaped()),
                _ => {
                    depth = depth + usize::from(byte == b'(') - usize::from(byte == b')');
                    text.push(byte);
                }
            }
        }
        text
    }

    fn escaped(&mut self) -> Option<u8> {
        let octal = self.rest.iter().take(3).take_while(|byte| matches!(byte, b'0'..=b'7')).count();
        let length = if self.rest.starts_with(b"\r\n") { 2 } else { octal.max(1) };
        match self.rest.split_off(..length)? {
            digits if octal > 0 => Some(digits.iter().fold(0, |sum, digit| sum << 3 | (digit & 7))),
            [b'\r' | b'\n', ..] => None,
            b"n" => Some(b'\n'),
            b"r" => Some(b'\r'),
            b"t" => Some(b'\t'),
            b"b" => Some(8),
            b"f" => Some(12),
            other => other.first().copied(),
        }
    }

    /// Runs `read`, and pays for the bytes that it passes.
    pub(super) fn paying<T>(
        &mut self,
        purse: &Purse,
        read: impl FnOnce(&mut Self) -> T,
    ) -> Result<T> {
        let before = self.rest.len();
        let outcome = read(self);
        purse.work(before - self.rest.len() + 1).map(|()| outcome)
    }

    pub(super) fn value(&mut self, purse: &Purse) -> Result<Value> {
        let token = self.paid_token(purse)?;
        self.value_from(token, purse, 0)
    }

    fn paid_token(&mut self, purse: &Purse) -> Result<Token<'a>> {
        let token = self.paying(purse, Self::token)?.ok_or_else(|| Error::cut_short("PDF"))?;
        let length =
            if let Token::Name(text) | Token::Text(text) = &token { text.len() } else { 0 };
        purse.hold(Value::BYTES + length as u64).map(|()| token)
    }

    /// The entries of a dictionary, up to and with `end`.
    pub(super) fn entries(&mut self, end: &Token<'_>, purse: &Purse, depth: u32) -> Result<Dict> {
        let (mut entries, mut key) = (Vec::new(), None);
        loop {
            match (key.take(), self.paid_token(purse)?) {
                (_, token) if token == *end => return Ok(entries.into_iter().collect()),
                (None, Token::Name(name)) => key = Some(name),
                (key, token) => {
                    let value = self.value_from(token, purse, depth + 1)?;
                    entries.extend(key.map(|key| (key.into(), value)));
                }
            }
        }
    }

    fn value_from(&mut self, token: Token<'_>, purse: &Purse, depth: u32) -> Result<Value> {
        if depth > DEEPEST {
            return Err(too_complex("its objects are nested too deeply"));
        }
        Ok(match token {
            Token::Name(name) => Value::Name(name.into()),
            Token::Text(text) => Value::Text(text.into()),
            Token::Mark(b"<<") => Value::Dict(self.entries(&Token::Mark(b">>"), purse, depth)?),
            Token::Mark(b"[") => {
                let mut items = Vec::new();
                loop {
                    match self.paid_token(purse)? {
                        Token::Mark(b"]") => break Value::List(items.into()),
                        token => items.push(self.value_from(token, purse, depth + 1)?),
                    }
                }
            }
            Token::Mark(_) => return Err(damaged("its brackets do not match")),
            Token::Word(word @ (b"true" | b"false")) => Value::Bool(word == b"true"),
            Token::Word(word) => {
                let target = whole_number(word).and_then(|number| u32::try_from(number).ok());
                let (mut ahead, is_tail) =
                    (*self, |it: &mut Self| it.whole_number().is_some() && it.word() == b"R");
                match target {
                    Some(target) if ahead.paying(purse, is_tail)? => {
                        *self = ahead;
                        Value::Reference(target)
                    }
                    _ => number(word).map_or(Value::Null, Value::Number),
                }
            }
        })
    }
}

fn whole_number(word: &[u8]) -> Option<u64> {
    let push = |sum: u64, byte: &u8| Some(10 * sum + u64::from(char::from(*byte).to_digit(10)?));
    Some(word).filter(|word| (1..=19).contains(&word.len()))?.iter().try_fold(0, push)
}

/// As viewers do, this takes a doubled sign for one, and stops at what is no part of a number.
fn number(word: &[u8]) -> Option<f64> {
    let mut lexer = Lexer { rest: word };
    let signs = lexer.take_while(|byte| matches!(byte, b'+' | b'-'));
    let digits = lexer.take_while(|byte| byte.is_ascii_digit() || byte == b'.');
    let size = str::from_utf8(digits).ok()?.parse::<f64>().ok()?.min(u32::MAX.into());
    // It is written out again in full, so it must be short.
    let size = if size < 1e-20 { 0.0 } else { size };
    Some(if signs.contains(&b'-') { 0.0 - size } else { size })
}

fn unescape_name(mut rest: &[u8]) -> Vec<u8> {
    let mut name = Vec::with_capacity(rest.len());
    while let Some(&byte) = rest.split_off_first() {
        let digits = rest.first_chunk().filter(|_| byte == b'#');
        let escaped = digits.and_then(|&[high, low]| Some(hex_digit(high)? << 4 | hex_digit(low)?));
        name.push(escaped.unwrap_or(byte));
        rest = &rest[if escaped.is_some() { 2 } else { 0 }..];
    }
    name
}
