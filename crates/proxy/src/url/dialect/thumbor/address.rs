//! The parts of `/<signature>/[trim/][AxB:CxD/][fit-in/][WxH/][left/][top/][smart/][filters:…/]<image>`.

use crate::url::dialect::signatures::{HIDDEN, base64_length};
use crate::url::dialect::sizing::layout::Pair;
use crate::url::dialect::wrapped::{Found, as_path, as_url, decoded, from_base64};
use crate::url::value::FOREIGN_TOP_SIZE;

/// An HMAC-SHA1 in base64.
const SIGNATURE_LENGTH: usize = 28;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Side {
    /// In proportion to the other.
    #[default]
    Open,
    Original,
    Pixels(f64),
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct FitIn {
    /// The box takes the picture's orientation.
    pub(super) adaptive: bool,
    /// The picture covers the box, uncropped.
    pub(super) full: bool,
}

#[derive(Default)]
pub(super) struct Options<'a> {
    pub(super) debug: bool,
    pub(super) meta: bool,
    /// What follows the word.
    pub(super) trim: Option<&'a str>,
    /// The top left corner, and the bottom right.
    pub(super) crop: Option<[Pair; 2]>,
    pub(super) fit_in: Option<FitIn>,
    pub(super) stretch: bool,
    /// Each with whether it is flipped.
    pub(super) sides: Option<[(Side, bool); 2]>,
    pub(super) padded: bool,
    pub(super) align: [Option<f64>; 2],
    pub(super) smart: bool,
    /// Names, and what is between their parentheses.
    pub(super) filters: Vec<(&'a str, &'a str)>,
    pub(super) image: &'a str,
}

impl<'a> Options<'a> {
    /// `path` is decoded and follows the signature. The first segment out of order starts the image.
    pub(super) fn split(path: &'a str) -> Self {
        let mut rest = Segments(path);
        let mut options = Self {
            debug: rest.word("debug"),
            meta: rest.word("meta"),
            trim: rest.take(|it| it.strip_prefix("trim").filter(|it| is_trim(it))),
            crop: rest.take(corners),
            fit_in: rest.take(|it| {
                let before = it.strip_suffix("fit-in")?;
                let full = before.strip_prefix("adaptive-").unwrap_or(before);
                matches!(full, "" | "full-")
                    .then_some(FitIn { adaptive: full != before, full: !full.is_empty() })
            }),
            // imagor's, and a folder to thumbor unless a size follows.
            stretch: Segments(rest.after_next()).take(sides).is_some() && rest.word("stretch"),
            sides: rest.take(sides),
            ..Self::default()
        };
        options.padded = rest.padding();
        options.align = [["left", "center", "right"], ["top", "middle", "bottom"]]
            .map(|words| rest.take(|it| words.iter().position(|word| *word == it)))
            .map(|place| place.map(|place| place as f64 / 2.0));
        options.smart = rest.word("smart");
        // AWS's image handler gives each filter a segment of its own.
        while let Some(list) = rest.0.strip_prefix("filters:")
            && let Some((list, after)) =
                list.strip_prefix('/').map(|after| ("", after)).or_else(|| list.split_once(")/"))
        {
            options.filters.extend(list.split("):").filter_map(|call| call.split_once('(')));
            rest.0 = after;
        }
        Self { image: rest.0, ..options }
    }

    fn is_unmistakable(&self) -> bool {
        self.fit_in.is_some() || self.crop.is_some() || !self.filters.is_empty()
    }
}

struct Segments<'a>(&'a str);

impl<'a> Segments<'a> {
    fn take<T>(&mut self, read: impl FnOnce(&'a str) -> Option<T>) -> Option<T> {
        let (segment, rest) = self.0.split_once('/')?;
        read(segment).inspect(|_| self.0 = rest)
    }

    fn word(&mut self, word: &str) -> bool {
        self.take(|segment| (segment == word).then_some(())).is_some()
    }

    fn after_next(&self) -> &'a str {
        self.0.split_once('/').unwrap_or_default().1
    }

    /// imagor's `10x20` or `10x20:30x40`. The first is a folder to thumbor, unless an option follows.
    fn padding(&mut self) -> bool {
        let next = self.after_next().split('/').next().unwrap_or_default();
        let is_followed = next.starts_with("filters:")
            || matches!(next, "left" | "center" | "right" | "top" | "middle" | "bottom" | "smart");
        let margins =
            self.take(|it| corners(it).or(pair(it).filter(|_| is_followed).map(|it| [it; 2])));
        margins.is_some_and(|margins| margins != [[0.0; 2]; 2])
    }
}

fn is_trim(settings: &str) -> bool {
    let is_setting =
        |it: &str| matches!(it, "top-left" | "bottom-right") || it.parse::<u32>().is_ok();
    settings.is_empty()
        || settings.strip_prefix(':').is_some_and(|it| it.split(':').all(is_setting))
}

fn number(text: &str) -> Option<f64> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    text.parse::<f64>().ok().filter(|_| is_plain).map(|number| number.min(FOREIGN_TOP_SIZE))
}

fn pair(text: &str) -> Option<Pair> {
    let (x, y) = text.split_once('x')?;
    Some([number(x)?, number(y)?])
}

pub(super) fn corners(text: &str) -> Option<[Pair; 2]> {
    let (first, last) = text.split_once(':')?;
    Some([pair(first)?, pair(last)?])
}

fn sides(text: &str) -> Option<[(Side, bool); 2]> {
    let side = |text: &str| {
        let side = match text.strip_prefix('-').unwrap_or(text) {
            "" => Side::Open,
            "orig" => Side::Original,
            digits => match number(digits).filter(|_| !digits.contains('.'))? {
                0.0 => Side::Open,
                pixels => Side::Pixels(pixels),
            },
        };
        Some((side, text.starts_with('-')))
    };
    let (width, height) = text.split_once('x')?;
    Some([side(width)?, side(height)?])
}

/// What follows the signature. AWS's image handler takes URLs that have none.
pub(super) fn after_signature(raw_path: &str) -> &str {
    let path = raw_path.strip_prefix('/').unwrap_or(raw_path);
    let is_signature = |first: &str| {
        matches!(first, "unsafe" | HIDDEN)
            || base64_length(first).is_some_and(|length| length >= SIGNATURE_LENGTH - 1)
    };
    path.split_once('/').filter(|(first, _)| is_signature(first)).map_or(path, |(_, rest)| rest)
}

pub(crate) fn find_source(raw_path: &str) -> Option<Found> {
    let rest = after_signature(raw_path);
    let signature = raw_path[..raw_path.len() - rest.len()].trim_matches('/');
    let rest = decoded(rest);
    let options = Options::split(&rest);
    if signature.is_empty() && options.sides.is_none() && !options.is_unmistakable() {
        return None;
    }
    let is_padded = signature.contains(['=', '%']);
    let is_certain = signature == "unsafe" || is_padded || options.is_unmistakable();
    Some(Found { source: source(options.image), is_certain })
}

/// `image` is decoded.
pub(super) fn source(image: &str) -> Option<String> {
    let plain = image.strip_prefix("b64:").and_then(from_base64);
    let image = plain.as_deref().unwrap_or(image);
    as_url(image).or_else(|| (!image.is_empty()).then(|| as_path(image)))
}
