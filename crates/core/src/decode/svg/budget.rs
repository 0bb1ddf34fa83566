//! Bounds the time and memory that drawing an SVG will take, before it is drawn.

use std::iter::successors;

use resvg::tiny_skia::{PathSegment, Rect, Transform};
use resvg::usvg::{Group, Image, ImageKind, ImageRendering, Node, Paint, Path};

use super::embedded::number_of;
use super::shrunk::Shrunk;
use super::too_complex;
use crate::model::error::{Error, Result};
use crate::model::geometry::Size;
use crate::model::kind::Kind;
use crate::model::source::Source;
use crate::plan::memory::svg_layer_budget;

/// In pixels painted: several seconds' worth.
const MOST_WORK: f64 = 4e9;
/// A filter's step against painting one pixel.
const FILTER_WORK: f64 = 12.0;
/// Rasterising an edge against painting one pixel, for each row that it crosses.
const EDGE_WORK: f64 = 2.0;

/// How far from the surface, in pixels, a curve or a stroke may reach, and a polygon. Further out
/// the rasteriser overflows. It then panics again while it unwinds, which ends the process.
const FARTHEST_CURVE: f32 = (1 << 21) as f32;
const FARTHEST_CORNER: f32 = (1 << 28) as f32;

pub(super) struct Budget {
    work: f64,
    most_pixels: f64,
    /// The pixels of the embedded pictures that are drawn, once for each time.
    embedded: u64,
    shrunk: Shrunk,
}

/// Where a group is drawn: how large that surface is, and how many pixels are held while it is.
#[derive(Clone, Copy)]
struct Surface {
    transform: Transform,
    area: f64,
    held: f64,
}

impl Surface {
    fn check_reach(&self, rect: Rect, farthest: f32) -> Result<()> {
        let is_near = |rect: Rect| {
            [rect.left(), rect.top(), rect.right(), rect.bottom()]
                .iter()
                .all(|edge| edge.abs() <= farthest)
        };
        match rect.transform(self.transform).is_some_and(is_near) {
            true => Ok(()),
            false => Err(too_far()),
        }
    }

    fn area_of(&self, rect: Rect) -> f64 {
        let drawn = rect.transform(self.transform);
        drawn.map_or(0.0, |rect| (f64::from(rect.width()) + 1.0) * (f64::from(rect.height()) + 1.0))
    }
}

impl Budget {
    /// `root` has stand-ins for its pictures. The walk also finds how large those come out.
    pub(super) fn check(
        root: &Group,
        transform: Transform,
        size: Size,
        source: &Source,
    ) -> Result<Shrunk> {
        let area = size.area() as f64;
        let most_pixels = svg_layer_budget(source.header.drawing, size) as f64 / 4.0;
        let mut budget = Self { work: 0.0, most_pixels, embedded: 0, shrunk: Shrunk::default() };
        let outcome = budget.group(root, Surface { transform, area, held: area });
        source
            .limits
            .check_embedded(Kind::Svg, budget.embedded)
            .and(outcome)
            .map(|()| budget.shrunk)
    }

    fn note_size(&mut self, image: &Image, surface: Surface) {
        use ImageRendering::{CrispEdges, OptimizeSpeed, Pixelated};
        let Transform { sx, ky, kx, sy, .. } = surface.transform;
        let (width, height) = (image.size().width(), image.size().height());
        let drawn = Size::rounded((width * sx.hypot(ky)).into(), (height * sy.hypot(kx)).into());
        if !matches!(image.rendering_mode(), CrispEdges | OptimizeSpeed | Pixelated)
            && let Some(number) = number_of(image.kind())
        {
            self.shrunk.note(number, drawn, surface.area);
        }
    }

    fn spend(&mut self, work: f64, held: f64) -> Result<()> {
        self.work += work + 100.0;
        match self.work <= MOST_WORK && held <= self.most_pixels {
            true => Ok(()),
            false => Err(too_complex("drawing it at this size would take too much time or memory")),
        }
    }

    fn group(&mut self, group: &Group, mut surface: Surface) -> Result<()> {
        surface.transform = surface.transform.pre_concat(group.transform());
        if let Some(bounds) = group.layer_bounding_box().filter(|_| group.should_isolate()) {
            let steps =
                group.filters().iter().map(|filter| filter.nodes().len()).sum::<usize>() as f64;
            // A filter reads beyond the surface, by up to twice its size each way.
            let reach = if steps > 0.0 { 25.0 } else { 1.0 };
            surface.area = surface.area_of(bounds.to_rect()).min(surface.area * reach);
            surface.held += surface.area * (1.0 + steps.min(3.0));
            self.spend(surface.area * (3.0 + steps * FILTER_WORK), surface.held)?;
        }
        group.children().iter().try_for_each(|node| self.node(node, surface))
    }

