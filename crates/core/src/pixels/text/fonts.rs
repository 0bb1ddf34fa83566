//! Which font draws which character. DejaVu is built in, and the system's fonts add to it.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use resvg::usvg::fontdb::{self, Database};
use skrifa::{FontRef, MetadataProvider};

use crate::model::error::{Error, Result};
use crate::model::overlay::Text;

/// Of the system's fonts, so much is kept from one text to the next.
const KEPT_BYTES: usize = 32 << 20;

/// Read when a text first needs more than the built-in fonts.
static SYSTEM: LazyLock<Database> = LazyLock::new(|| {
    let mut fonts = Database::new();
    fonts.load_system_fonts();
    fonts
});
static LOADED: LazyLock<Mutex<HashMap<fontdb::ID, Font>>> = LazyLock::new(Mutex::default);

#[derive(Clone)]
pub(super) struct Font {
    data: Arc<dyn AsRef<[u8]> + Send + Sync>,
    index: u32,
    pub(super) shaping: harfrust::Font,
    pub(super) is_slanted: bool,
}

impl Font {
    fn new(data: Arc<dyn AsRef<[u8]> + Send + Sync>, index: u32, is_slanted: bool) -> Option<Self> {
        Some(Self { shaping: harfrust::Font::new(data.clone(), index)?, data, index, is_slanted })
    }

    fn bytes(&self) -> &[u8] {
        (*self.data).as_ref()
    }

    pub(super) fn tables(&self) -> Option<FontRef<'_>> {
        FontRef::from_index(self.bytes(), self.index).ok()
    }

    pub(super) fn has(&self, character: char) -> bool {
        self.tables().is_some_and(|tables| draws(&tables, character))
    }

    fn built_in(family: &str, bold: bool) -> Option<Self> {
        let data = match (family.to_ascii_lowercase().as_str(), bold) {
            ("sans-serif" | "sans" | "dejavu sans", false) => dejavu::sans::regular(),
            ("sans-serif" | "sans" | "dejavu sans", true) => dejavu::sans::bold(),
            ("serif" | "dejavu serif", false) => dejavu::serif::regular(),
            ("serif" | "dejavu serif", true) => dejavu::serif::bold(),
            ("monospace" | "mono" | "dejavu sans mono", false) => dejavu::sans_mono::regular(),
            ("monospace" | "mono" | "dejavu sans mono", true) => dejavu::sans_mono::bold(),
            _ => return None,
        };
        Self::new(Arc::new(data), 0, false)
    }

    fn installed(face: &fontdb::FaceInfo) -> Option<Self> {
        let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(font) = loaded.get(&face.id) {
            return Some(font.clone());
        }
        let is_slanted = face.style != fontdb::Style::Normal;
        let font = SYSTEM.with_face_data(face.id, |data, index| {
            Self::new(Arc::new(data.to_vec()), index, is_slanted)
        })??;
        if loaded.values().map(|font| font.bytes().len()).sum::<usize>() + font.bytes().len()
            > KEPT_BYTES
        {
            loaded.clear();
        }
        loaded.insert(face.id, font.clone());
        Some(font)
    }
}

/// A font of coloured bitmaps has the character, and nothing that can be drawn here.
fn draws(tables: &FontRef<'_>, character: char) -> bool {
    tables
        .charmap()
        .map(character)
        .is_some_and(|glyph| tables.outline_glyphs().get(glyph).is_some())
}

/// Whether it needs a glyph. Joiners, selectors and marks of direction only steer the shaping.
pub(super) fn is_visible(character: char) -> bool {
    let is_steering = matches!(character, '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{206f}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{e0000}'..='\u{e0fff}');
    !is_steering && !character.is_whitespace() && !character.is_control()
}

/// The font that was asked for, then as many others as it takes to draw every character.
pub(super) fn for_text(text: &Text) -> Result<Vec<Font>> {
    // The same on every node that has the same fonts, in whatever order it lists them.
    let faces = || {
        let mut faces: Vec<_> = SYSTEM.faces().collect();
        let weight: u16 = if text.bold { 700 } else { 400 };
        faces.sort_by_key(|face| {
            let is_other_style = (face.style != fontdb::Style::Normal) != text.italic;
            (
                is_other_style,
                face.weight.0.abs_diff(weight),
                face.stretch != fontdb::Stretch::Normal,
                &face.post_script_name,
            )
        });
        faces
    };
    let mut fonts = Vec::new();
    if let Some(name) = text.font.as_deref() {
        let is_named = |face: &&fontdb::FaceInfo| {
            face.families.iter().any(|(family, _)| family.eq_ignore_ascii_case(name))
        };
        fonts.extend(
            Font::built_in(name, text.bold)
                .or_else(|| faces().into_iter().filter(is_named).find_map(Font::installed)),
        );
        if fonts.is_empty() && text.font_is_required {
            return Err(Error::BadParameter(
                "text-font must be sans-serif, serif, monospace or a font that is installed".into(),
            ));
        }
    }
    fonts.extend(Font::built_in("sans-serif", text.bold));
    // The bold weight lacks some characters of the regular one.
    fonts.extend(Font::built_in("sans-serif", false).filter(|_| text.bold));
    for character in text.content.chars().filter(|character| is_visible(*character)) {
        if !fonts.iter().any(|font| font.has(character)) {
            let has = |data: &[u8], index| {
                FontRef::from_index(data, index).is_ok_and(|it| draws(&it, character))
            };
            let found = faces()
                .into_iter()
                .filter(|face| SYSTEM.with_face_data(face.id, has) == Some(true))
                .find_map(Font::installed);
            fonts.push(found.ok_or_else(|| {
                Error::BadParameter(format!(
                    "text holds U+{:04X}, and no font that is installed has it",
                    u32::from(character)
                ))
            })?);
        }
    }
    Ok(fonts)
}
