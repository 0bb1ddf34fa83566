//! SVG and SVGZ, drawn by resvg. No file or URL that a drawing names is ever loaded.

mod budget;
mod css;
mod references;
mod text;

use std::str::FromStr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};

use resvg::tiny_skia::{PixmapMut, Transform};
use resvg::usvg::roxmltree::Node;
use resvg::usvg::{self, FontdbResolver, ImageHrefResolver, ImageKind, Resolvers, Tree, fontdb};
use svgtypes::{Length, LengthUnit, ViewBox};

use self::budget::Budget;
pub(crate) use self::text::{inflate, most_text};
use super::recognise::recognise;
use crate::model::error::{Error, Result};
use crate::model::geometry::{Rect, Size};
use crate::model::header::Header;
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::raster::{Layout, Raster};
use crate::model::source::Source;
use crate::model::stop::Stop;

const GRAIN: u32 = 256;
/// What a browser gives a drawing that names no size.
const DEFAULT_SIZE: (f64, f64) = (300.0, 150.0);
/// Enough for [`references::DEEPEST`] levels many times over. Only what is used gets committed.
const STACK_BYTES: usize = 64 << 20;

/// Loaded when a drawing first has text.
static FONTS: LazyLock<FontdbResolver> = LazyLock::new(|| FontdbResolver::new(system_fonts));

/// Renders a raster source as an upright PNG in sRGB.
pub(crate) type ToPng = fn(Vec<u8>, &Source) -> Result<Vec<u8>>;

/// What the pictures inside one drawing share.
struct Embedding<'a> {
    limits: &'a Limits,
    to_png: ToPng,
    /// The pixels given to `to_png` so far, which all pictures take from one limit.
    converted: AtomicU64,
}

impl<'a> Embedding<'a> {
    fn new(limits: &'a Limits, to_png: ToPng) -> Self {
        Self { limits, to_png, converted: AtomicU64::new(0) }
    }
}

fn too_complex(reason: &str) -> Error {
    Error::OverLimit(format!("the SVG passes the limits for rasterising: {reason}"))
}

pub(super) fn probe(bytes: &[u8], limits: &Limits, to_png: ToPng) -> Result<Header> {
    let text = text::read(bytes)?;
    let size = match text::parse(&text) {
        Ok(document) => declared_size(document.root_element()).or_else(|| {
            let size = on_deep_stack(|| {
                convert(&text, &Embedding::new(limits, to_png), true).map(|tree| tree.size())
            })
            .ok()?;
            Some((size.width().into(), size.height().into()))
        }),
        // Too much to rasterise, but it can still be delivered as it is.
        Err(Error::OverLimit(_)) => None,
        Err(error) => return Err(error),
    };
    let (width, height) = size.unwrap_or(DEFAULT_SIZE);
    // A drawing's units are arbitrary, so a huge one is not refused but taken at the top size.
    let top_side = f64::from(limits.max_output_side.min(1 << 20));
    let units = f64::from(GRAIN) * (top_side / width.max(height)).min(1.0);
    Ok(Header {
        grain: GRAIN,
        alpha: true,
        gzipped: text::is_gzipped(bytes),
        decoder_bytes: text.len() as u64 * 16,
        ..Header::new(Kind::Svg, Size::rounded(width * units, height * units))
    })
}

fn declared_size(root: Node<'_, '_>) -> Option<(f64, f64)> {
    let view_box = root.attribute("viewBox").and_then(|text| ViewBox::from_str(text).ok());
    let side = |name: &str, viewed: Option<f64>| {
        let length = Length::from_str(root.attribute(name)?).ok()?;
        let unit = match length.unit {
            LengthUnit::None | LengthUnit::Px => 1.0,
            LengthUnit::Em => 16.0,
            LengthUnit::Ex => 8.0,
            LengthUnit::In => 96.0,
            LengthUnit::Cm => 96.0 / 2.54,
            LengthUnit::Mm => 96.0 / 25.4,
            LengthUnit::Pt => 96.0 / 72.0,
            LengthUnit::Pc => 16.0,
            LengthUnit::Percent => viewed? / 100.0,
        };
        Some(length.number * unit)
    };
    let size = match (
        side("width", view_box.map(|b| b.w)),
        side("height", view_box.map(|b| b.h)),
        view_box,
    ) {
        (Some(width), Some(height), _) => (width, height),
        (Some(width), None, Some(viewed)) => (width, width * viewed.h / viewed.w),
        (None, Some(height), Some(viewed)) => (height * viewed.w / viewed.h, height),
        (None, None, Some(viewed)) => (viewed.w, viewed.h),
        _ => return None,
    };
    [size.0, size.1].iter().all(|side| side.is_finite() && *side > 0.0).then_some(size)
}

