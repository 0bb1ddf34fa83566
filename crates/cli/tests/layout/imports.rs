//! Finding the paths in a Rust file that pass through its crate's root.

/// The first name after the root in each such path. The file's module is `depth` below the root.
pub(crate) fn from_crate_root(text: &str, depth: usize) -> Vec<&str> {
    let tokens = tokens(text);
    let mut names = Vec::new();
    // For each open brace, whether it opens a module.
    let mut braces = Vec::new();
    let mut rest = &tokens[..];
    loop {
        match rest {
            [] => return names,
            ["crate" | "super", "::", ..] => {
                let inline_modules = braces.iter().filter(|is_module| **is_module).count();
                rest = follow(rest, depth + inline_modules, &mut names);
                continue;
            }
            ["mod", _, "{", after @ ..] => {
                braces.push(true);
                rest = after;
                continue;
            }
            ["{", ..] => braces.push(false),
            ["}", ..] => _ = braces.pop(),
            _ => {}
        }
        rest = &rest[1..];
    }
}

/// Reads one path or group, which starts `depth` below the root, and returns what follows it.
fn follow<'t, 'a>(tokens: &'t [&'a str], depth: usize, names: &mut Vec<&'a str>) -> &'t [&'a str] {
    match tokens {
        ["crate", "::", rest @ ..] => follow(rest, 0, names),
        ["super", "::", rest @ ..] => follow(rest, depth.saturating_sub(1), names),
        ["self", "::", rest @ ..] => follow(rest, depth, names),
        ["{", rest @ ..] => {
            let mut rest = rest;
            loop {
                rest = match rest {
                    [] => return rest,
                    ["}", after @ ..] => return after,
                    [",", after @ ..] | ["as", _, after @ ..] => after,
                    _ => follow(rest, depth, names),
                };
            }
        }
        [name, rest @ ..] => {
            if depth == 0 {
                names.push(name);
            }
            match rest {
                ["::", after @ ..] => follow(after, depth + 1, names),
                _ => rest,
            }
        }
        [] => tokens,
    }
}

/// Words and punctuation, without comments and literals.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        if let Some(rest) = after_comment_or_literal(text) {
            text = rest;
            continue;
        }
        let word = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
        let length = if text.starts_with("::") { 2 } else { word.max(first.len_utf8()) };
        if !first.is_whitespace() {
            tokens.push(&text[..length]);
        }
        text = &text[length..];
    }
    tokens
}

fn after_comment_or_literal(text: &str) -> Option<&str> {
    let after =
        |start: usize, end: &str| text[start..].split_once(end).map_or("", |(_, rest)| rest);
    if let Some(raw) = ["r", "br", "cr"].iter().find_map(|prefix| text.strip_prefix(prefix)) {
        let quoted = raw.trim_start_matches('#');
        let end = format!("\"{}", &raw[..raw.len() - quoted.len()]);
        return quoted.starts_with('"').then(|| after(text.len() - quoted.len() + 1, &end));
    }
    match text.as_bytes() {
        [b'/', b'/', ..] => Some(after(2, "\n")),
        [b'/', b'*', ..] => Some(after(2, "*/")),
        [b'\'', b'\\', ..] => Some(after(3, "'")),
        // Without a closing quote it is a lifetime.
        [b'\'', ..] => text[1..].strip_prefix(|_: char| true)?.strip_prefix('\''),
        [b'"', ..] => {
            let mut chars = text[1..].chars();
            loop {
                match chars.next()? {
                    '"' => return Some(chars.as_str()),
                    '\\' => _ = chars.next(),
                    _ => {}
                }
            }
        }
        _ => None,
    }
}
