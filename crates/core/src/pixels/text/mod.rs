//! Drawing plain text: choosing its size, wrapping it and filling its outlines.

mod fonts;
mod shape;
mod wrap;

use resvg::tiny_skia::{self, Color, FillRule, Paint, PathBuilder, Pixmap};

use self::shape::Paragraph;
use super::overlay::Stamp;
use crate::model::error::Result;
use crate::model::geometry::{Rect, Size};
use crate::model::raster::{Layout, Raster};
use crate::plan::overlays::{Lettering, Placing};

/// In ems: from line to line, from a line's top to its baseline, and around the text on a plate.
const LINE_HEIGHT: f32 = 1.25;
const BASELINE: f32 = 0.96;
const PADDING: (f32, f32) = (0.45, 0.25);
/// Accents and slanted letters reach this far out of their lines.
const OVERHANG: f32 = 0.5;
/// The usual em is 64 pixels on a card of 1200×630, and in proportion on others.
const USUAL_SIZE: (f32, f32) = (64.0 / 1200.0, 64.0 / 320.0);
const SMALLEST_SIZE: f32 = 6.0;
/// Text of the usual size shrinks until it takes at most this share of the height.
const MOST_HEIGHT: f32 = 0.84;

/// In sRGB. `None` if none of it falls inside the frame.
pub(crate) fn draw(
    lettering: &Lettering,
    frame: Rect,
    across: Placing,
    down: Placing,
) -> Result<Option<Stamp>> {
    let (text, fonts) = (&lettering.text, fonts::for_text(&lettering.text)?);
    let content = tidied(&text.content);
    let paragraphs: Vec<_> =
        content.split('\n').map(|line| Paragraph::new(line, &fonts, text.italic)).collect();
    let words: Vec<_> = paragraphs.iter().map(Paragraph::words).collect();
    let plate = text.background.filter(|colour| colour[3] > 0);
    let padding = if plate.is_some() { PADDING } else { (0.0, 0.0) };
    let line_width = |em: f32| lettering.width as f32 / em - 2.0 * padding.0;
    let block_height = |lines: usize, em: f32| (lines as f32 * LINE_HEIGHT + 2.0 * padding.1) * em;
    let lines_at = |em: f32| {
        let lines = paragraphs.iter().zip(&words).flat_map(|(paragraph, words)| {
            paragraph.lines(words, line_width(em)).into_iter().map(move |line| (paragraph, line))
        });
        lines.collect::<Vec<_>>()
    };
    let em = lettering.size.map(|size| size as f32 / 100.0).unwrap_or_else(|| {
        let usual = (frame.width as f32 * USUAL_SIZE.0)
            .min(frame.height as f32 * USUAL_SIZE.1)
            .max(2.0 * SMALLEST_SIZE);
        let longest_word = words.iter().flatten().map(|word| word.width).fold(0.0, f32::max);
        // A word is kept whole at some cost in size, but not at any.
        let fits = |em: &f32| {
            (longest_word <= line_width(*em) || *em < 0.7 * usual)
                && block_height(lines_at(*em).len(), *em) <= frame.height as f32 * MOST_HEIGHT
        };
        let sizes = std::iter::successors(Some(usual), |em| {
            Some(em * 0.92).filter(|em| *em > SMALLEST_SIZE)
        });
        sizes.into_iter().find(fits).unwrap_or(SMALLEST_SIZE)
    });
    let lines: Vec<_> = (lines_at(em).into_iter())
        .map(|(paragraph, line)| {
            let mut path = PathBuilder::new();
            (paragraph.shape(line, Some(&mut path)), path.finish())
        })
        .collect();
    let widest = lines.iter().map(|(width, _)| *width).fold(0.0, f32::max);
    let block = Size::rounded(
        ((widest + 2.0 * padding.0) * em).into(),
        block_height(lines.len(), em).into(),
    );

    // Only what falls inside the frame is drawn, however large the text is.
    let reach = (OVERHANG * em).ceil() as i64;
    let span = |placing: Placing, length: u32, side: u32| {
        let start = placing.starts(length, side).next()?;
        let (first, end) =
            ((start - reach).max(0), (start + i64::from(length) + reach).min(side.into()));
        (first < end).then(|| ((start - first) as f32, first as i32, (end - first) as u32))
    };
    let spans = span(across, block.width, frame.width).zip(span(down, block.height, frame.height));
    let Some(((left, x, width), (top, y, height))) = spans.filter(|_| widest > 0.0) else {
        return Ok(None);
    };
    let Some(mut pixmap) = Pixmap::new(width, height) else { return Ok(None) };
    if let Some((colour, rect)) =
        plate.zip(tiny_skia::Rect::from_xywh(left, top, block.width as f32, block.height as f32))
    {
        pixmap.fill_rect(
            rect,
            &Paint { anti_alias: false, ..paint(colour) },
            tiny_skia::Transform::identity(),
            None,
        );
    }
    let alignment = match across {
        Placing::Start(_) => 0.0,
        Placing::End(_) => 1.0,
        _ => 0.5,
    };
    for (row, (line_width, path)) in lines.iter().enumerate() {
        let x = left + (padding.0 + (widest - line_width) * alignment) * em;
        let baseline = (top + (padding.1 + row as f32 * LINE_HEIGHT + BASELINE) * em).round();
        let is_near = (-2.0 * em..height as f32 + 2.0 * em).contains(&baseline);
        let placed = tiny_skia::Transform::from_row(em, 0.0, 0.0, em, x, baseline);
        if let Some(path) = path.clone().filter(|_| is_near).and_then(|path| path.transform(placed))
        {
            pixmap.fill_path(
                &path,
                &paint(text.colour),
                FillRule::Winding,
                tiny_skia::Transform::identity(),
                None,
            );
        }
    }
    let raster =
        Raster::new(Size::new(width, height), Layout::Premultiplied, pixmap.take()).straight();
    Ok(Some(Stamp { raster, frame, across: Placing::Start(x), down: Placing::Start(y) }))
}

/// With one kind of line break, and no other control character.
fn tidied(content: &str) -> String {
    let content = content.replace("\r\n", "\n");
    let tidy = |character: char| match character {
        '\n' | '\r' | '\u{b}' | '\u{c}' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '\t' => Some(' '),
        _ => Some(character).filter(|character| !character.is_control()),
    };
    content.chars().filter_map(tidy).collect()
}

fn paint([red, green, blue, alpha]: [u8; 4]) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color(Color::from_rgba8(red, green, blue, alpha));
    paint
}
