//! Bounds the time and memory that drawing a page will take, by a run that paints nothing.
//!
//! The renderer keeps the edges of every shape, and every picture, tile and mask, until the end.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use hayro::hayro_interpret::font::{Glyph, GlyphRun};
use hayro::hayro_interpret::{
    BlendMode, CacheKey, ClipPath, Device, DrawMode, DrawProps, Image, ImageDrawProps, Paint,
    SoftMask,
};
use hayro::hayro_syntax::object::Stream;
use hayro::kurbo::{Affine, BezPath, PathEl, Point, Rect, Vec2};

use super::checkpoints::give_up;
use super::purse::{too_complex, too_costly};
use crate::model::kind::Kind;
use crate::model::limits::Limits;
use crate::model::stop::Stop;

/// In nanoseconds, roughly.
const MOST_WORK: f64 = 6e9;
/// Of patterns, masks and glyphs within each other.
const DEEPEST: u32 = 12;
const MOST_LAYERS: u32 = 256;
/// How far from the surface, in pixels, a curve or a stroke may reach. They are cut into lines
/// along all their length.
const FARTHEST_CURVE: f64 = (1u32 << 24) as f64;

pub(super) struct Budget<'a> {
    limits: &'a Limits,
    stop: Stop<'a>,
    pub(super) surface: Rect,
    most_bytes: f64,
    held: f64,
    work: f64,
    depth: u32,
    layers: u32,
    /// The bytes that each open clip holds.
    clips: Vec<f64>,
    pixels: u64,
    /// Those that are drawn already for this surface.
    masks: HashSet<u128>,
    outlines: HashMap<u128, Rc<BezPath>>,
}

impl<'a> Budget<'a> {
    pub(super) fn new(surface: Rect, most_bytes: u64, limits: &'a Limits, stop: Stop<'a>) -> Self {
        Self {
            limits,
            stop,
            surface,
            most_bytes: most_bytes as f64,
            held: 0.0,
            work: 0.0,
            depth: 0,
            layers: 0,
            clips: Vec::new(),
            pixels: 0,
            masks: HashSet::new(),
            outlines: HashMap::new(),
        }
    }

    /// `kept` bytes stay until the surface is finished, and `brief` ones do not.
    pub(super) fn spend(&mut self, work: f64, kept: f64, brief: f64) {
        self.stop.check().unwrap_or_else(|stopped| give_up(stopped));
        self.work += work + 200.0;
        self.held += kept;
        let is_affordable = self.work <= MOST_WORK && self.held + brief <= self.most_bytes;
        if !is_affordable {
            give_up(too_costly());
        }
    }

    fn nested(&mut self, draw: impl FnOnce(&mut Self)) {
        self.depth += 1;
        if self.depth > DEEPEST {
            give_up(too_complex("its patterns, masks or glyphs are nested too deeply"));
        }
        self.spend(4000.0, 0.0, 0.0);
        draw(self);
        self.depth -= 1;
    }

    /// Draws on a surface of its own, of which so many bytes a pixel are then kept.
    pub(super) fn apart(&mut self, surface: Rect, kept: f64, draw: impl FnOnce(&mut Self)) {
        let outer = (self.surface, self.held, std::mem::take(&mut self.masks));
        self.surface = surface;
        self.spend(surface.area() * 4.0 + 20e3, surface.area() * 5.0, 0.0);
        self.nested(draw);
        (self.surface, self.held, self.masks) = outer;
        self.spend(0.0, surface.area() * kept, 0.0);
    }

    fn mask(&mut self, mask: Option<&SoftMask<'_>>) {
        if let Some(mask) = mask.filter(|mask| self.masks.insert(mask.cache_key())) {
            self.apart(self.surface, 1.0, |this| mask.interpret(this));
        }
    }

