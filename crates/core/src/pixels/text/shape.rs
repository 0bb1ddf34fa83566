//! From characters to outlines, in ems, with the baseline at zero and y growing downwards.

use std::ops::Range;

use harfrust::{Buffer, Direction, ShapeOptions, ShaperFont};
use resvg::tiny_skia::PathBuilder;
use skrifa::MetadataProvider;
use skrifa::instance::{LocationRef, Size};
use skrifa::outline::OutlinePen;
use unicode_bidi::ParagraphBidiInfo;
use unicode_script::{Script, UnicodeScript};

use super::fonts::{Font, is_visible};

/// How far an upright font leans when italics are asked for.
const SLANT: f32 = 0.2;

/// One paragraph, whose lines are shaped one at a time.
pub(super) struct Paragraph<'a> {
    pub(super) text: &'a str,
    directions: ParagraphBidiInfo<'a>,
    fonts: &'a [Font],
    italic: bool,
}

impl<'a> Paragraph<'a> {
    pub(super) fn new(text: &'a str, fonts: &'a [Font], italic: bool) -> Self {
        Self { text, directions: ParagraphBidiInfo::new(text, None), fonts, italic }
    }

    /// The width of a line. Its outlines are added to `path` if there is one.
    pub(super) fn shape(&self, line: Range<usize>, mut path: Option<&mut PathBuilder>) -> f32 {
        if line.is_empty() {
            return 0.0;
        }
        let (levels, runs) = self.directions.visual_runs(line);
        let mut width = 0.0;
        for run in runs {
            let (is_rtl, mut pieces) = (levels[run.start].is_rtl(), self.pieces(run));
            if is_rtl {
                pieces.reverse();
            }
            for (range, font) in pieces {
                width += self
                    .shape_piece(range, &self.fonts[font], is_rtl, width, path.as_deref_mut())
                    .unwrap_or(0.0);
            }
        }
        width
    }

    /// Cuts a run where its font or its script changes. Spaces and marks stay with what they follow.
    fn pieces(&self, run: Range<usize>) -> Vec<(Range<usize>, usize)> {
        let (mut pieces, mut script) = (Vec::<(Range<usize>, usize)>::new(), None);
        for (offset, character) in self.text[run.clone()].char_indices() {
            let own_script = Some(character.script())
                .filter(|it| !matches!(it, Script::Common | Script::Inherited));
            let fits = |font: &usize| !is_visible(character) || self.fonts[*font].has(character);
            let current = pieces.last().map(|(_, font)| *font);
            let font = current
                .filter(|font| own_script.is_none() && fits(font))
                .or_else(|| (0..self.fonts.len()).find(fits));
            let (font, start) = (font.unwrap_or(0), run.start + offset);
            let is_same_script = own_script.zip(script).is_none_or(|(own, last)| own == last);
            match pieces.last_mut().filter(|_| current == Some(font) && is_same_script) {
                Some((range, _)) => range.end = start + character.len_utf8(),
                None => pieces.push((start..start + character.len_utf8(), font)),
            }
            script = own_script.or(script);
        }
        pieces
    }

    fn shape_piece(
        &self,
        range: Range<usize>,
        font: &Font,
        is_rtl: bool,
        x: f32,
        mut path: Option<&mut PathBuilder>,
    ) -> Option<f32> {
        let mut buffer = Buffer::new();
        buffer.push_str(&self.text[range]);
        buffer.set_direction(if is_rtl { Direction::RightToLeft } else { Direction::LeftToRight });
        buffer.guess_segment_properties();
        harfrust::shape(&ShaperFont::new(&font.shaping), &mut buffer, ShapeOptions::new()).ok()?;
        let tables = font.tables()?;
        let scale = 1.0
            / f32::from(
                tables.metrics(Size::unscaled(), LocationRef::default()).units_per_em.max(1),
            );
        let (outlines, mut width) = (tables.outline_glyphs(), 0.0);
        for (glyph, place) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
            // Only an invisible character can lack its glyph.
            if glyph.glyph_id == 0 {
                continue;
            }
            if let Some((path, outline)) =
                path.as_deref_mut().zip(outlines.get(glyph.glyph_id.into()))
            {
                let origin =
                    (x + width + place.x_offset as f32 * scale, place.y_offset as f32 * scale);
                let slant = if self.italic && !font.is_slanted { SLANT } else { 0.0 };
                outline.draw(Size::unscaled(), &mut Pen { path, origin, scale, slant }).ok()?;
            }
            width += place.x_advance as f32 * scale;
        }
        Some(width)
    }
}

struct Pen<'a> {
    path: &'a mut PathBuilder,
    origin: (f32, f32),
    scale: f32,
    slant: f32,
}

impl Pen<'_> {
    fn point(&self, x: f32, y: f32) -> (f32, f32) {
        let up = self.origin.1 + y * self.scale;
        (self.origin.0 + x * self.scale + up * self.slant, -up)
    }
}

impl OutlinePen for Pen<'_> {
    fn move_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.point(x, y);
        self.path.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.point(x, y);
        self.path.line_to(x, y);
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        let (control, end) = (self.point(control_x, control_y), self.point(x, y));
        self.path.quad_to(control.0, control.1, end.0, end.1);
    }

    fn curve_to(
        &mut self,
        first_x: f32,
        first_y: f32,
        second_x: f32,
        second_y: f32,
        x: f32,
        y: f32,
    ) {
        let (first, second, end) =
            (self.point(first_x, first_y), self.point(second_x, second_y), self.point(x, y));
        self.path.cubic_to(first.0, first.1, second.0, second.1, end.0, end.1);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
