//! Paths that cannot leave an origin's root.

use std::fmt;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// `+` is escaped because S3 reads it as a space, and `;` because servlet containers cut there.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~')
    .remove(b',')
    .remove(b':')
    .remove(b'=')
    .remove(b'@');

/// A decoded path below a root: a leading slash, and no empty or dot segments.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SourcePath(String);

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadPath {
    /// The root, a directory or a path with `//`: harmless, but never an image.
    #[error("the path names no file")]
    NoFile,
    #[error("the path may not contain dot segments, backslashes or control characters")]
    Escapes,
}

impl SourcePath {
    pub fn new(decoded: impl Into<String>) -> Result<Self, BadPath> {
        let decoded = decoded.into();
        Self::check(&decoded)?;
        Ok(Self(decoded))
    }

    /// What [`SourcePath::new`] checks, without keeping the path.
    pub fn check(decoded: &str) -> Result<(), BadPath> {
        if decoded.bytes().any(|byte| byte == b'\\' || byte.is_ascii_control())
            || has_dot_segment(decoded)
        {
            return Err(BadPath::Escapes);
        }
        // A proxy in front of an origin can add a second decoding.
        if decoded.contains('%')
            && has_dot_segment(&percent_decode_str(decoded).decode_utf8_lossy())
        {
            return Err(BadPath::Escapes);
        }
        match decoded.strip_prefix('/') {
            Some(rest) if !rest.split('/').any(str::is_empty) => Ok(()),
            _ => Err(BadPath::NoFile),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Without the leading slash.
    pub fn relative(&self) -> &str {
        &self.0[1..]
    }

    /// Percent-encoded for a URL.
    pub fn encoded(&self) -> String {
        utf8_percent_encode(&self.0, ESCAPED).to_string()
    }
}

impl fmt::Display for SourcePath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

fn has_dot_segment(path: &str) -> bool {
    path.split(['/', '\\'])
        .any(|segment| matches!(segment, "." | "..") || segment.starts_with("..;"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refuses_every_spelling_of_a_way_out() {
        for path in
            ["/../a", "/a/..", "/a/./b", "/a\\..\\b", "/a\0.jpg", "/%2e%2e/a", "/..%2fa", "/..;/a"]
        {
            assert_eq!(SourcePath::new(path), Err(BadPath::Escapes), "{path:?}");
        }
        for path in ["", "/", "a", "//host/a", "/a/"] {
            assert_eq!(SourcePath::new(path), Err(BadPath::NoFile), "{path:?}");
        }
    }

    #[test]
    fn encodes_once() {
        let path = SourcePath::new("/a b/100%+#?é..jpg").unwrap();
        assert_eq!(path.encoded(), "/a%20b/100%25%2B%23%3F%C3%A9..jpg");
    }
}