    /// Gives the part of the surface that it may touch.
    fn shape(&mut self, path: &BezPath, transform: Affine, mode: Option<&DrawMode>) -> Rect {
        let side = self.surface.width() + self.surface.height();
        let (mut bounds, mut last) = (None::<Rect>, None::<Point>);
        let (mut edges, mut length, mut has_curves) = (0.0, 0.0, false);
        let mut start = Point::ZERO;
        for element in path.elements() {
            let points = match *element {
                PathEl::MoveTo(to) => {
                    (start, last) = (to, None);
                    [Some(to), None, None]
                }
                PathEl::LineTo(to) => [Some(to), None, None],
                PathEl::QuadTo(a, to) => [Some(a), Some(to), None],
                PathEl::CurveTo(a, b, to) => [Some(a), Some(b), Some(to)],
                PathEl::ClosePath => [Some(start), None, None],
            };
            has_curves |= points[1].is_some();
            for point in points.into_iter().flatten() {
                let (from, to) = (last.replace(point).unwrap_or(point), transform * point);
                let step = Rect::from_points(transform * from, to);
                let span = step.width() + step.height();
                length += from.distance(point);
                edges += if step.overlaps(self.surface) { span.min(side) + 4.0 } else { 0.0 };
                edges += if has_curves { span.sqrt() } else { 0.0 };
                bounds = Some(bounds.map_or(step, |bounds| bounds.union(step)));
            }
        }
        let (mut bounds, mut pieces) = (bounds.unwrap_or_default(), path.elements().len() as f64);
        if let Some(DrawMode::Stroke(stroke) | DrawMode::FillAndStroke(_, stroke)) = mode {
            let (across, down) = advances(transform);
            let width = f64::from(stroke.line_width.abs()) * across.max(down);
            if !stroke.dash_array.is_empty() {
                let period = f64::from(stroke.dash_array.iter().sum::<f32>()).max(1e-9);
                let length = length + f64::from(stroke.dash_offset.abs());
                pieces += length / period * stroke.dash_array.len() as f64;
            }
            edges = 2.0 * edges + pieces * (4.0 + 2.0 * width.min(side));
            (bounds, has_curves) = (bounds.inflate(width, width), true);
            pieces *= 3.0 + width.sqrt();
        }
        let reach = [bounds.x0, bounds.y0, bounds.x1, bounds.y1];
        if has_curves && reach.iter().any(|edge| edge.abs() > FARTHEST_CURVE) {
            give_up(too_complex("a shape reaches too far outside the picture"));
        }
        let touched = bounds.intersect(self.surface);
        let kept =
            (4.0 * edges).min(2.0 * touched.inflate(4.0, 4.0).area()) + 8.0 * touched.height();
        let work = touched.area() / 8.0 + 5.0 * edges + 40.0 * pieces;
        self.spend(work, kept + 64.0, 8.0 * edges + 100.0 * pieces);
        touched
    }
}

/// The pixels to a unit along each of its axes.
pub(super) fn advances(transform: Affine) -> (f64, f64) {
    let [a, b, c, d, ..] = transform.as_coeffs();
    (Vec2::new(a, b).length(), Vec2::new(c, d).length())
}

