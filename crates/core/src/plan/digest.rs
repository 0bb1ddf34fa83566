//! A plan's identity, which stays the same across machines, compilers and releases.
//!
//! Each field is written under a tag of its own, and one at its default is not written, so a new
//! field moves no digest of a plan that does not use it. Structs are taken apart without `..`, so
//! that a new field does not compile until it is written. The tags and words here are a stored
//! format: they are spelt out, so that no change of a name elsewhere reaches them.

use super::fit::{Framing, Window};
use super::survey::Survey;
use super::window::{Closeness, Closing, Keep, Search};
use super::{Output, Picture, Placeholder, Plan, Reuse};
use crate::model::geometry::{Rect, Size};
use crate::model::orientation::Orientation;
use crate::model::transform::{Encoding, Trim};

/// Raise this when an unchanged plan is to look different. It moves every digest, so every cache
/// renders its whole catalogue again. ETags are weak, so other bytes of the same look need none.
pub(crate) const RENDITION_VERSION: u32 = 1;

impl Plan {
    /// A hash that is equal for equal plans only, and fit to store. It says nothing of the
    /// source's content, and changes between releases only when what a plan renders does.
    pub fn digest(&self) -> [u8; 32] {
        let Self { output, page } = *self;
        let mut fields = Fields::new();
        output.write(&mut fields);
        fields.unless_zero("page", page - 1);
        fields.finish()
    }
}

/// Tags and values, each after its length, so that no two lists run together into the same bytes.
pub(super) struct Fields(blake3::Hasher);

impl Fields {
    pub(super) fn new() -> Self {
        let mut fields = Self(blake3::Hasher::new());
        fields.numbers("version", [RENDITION_VERSION]);
        fields
    }

    pub(super) fn bytes(&mut self, tag: &str, value: &[u8]) {
        for part in [tag.as_bytes(), value] {
            self.0.update(&(part.len() as u32).to_le_bytes()).update(part);
        }
    }

    pub(super) fn unless_zero(&mut self, tag: &str, value: u32) {
        if value != 0 {
            self.numbers(tag, [value]);
        }
    }

    pub(super) fn word(&mut self, tag: &str, word: &str) {
        self.bytes(tag, word.as_bytes());
    }

    pub(super) fn numbers<const N: usize>(&mut self, tag: &str, values: [u32; N]) {
        self.bytes(tag, values.map(u32::to_le_bytes).as_flattened());
    }

    fn size(&mut self, tag: &str, Size { width, height }: Size) {
        self.numbers(tag, [width, height]);
    }

    fn rect(&mut self, tag: &str, Rect { x, y, width, height }: Rect) {
        self.numbers(tag, [x, y, width, height]);
    }

    pub(super) fn finish(&self) -> [u8; 32] {
        self.0.finalize().into()
    }
}

impl Output {
    fn write(self, fields: &mut Fields) {
        match self {
            Self::Untouched(content_type) => {
                fields.word("output", "untouched");
                fields.word("content-type", content_type);
            }
            Self::Inflated => fields.word("output", "inflated"),
            Self::Picture(picture) => {
                fields.word("output", "picture");
                picture.write(fields);
            }
            Self::Placeholder(placeholder, framing, effects) => {
                let name = match placeholder {
                    Placeholder::BlurHash => "blurhash",
                    Placeholder::ThumbHash => "thumbhash",
                };
                fields.word("output", name);
                framing.write(fields);
                effects.write(fields);
            }
            Self::Survey(Survey { framing, trim, frames }) => {
                let Trim { tolerance, colour, from_last_corner } = trim;
                fields.word("output", "border");
                framing.write(fields);
                fields.numbers("frames", [frames]);
                fields.bytes("tolerance", tolerance.as_slice());
                fields.bytes("colour", colour.as_slice().as_flattened());
                fields.unless_zero("from-last-corner", from_last_corner.into());
            }
            Self::Description { window, asset_focal } => {
                fields.word("output", "description");
                // It has more fields than it had.
                fields.numbers("description-version", [2]);
                window.write(fields);
                if let Some((x, y)) = asset_focal {
                    fields.numbers("asset-focal", [x, y]);
                }
            }
        }
    }
}

impl Picture {
    fn write(self, fields: &mut Fields) {
        let Self { framing, effects, overlays, encoding, quality, writing, animated, reuse } = self;
        framing.write(fields);
        effects.write(fields);
        if let Some(overlays) = overlays {
            fields.bytes("overlays", &overlays.hash);
        }
        writing.write(fields);
        let encoding = match encoding {
            Encoding::Avif => "avif",
            Encoding::WebP => "webp",
            Encoding::Jpeg => "jpeg",
            Encoding::Png => "png",
            Encoding::Gif => "gif",
        };
        fields.word("encoding", encoding);
        // Always written: if the usual quality changed, its absence would change its meaning.
        fields.numbers("quality", [quality.into()]);
        fields.unless_zero("animated", animated.into());
        match reuse {
            Reuse::Never => {}
            Reuse::UnlessBeaten => fields.word("reuse", "unless-beaten"),
            Reuse::Always => fields.word("reuse", "always"),
        }
    }
}

impl Framing {
    fn write(self, fields: &mut Fields) {
        let Self { window, turn: Orientation { transpose, mirror_x, mirror_y }, content, canvas } =
            self;
        window.write(fields);
        fields.unless_zero("transpose", transpose.into());
        fields.unless_zero("mirror-x", mirror_x.into());
        fields.unless_zero("mirror-y", mirror_y.into());
        fields.size("content", content);
        if canvas != content {
            fields.size("canvas", canvas);
        }
    }
}

impl Window {
    fn write(self, fields: &mut Fields) {
        match self {
            Self::Fixed(rect) => fields.rect("window", rect),
            Self::Sought(Search { within, size, keep, close_up }) => {
                fields.rect("salient-within", within);
                fields.size("salient-size", size);
                match keep {
                    Keep::Salient => {}
                    Keep::Subject => fields.word("keep", "subject"),
                    Keep::Faces { otherwise: (x, y) } => fields.numbers("faces-or", [x, y]),
                }
                if let Some(Closing { closeness, least }) = close_up {
                    fields.size("least-window", least);
                    match closeness {
                        Closeness::Padded(pad) => fields.numbers("face-padding", [pad.into()]),
                        Closeness::Share(share) => fields.numbers("face-zoom", [share.into()]),
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::effects::Effects;

    #[test]
    fn fields_at_their_defaults_write_nothing() {
        let (window, size) = (Size::new(40, 30).at(1, 2), Size::new(4, 3));
        let picture = Picture {
            framing: Framing {
                window: Window::Fixed(window),
                turn: Orientation::UPRIGHT,
                content: size,
                canvas: size,
            },
            effects: Effects::NONE,
            encoding: Encoding::Jpeg,
            overlays: None,
            quality: 75,
            writing: Default::default(),
            animated: false,
            reuse: Reuse::Never,
        };
        let mut essentials = Fields::new();
        essentials.word("output", "picture");
        essentials.rect("window", window);
        essentials.size("content", size);
        essentials.word("encoding", "jpeg");
        essentials.numbers("quality", [75]);
        assert_eq!(
            Plan { output: Output::Picture(picture), page: 1 }.digest(),
            essentials.finish()
        );
    }

    #[test]
    fn a_tag_does_not_run_into_its_value() {
        let digest = |tag, word| {
            let mut fields = Fields::new();
            fields.word(tag, word);
            fields.finish()
        };
        assert_ne!(digest("ab", "c"), digest("a", "bc"));
    }
}
