//! SVG and SVGZ, drawn by resvg. No file or URL that a drawing names is ever loaded.

mod budget;
mod css;
mod embedded;
mod magnitude;
mod matrix;
mod references;
mod shrunk;
mod steps;
mod styles;
mod survey;
mod text;
mod transforms;

use std::str::FromStr;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, LazyLock};

use resvg::tiny_skia::{PixmapMut, Transform};
use resvg::usvg::roxmltree::{Document, Node};
use resvg::usvg::{self, FontdbResolver, ImageHrefResolver, ImageKind, Resolvers, Tree, fontdb};
use svgtypes::{Length, LengthUnit, ViewBox};

use self::budget::Budget;
use self::embedded::Embedded;
use self::shrunk::Shrunk;
use self::survey::Survey;
pub(crate) use self::text::inflate;
pub(super) use self::text::most_text;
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

const GRAIN: u32 = 256;
/// What a browser gives a drawing that names no size.
const DEFAULT_SIZE: (f64, f64) = (300.0, 150.0);

/// Loaded when a drawing first has text.
static FONTS: LazyLock<FontdbResolver> = LazyLock::new(|| FontdbResolver::new(system_fonts));

/// What the renderer is given for an embedded picture.
#[derive(Clone, Copy)]
enum Purpose<'a> {
    /// Its size alone.
    Measuring,
    Drawing(&'a Shrunk, Stop<'a>),
}

fn too_complex(reason: &str) -> Error {
    Error::OverLimit(format!("the SVG passes the limits for rasterising: {reason}"))
}

/// `text` in the CSS that the renderer knows.
fn simplified(text: &str) -> Result<String> {
    transforms::restate(css::simplify(text))
}

/// The most memory that [`probe`] takes for so much text.
pub(super) fn probing_bytes(length: usize) -> u64 {
    text::parsing_bytes(length) + measuring_bytes(length)
}

/// The largest tree that is made only to learn a drawing's size.
fn measuring_bytes(length: usize) -> u64 {
    (8 << 20) + (8 * length as u64).min(64 << 20)
}

pub(super) fn probe(bytes: &[u8], limits: &Limits) -> Result<Header> {
    let text = text::read(bytes)?;
    let (size, survey) = match text::parse(&text) {
        Ok(document) => inspect(&text, document, limits),
        // Too much to rasterise, but it can still be delivered as it is.
        Err(Error::OverLimit(_)) => (None, None),
        Err(error) => return Err(error),
    };
    let drawing = survey.as_ref().map_or_else(Drawing::default, |survey| survey.drawing);
    let picture_bytes = survey.map_or(0, |survey| survey.picture_bytes());
    let (width, height) = size.unwrap_or(DEFAULT_SIZE);
    // A drawing's units are arbitrary, so a huge one is not refused but taken at the top size.
    let top_side = f64::from(limits.max_output_side.min(1 << 20));
    let units = f64::from(GRAIN) * (top_side / width.max(height)).min(1.0);
    Ok(Header {
        grain: GRAIN,
        alpha: true,
        gzipped: text::is_gzipped(bytes),
        decoder_bytes: text::parsing_bytes(text.len()) + picture_bytes,
        drawing,
        ..Header::new(Kind::Svg, Size::rounded(width * units, height * units))
    })
}

/// The size, and the survey of a drawing that is not refused.
fn inspect(
    text: &str,
    document: Document<'_>,
    limits: &Limits,
) -> (Option<(f64, f64)>, Option<Survey>) {
    let declared = declared_size(document.root_element());
    let Ok(simple) = simplified(text) else { return (declared, None) };
    let unchanged = Some(document).filter(|_| simple == text);
    let Some(document) = unchanged.or_else(|| text::parse(&simple).ok()) else {
        return (declared, None);
    };
    let survey = Survey::of(&simple, &document, limits).ok();
    let measured = || {
        let survey = survey.as_ref().filter(|survey| {
            survey.drawing.tree_bytes() + survey.data_bytes <= measuring_bytes(text.len())
        })?;
        let size = on_deep_stack(
            Kind::Svg,
            || (),
            || Ok(convert(&document, survey, Purpose::Measuring)?.size()),
        );
        size.ok().map(|size| (size.width().into(), size.height().into()))
    };
    (declared.or_else(measured), survey)
}

