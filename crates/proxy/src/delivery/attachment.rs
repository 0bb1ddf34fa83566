//! The header that has a browser save a picture under a name.

use http::HeaderValue;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::wire::reply::header_value;

const LONGEST_STEM: usize = 120;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
/// What a name may end in that would no longer be true.
const PICTURE_EXTENSIONS: &[&str] = &[
    "jpg", "jpeg", "png", "gif", "webp", "avif", "heic", "heif", "tif", "tiff", "bmp", "ico",
    "jxl", "svg", "svgz", "pdf", "json", "txt",
];

/// `wish` is anybody's text. Whatever it is, the name is that of one file, and ends as its type does.
pub(super) fn attachment(wish: &str, content_type: &HeaderValue) -> HeaderValue {
    let name = wish.rsplit(['/', '\\']).next().unwrap_or_default().trim();
    let is_known = |(_, ending): &(&str, &str)| {
        PICTURE_EXTENSIONS.iter().any(|known| known.eq_ignore_ascii_case(ending))
    };
    let stem = name.rsplit_once('.').filter(is_known).map_or(name, |(stem, _)| stem);
    // A mark of direction could make the ending look like another.
    let is_shown = |letter: &char| {
        !letter.is_control()
            && !matches!(letter, '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let tidy = |letter: char| if "\"<>:|?*".contains(letter) { '_' } else { letter };
    let stem: String = stem.chars().filter(is_shown).map(tidy).take(LONGEST_STEM).collect();
    let stem =
        Some(stem.trim_matches([' ', '.'])).filter(|stem| !stem.is_empty()).unwrap_or("image");
    let name = format!("{stem}.{}", extension(content_type.to_str().unwrap_or_default()));
    let plain: String = name
        .chars()
        .map(|letter| if letter.is_ascii() && !"%;".contains(letter) { letter } else { '_' })
        .collect();
    header_value(match plain == name {
        true => format!("attachment; filename=\"{name}\""),
        false => format!(
            "attachment; filename=\"{plain}\"; filename*=UTF-8''{}",
            utf8_percent_encode(&name, ESCAPED)
        ),
    })
}

fn extension(content_type: &str) -> &str {
    match content_type.split(['/', ';']).nth(1).unwrap_or_default() {
        "jpeg" => "jpg",
        "svg+xml" => "svg",
        "gzip" => "svgz",
        "x-icon" => "ico",
        "plain" => "txt",
        subtype => subtype,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_wish_becomes_one_harmless_name() {
        for (wish, expected) in [
            ("Red shoe", "filename=\"Red shoe.webp\""),
            ("v1.2.JPG", "filename=\"v1.2.webp\""),
            ("run.exe", "filename=\"run.exe.webp\""),
            ("../../.profile", "filename=\"profile.webp\""),
            ("a\"\r\nSet-Cookie: b", "filename=\"a_Set-Cookie_ b.webp\""),
            ("..", "filename=\"image.webp\""),
            ("café;\u{202e}.png", "filename=\"caf__.webp\"; filename*=UTF-8''caf%C3%A9%3B.webp"),
        ] {
            assert_eq!(
                attachment(wish, &HeaderValue::from_static("image/webp")),
                format!("attachment; {expected}")
            );
        }
    }
}