impl<'a> Device<'a> for Budget<'_> {
    fn draw_path(&mut self, path: &BezPath, props: DrawProps<'a>, mode: &DrawMode) {
        let touched = self.shape(path, props.transform, Some(mode));
        self.mask(props.soft_mask.as_ref());
        self.paint(&props.paint, touched);
    }

    fn draw_glyph_run(&mut self, run: &GlyphRun<'_, 'a>, props: DrawProps<'a>, mode: &DrawMode) {
        let mut touched = None::<Rect>;
        for glyph in run.glyphs() {
            match &**glyph {
                Glyph::Outline(outline) => {
                    let (key, known) = (outline.identifier().cache_key(), self.outlines.len());
                    let path = self.outlines.entry(key).or_insert_with(|| outline.outline().into());
                    let path = path.clone();
                    // The renderer keeps each outline, and some at each place for a moment.
                    let bytes = size_of_val(path.elements()) as f64;
                    let is_new = self.outlines.len() > known;
                    let kept = if is_new { 2.0 * bytes } else { 0.0 };
                    self.spend(0.0, kept, bytes * run.glyphs().len() as f64);
                    let placed = glyph.transform() * &*path;
                    let part = self.shape(&placed, props.transform, Some(mode));
                    touched = Some(touched.map_or(part, |touched| touched.union(part)));
                }
                Glyph::Type3(drawn) => self.nested(|this| {
                    this.spend(0.0, 0.0, 1024.0 * run.glyphs().len() as f64);
                    drawn.interpret(this, props.transform, glyph.transform(), &props.paint);
                }),
            }
        }
        self.mask(props.soft_mask.as_ref());
        touched.inspect(|touched| self.paint(&props.paint, *touched));
    }

    fn draw_image(&mut self, image: Image<'a, '_>, props: ImageDrawProps<'a>) {
        let (width, height) = (f64::from(image.width()), f64::from(image.height()));
        let bounds = props.transform.transform_rect_bbox(Rect::new(0.0, 0.0, width, height));
        if !bounds.overlaps(self.surface) {
            return;
        }
        let (across, down) = advances(props.transform);
        // A picture is resized to its place if it shrinks in either direction.
        let kept = |pixels: (f64, f64)| match [across * width, down * height].map(f64::ceil) {
            [a, b] if a < pixels.0 || b < pixels.1 => a.min(32767.0) * b.min(32767.0),
            _ => pixels.0 * pixels.1,
        };
        let mut sizes = vec![(width, height)];
        if let Image::Raster(raster) = &image {
            let dict = raster.stream().dict();
            let mask = dict.get::<Stream<'_>>("SMask").or_else(|| dict.get("Mask"));
            let size =
                mask.and_then(|mask| mask.dict().get("Width").zip(mask.dict().get("Height")));
            sizes.extend(size.filter(|size| *size != (width, height)));
        }
        let touched = bounds.intersect(self.surface);
        for size in sizes {
            self.pixels = self.pixels.saturating_add((size.0 * size.1) as u64);
            self.limits.check_embedded(Kind::Pdf, self.pixels).unwrap_or_else(|it| give_up(it));
            let work = 10.0 * (size.0 * size.1 + kept(size)) + 3.0 * touched.area() + 5e3;
            self.spend(work, 4.0 * kept(size) + 512.0, 4.0 * kept(size));
        }
        self.mask(props.soft_mask.as_ref());
        if let Image::Stencil(stencil) = image {
            let paint = |_, paint: &Paint<'a>| {
                if matches!(paint, Paint::Pattern(_)) {
                    self.apart(self.surface, 1.0, |_| ());
                    self.paint(paint, touched);
                }
            };
            stencil.with_stencil(paint, None);
        }
    }

    fn push_clip_path(&mut self, clip: &ClipPath) {
        let (held, work) = (self.held, self.work);
        let touched = self.shape(&clip.path, Affine::IDENTITY, None);
        // Nothing is filled, and its edges go when it is closed.
        self.work = work.max(self.work - touched.area() / 8.0);
        self.clips.push(self.held - held);
        // Every form and pattern cell starts with one, and stands here for its first commands.
        self.spend(4000.0, 0.0, 0.0);
    }

    fn pop_clip(&mut self) {
        self.held -= self.clips.pop().unwrap_or(0.0);
    }

    fn push_transparency_group(&mut self, _: f32, mask: Option<SoftMask<'a>>, _: BlendMode) {
        self.layers += 1;
        if self.layers > MOST_LAYERS {
            give_up(too_complex("its groups are nested too deeply"));
        }
        self.mask(mask.as_ref());
        let rows = f64::from(self.layers) * 64.0 * self.surface.width();
        self.spend(self.surface.height() * 4.0, 256.0, rows);
    }

    fn pop_transparency_group(&mut self) {
        self.layers = self.layers.saturating_sub(1);
    }
}