fn declared_size(root: Node<'_, '_>) -> Option<(f64, f64)> {
    let view_box = root.attribute("viewBox").and_then(|text| ViewBox::from_str(text).ok());
    let side = |name: &str, viewed: Option<f64>| {
        let length = Length::from_str(root.attribute(name)?).ok()?;
        let unit = match length.unit {
            LengthUnit::Em => 16.0,
            LengthUnit::Ex => 8.0,
            LengthUnit::Percent => viewed? / 100.0,
            absolute => matrix::pixels_in(absolute)?,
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
    stop: Stop<'_>,
) -> Result<Raster> {
    let text = simplified(&text::read(bytes)?)?;
    on_deep_stack(
        Kind::Svg,
        || (),
        || {
            let document = text::parse(&text)?;
            let survey = Survey::of(&text, &document, &source.limits)?;
            stop.check()?;
            let mut tree = convert(&document, &survey, Purpose::Measuring)?;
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
            let shrunk = Budget::check(tree.root(), transform, size, source)?;
            if survey.pictures.values().any(|picture| matches!(picture, Embedded::Raster { .. })) {
                drop(tree);
                tree = convert(&document, &survey, Purpose::Drawing(&shrunk, stop))?;
            }
            drop(document);
            stop.check()?;
            let mut raster = Raster::blank(size, Layout::Premultiplied);
            let mut pixmap = PixmapMut::from_bytes(&mut raster.data, size.width, size.height)
                .ok_or_else(|| too_complex("the size is too large"))?;
            resvg::render(&tree, transform, &mut pixmap);
            Ok(raster)
        },
    )
}

fn convert(document: &Document<'_>, survey: &Survey, purpose: Purpose<'_>) -> Result<Tree> {
    convert_nested(document, survey, purpose, &AtomicU32::new(0), true)
}

/// `uses` counts those of embedded rasters, which come in the same order for either purpose.
fn convert_nested(
    document: &Document<'_>,
    survey: &Survey,
    purpose: Purpose<'_>,
    uses: &AtomicU32,
    outermost: bool,
) -> Result<Tree> {
    let embedded = |data: Arc<Vec<u8>>| {
        let hash = blake3::hash(&data);
        let (source, prepared) = match survey.pictures.get(&hash)? {
            Embedded::Raster { source, prepared } => (source, prepared),
            Embedded::Drawing { .. } if outermost => {
                let text = simplified(&text::read(&data).ok()?).ok()?;
                let tree = convert_nested(&text::parse(&text).ok()?, survey, purpose, uses, false);
                return tree.ok().map(ImageKind::SVG);
            }
            Embedded::Drawing { .. } => return None,
        };
        let number = uses.fetch_add(1, Ordering::Relaxed);
        let picture = match purpose {
            Purpose::Measuring => None,
            Purpose::Drawing(shrunk, stop) => {
                stop.check().ok()?;
                shrunk.picture(number, hash, &data, source).or_else(|| {
                    let prepared = prepared.get_or_init(|| embedded::prepare(data, source));
                    prepared.clone().map(|(kind, file)| kind(file))
                })
            }
        };
        Some(picture.unwrap_or_else(|| embedded::stand_in(source.size(), number)))
    };
    let image_href = ImageHrefResolver {
        resolve_data: Box::new(|_, data, _, _| embedded(data)),
        resolve_string: Box::new(|_, _, _| None),
    };
    let options =
        usvg::Options { font_size: 16.0, max_depth: 2 * references::DEEPEST, ..Default::default() };
    Tree::from_xmltree(document, &options, &Resolvers { image_href, font: &*FONTS })
        .map_err(|error| Error::damaged("SVG", error))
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
