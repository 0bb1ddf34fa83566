//! PDF, a page at a time, drawn by hayro.
//!
//! hayro inflates, recurses and allocates as far as a file tells it to, and a full stack or a failed
//! allocation ends the process. So it is never given the file. That is read here, within a
//! [`Purse`], and the page is [extracted](extract) as a small PDF of checked parts. A run that
//! paints nothing then [costs](budget) the page, and only after that is it drawn.

mod budget;
mod checkpoints;
mod codecs;
mod content;
mod document;
mod extract;
mod filters;
mod pages;
mod paints;
mod pictures;
mod programs;
mod purse;
mod survey;
mod syntax;
mod value;
mod writer;
mod xref;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use hayro::hayro_interpret::{Context, InterpreterCache, TransformExt, interpret_page};
use hayro::hayro_syntax::Pdf;
use hayro::kurbo::{self, Affine};
use hayro::vello_cpu::color::palette::css::WHITE;
use hayro::vello_cpu::{Pixmap, RasterizerSettings, RenderContext, Resources, TargetInit};
use hayro::{RenderCache, RenderSettings};

use self::budget::Budget;
use self::pages::Shape;
use self::purse::{Purse, too_complex};
use self::survey::{Load, Survey};
use super::deep_stack::on_deep_stack;
use crate::model::drawing::Drawing;
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::raster::{Layout, Raster};
use crate::model::source::Source;
use crate::model::stop::Stop;
use crate::pixels::channels::map_pixels;

const GRAIN: u32 = 256;
/// A page's own size, at 144 dpi: the least at which its small print can be read.
const PIXELS_TO_A_POINT: f64 = 2.0;
/// The renderer counts pixels in 16 bits.
const LONGEST_SIDE: u32 = 1 << 15;
const MIB: u64 = 1 << 20;
/// Some seconds of parsing.
const DRAWING_STEPS: u64 = 400_000_000;

fn damaged(reason: impl std::fmt::Display) -> Error {
    Error::damaged("PDF", reason)
}

/// The most memory that [`probe`] takes for a file of this length.
pub(super) fn probing_bytes(length: usize) -> u64 {
    8 * MIB + (48 * length as u64).min(160 * MIB)
}

pub(super) fn probe(bytes: &[u8], limits: &Limits) -> Result<Source> {
    if !limits.pdf {
        return Err(Error::Unsupported(
            "PDF is read only on a route with `pdf = true`, or with `--pdf`".into(),
        ));
    }
    let memory = probing_bytes(bytes.len());
    let purse = Purse::new(memory, 4_000_000 + (16 * bytes.len() as u64).min(DRAWING_STEPS / 2));
    let document = xref::open(bytes, &purse)?;
    let pages = pages::list(&document, usize::MAX)?;
    let shapes = pages.iter().map(|page| document.briefly(|| Shape::of(&document, page)));
    let shapes: Vec<_> = shapes.collect();
    let (index_bytes, mut survey) = (memory - purse.bytes_left(), Survey::new(&document));
    let mut headers = pages.iter().zip(shapes).zip(0..).map(|((page, shape), page_locator)| {
        Ok(Header { page_locator, ..header(&shape?, survey.load(page), index_bytes, limits) })
    });
    let first = headers.next().unwrap_or_else(|| Err(damaged("it has no pages")))?;
    Ok(Source::new(first, *limits, bytes.len()).with_later_pages(headers.collect()))
}

/// The memory that this sets aside is also the most that drawing the page is allowed.
fn header(shape: &Shape, load: Load, index_bytes: u64, limits: &Limits) -> Header {
    let (width, height) = shape.points();
    // A poster is not refused, but taken at the top size.
    let top_side = f64::from(limits.max_output_side.min(1 << 20));
    let units = f64::from(GRAIN) * PIXELS_TO_A_POINT.min(top_side / width.max(height));
    let (stream_bytes, most_pixels) = (load.stream_bytes.min(8 * MIB), limits.max_pixels);
    let decoder_bytes = [
        index_bytes + 8 * MIB + 40 * stream_bytes,
        load.picture_bytes.min(most_pixels.saturating_mul(4)).saturating_mul(2),
        load.decoding_bytes.min(most_pixels.saturating_mul(16)),
    ];
    let pixels = load.pixels.min(most_pixels).min(u32::MAX.into());
    Header {
        grain: GRAIN,
        decoder_bytes: decoder_bytes.map(|bytes| bytes.min(1 << 40)).iter().sum(),
        drawing: Drawing { weight: stream_bytes / 64, effects: 1, pixels, ..Drawing::default() },
        ..Header::new(Kind::Pdf, Size::rounded(width * units, height * units))
    }
}