/// Draws `window`, in the source's units, at `size`.
pub(crate) fn draw(
    bytes: &[u8],
    source: &Source,
    window: Rect,
    size: Size,
    to_png: ToPng,
    stop: Stop<'_>,
) -> Result<Raster> {
    let text = text::read(bytes)?;
    on_deep_stack(|| {
        let tree = convert(&text, &Embedding::new(&source.limits, to_png), true)?;
        let extent = source.header.size;
        let transform = Transform::from_scale(
            extent.width as f32 / tree.size().width(),
            extent.height as f32 / tree.size().height(),
        )
        .post_translate(-(window.x as f32), -(window.y as f32))
        .post_scale(
            size.width as f32 / window.width as f32,
            size.height as f32 / window.height as f32,
        );
        Budget::check(tree.root(), transform, size)?;
        stop.check()?;
        let mut raster = Raster::blank(size, Layout::Premultiplied);
        let mut pixmap = PixmapMut::from_bytes(&mut raster.data, size.width, size.height)
            .ok_or_else(|| too_complex("the size is too large"))?;
        resvg::render(&tree, transform, &mut pixmap);
        Ok(raster)
    })
}

/// A drawing may hold pictures as data URLs, and drawings too if it is the `outermost`.
fn convert(text: &str, embedding: &Embedding<'_>, outermost: bool) -> Result<Tree> {
    let text = css::simplify(text);
    let document = text::parse(&text)?;
    references::check(&document)?;
    let embedded = |data: Arc<Vec<u8>>| match recognise(&data).ok()? {
        Kind::Svg if outermost => {
            convert(&text::read(&data).ok()?, embedding, false).ok().map(ImageKind::SVG)
        }
        Kind::Svg => None,
        _ => embedded_raster(data, embedding),
    };
    let image_href = ImageHrefResolver {
        resolve_data: Box::new(|_, data, _, _| embedded(data)),
        resolve_string: Box::new(|_, _, _| None),
    };
    let options =
        usvg::Options { font_size: 16.0, max_depth: 2 * references::DEEPEST, ..Default::default() };
    Tree::from_xmltree(&document, &options, &Resolvers { image_href, font: &*FONTS })
        .map_err(|error| Error::damaged("SVG", error))
}

/// The renderer knows no profiles, CMYK or orientation, so a picture that has them becomes a plain
/// PNG first.
fn embedded_raster(data: Arc<Vec<u8>>, embedding: &Embedding<'_>) -> Option<ImageKind> {
    let Embedding { limits, to_png, converted } = embedding;
    let source = super::probe(&data, limits, *to_png).ok()?;
    match source.header.kind {
        Kind::Jpeg if source.header.fit_to_serve => return Some(ImageKind::JPEG(data)),
        Kind::Png if source.header.fit_to_serve => return Some(ImageKind::PNG(data)),
        _ => {}
    }
    let pixels = source.header.size.area();
    if converted.fetch_add(pixels, Ordering::Relaxed) + pixels > limits.max_pixels {
        return None;
    }
    let png = to_png(Arc::unwrap_or_clone(data), &source).ok()?;
    Some(ImageKind::PNG(Arc::new(png)))
}

/// The caller's stack may be too small for the renderer's recursion.
fn on_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("svg".into()).stack_size(STACK_BYTES);
        let running =
            thread.spawn_scoped(scope, work).map_err(|error| Error::codec("from SVG", error))?;
        running.join().unwrap_or_else(|_| Err(Error::decoder_panicked()))
    })
}

/// The generic families default to Windows fonts, and text in a missing family is not drawn at all.
fn system_fonts() -> fontdb::Database {
    let mut fonts = fontdb::Database::new();
    fonts.load_system_fonts();
    let installed: Vec<String> =
        fonts.faces().filter_map(|face| Some(face.families.first()?.0.clone())).collect();
    let pick = |wishes: [&str; 4]| {
        let wish = wishes.into_iter().find(|wish| installed.iter().any(|name| name == wish));
        wish.or(installed.first().map(String::as_str)).unwrap_or_default().to_owned()
    };
    fonts.set_serif_family(pick([
        "Times New Roman",
        "Liberation Serif",
        "Noto Serif",
        "DejaVu Serif",
    ]));
    fonts.set_sans_serif_family(pick(["Arial", "Liberation Sans", "Noto Sans", "DejaVu Sans"]));
    fonts.set_monospace_family(pick([
        "Courier New",
        "Liberation Mono",
        "Noto Sans Mono",
        "DejaVu Sans Mono",
    ]));
    fonts
}