    fn node(&mut self, node: &Node, surface: Surface) -> Result<()> {
        match node {
            Node::Path(path) => return self.path(path, surface),
            Node::Group(group) => self.group(group, surface)?,
            Node::Image(image) if matches!(image.kind(), ImageKind::SVG(_)) => {
                self.spend(surface.area * 9.0, surface.held + surface.area)?;
            }
            // The header has allowed for its memory.
            Node::Image(image) => {
                surface.check_reach(
                    image.size().to_non_zero_rect(0.0, 0.0).to_rect(),
                    FARTHEST_CORNER,
                )?;
                let pixels = f64::from(image.size().width()) * f64::from(image.size().height());
                self.embedded += pixels as u64;
                self.note_size(image, surface);
                self.spend(pixels * 8.0 + surface.area, surface.held)?;
            }
            Node::Text(_) => {}
        }
        // Clips, masks, glyphs and nested drawings, most of which have a layer of their own.
        let mut inner = Surface { held: surface.held + surface.area / 2.0, ..surface };
        // `subroots` follows a chain of clips or masks for two links, and leaves out a clip's transform.
        let mut clips = Vec::new();
        if let Node::Group(group) = node {
            inner.transform = inner.transform.pre_concat(group.transform());
            for clip in successors(group.clip_path(), |clip| clip.clip_path()) {
                let transform = inner.transform.pre_concat(clip.transform());
                self.group(clip.root(), Surface { transform, ..inner })?;
                clips.push(clip.root());
            }
            for mask in successors(group.mask(), |mask| mask.mask()).skip(2) {
                self.group(mask.root(), inner)?;
            }
        }
        let mut outcome = Ok(());
        node.subroots(|root| {
            if outcome.is_ok() && !clips.iter().any(|clip| std::ptr::eq(*clip, root)) {
                outcome = self.group(root, inner);
            }
        });
        outcome
    }

    fn path(&mut self, path: &Path, surface: Surface) -> Result<()> {
        let Some(outline) = path.data().clone().transform(surface.transform) else {
            return Err(too_far());
        };
        let is_curve =
            |segment| matches!(segment, PathSegment::QuadTo(..) | PathSegment::CubicTo(..));
        let is_polygon = path.stroke().is_none() && !outline.segments().any(is_curve);
        surface.check_reach(
            outline_bounds(path),
            if is_polygon { FARTHEST_CORNER } else { FARTHEST_CURVE },
        )?;
        let side = surface.area.sqrt() as f32;
        let length =
            |pair: &[resvg::tiny_skia::Point]| f64::from(pair[0].distance(pair[1]).min(side) + 8.0);
        let edges: f64 = outline.points().windows(2).map(length).sum();
        let area = surface.area_of(outline_bounds(path)).min(surface.area);
        let dashes = path.stroke().and_then(|stroke| stroke.dasharray()).map_or(0.0, |dashes| {
            let length: f32 =
                path.data().points().windows(2).map(|pair| pair[0].distance(pair[1])).sum();
            // The renderer gives up at a million dashes.
            f64::from(length * dashes.len() as f32 / dashes.iter().sum::<f32>()).min(1e6) * 500.0
        });
        self.spend(area / 2.0 + edges * EDGE_WORK + dashes, surface.held)?;
        for paint in
            [path.fill().map(|fill| fill.paint()), path.stroke().map(|stroke| stroke.paint())]
        {
            if let Some(Paint::Pattern(pattern)) = paint {
                let (x, y) = surface.transform.pre_concat(pattern.transform()).get_scale();
                let area =
                    f64::from(pattern.rect().width() * x) * f64::from(pattern.rect().height() * y);
                let tile = Surface {
                    transform: Transform::from_scale(x, y),
                    area,
                    held: surface.held + area,
                };
                self.spend(area, tile.held)?;
                self.group(pattern.root(), tile)?;
            }
        }
        Ok(())
    }
}

fn too_far() -> Error {
    too_complex("a shape reaches too far outside the picture")
}

fn outline_bounds(path: &Path) -> Rect {
    let bounds = path.data().bounds();
    let reach = path.stroke().map_or(0.0, |stroke| stroke.width().get());
    // Past this no float can hold the outline, which is too far out anyway.
    let reach = reach.min(1e30);
    bounds.outset(reach, reach).unwrap_or(bounds)
}