/// Draws `window`, in the source's units, at `size` and on white.
pub(crate) fn draw(
    bytes: &[u8],
    source: &Source,
    window: Rect,
    size: Size,
    stop: Stop<'_>,
) -> Result<Raster> {
    if size.longest() > LONGEST_SIDE {
        return Err(too_complex("the size is too large"));
    }
    // The renderer takes only a signal that it can own.
    let stopped = Arc::new(AtomicBool::new(false));
    let relay = || stopped.store(stop.check().is_err(), Ordering::Relaxed);
    on_deep_stack(Kind::Pdf, relay, || {
        let purse = Purse::new(source.drawing_bytes(size), DRAWING_STEPS);
        purse.hold(7 * size.area())?;
        let pdf = lone_page(bytes, source, &purse, stop)?;
        let page = pdf.pages().first().ok_or_else(|| damaged("a page is missing"))?;
        let ((width, height), extent) = (page.render_dimensions(), source.header.size.floats());
        let (seen, wanted) = (window.size().floats(), size.floats());
        let transform = Affine::scale_non_uniform(wanted.0 / seen.0, wanted.1 / seen.1)
            * Affine::translate((-f64::from(window.x), -f64::from(window.y)))
            * Affine::scale_non_uniform(extent.0 / f64::from(width), extent.1 / f64::from(height))
            * page.initial_transform(true).to_kurbo();

        purse.hold(purse.reserved())?;
        checkpoints::run(&stopped, |settings| {
            let (surface, cache) =
                (kurbo::Rect::new(0.0, 0.0, wanted.0, wanted.1), InterpreterCache::new());
            let mut context = Context::new(transform, surface, &cache, page.xref(), settings);
            let mut budget = Budget::new(surface, purse.bytes_left(), &source.limits, stop);
            interpret_page(page, &mut context, &mut budget);
        })?;

        let mut scene = RenderContext::new(size.width as u16, size.height as u16);
        checkpoints::run(&stopped, |settings| {
            // Hinting would move letters, and make a page look different at each size. A cached
            // glyph takes ten times the memory of its edges, each time it is drawn.
            let plain = RenderSettings {
                hinting: false,
                glyph_caching: false,
                ..RenderSettings::default()
            };
            hayro::render_into(page, &RenderCache::new(), &settings, &plain, &mut scene, transform);
        })?;
        stop.check()?;
        Ok(paint(scene, size))
    })
}

fn lone_page(bytes: &[u8], source: &Source, purse: &Purse, stop: Stop<'_>) -> Result<Pdf> {
    let (document, index) = (xref::open(bytes, purse)?, source.header.page_locator as usize);
    let pages = pages::list(&document, index + 1)?;
    let page = pages.get(index).ok_or_else(|| damaged("a page is missing"))?;
    let file = extract::page(&document, page, &source.limits, stop)?;
    Pdf::new(file).map_err(|_| damaged("its page cannot be read"))
}

fn paint(mut scene: RenderContext, size: Size) -> Raster {
    scene.flush();
    let mut pixmap = Pixmap::new(scene.width(), scene.height());
    let on_white =
        RasterizerSettings { target_init: TargetInit::Clear(WHITE), ..Default::default() };
    scene.render_with(&mut pixmap, &mut Resources::default(), on_white);
    drop(scene);
    Raster::new(size, Layout::Rgb, map_pixels(pixmap.data_as_u8_slice(), |[r, g, b, _]| [r, g, b]))
}
