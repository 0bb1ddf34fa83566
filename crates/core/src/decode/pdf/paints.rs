//! What the renderer makes of a pattern or a shading, which it does anew for each shape.

use hayro::hayro_interpret::Paint;
use hayro::hayro_interpret::encode::EncodedShadingType;
use hayro::hayro_interpret::pattern::{Pattern, ShadingPattern, TilingPattern};
use hayro::hayro_interpret::shading::ShadingType;
use hayro::kurbo::{Affine, Point, Rect};

use super::budget::{Budget, advances};

const LONGEST_SIDE: f64 = u16::MAX as f64;
/// A patch is cut into 722 triangles, in a list that doubles.
const PATCH_BYTES: f64 = 722.0 * 400.0;
/// A mesh is sampled into a hash map, inside the surface or not.
const SAMPLE_BYTES: f64 = 96.0;

impl Budget<'_> {
    pub(super) fn paint(&mut self, paint: &Paint<'_>, touched: Rect) {
        match paint {
            Paint::Color(_) => {}
            Paint::Pattern(pattern) => match &**pattern {
                Pattern::Tiling(tiling) => self.tiling(tiling, touched),
                Pattern::Shading(shading) => self.shading(shading, touched),
            },
        }
    }

    fn tiling(&mut self, tiling: &TilingPattern<'_>, touched: Rect) {
        let (cell, area) = (tiling.bbox, tiling.matrix.inverse().transform_rect_bbox(touched));
        let (across, down) = advances(tiling.matrix);
        let x = Axis::new(across, tiling.x_step, (cell.x0, cell.x1), (area.x0, area.x1));
        let y = Axis::new(down, tiling.y_step, (cell.y0, cell.y1), (area.y0, area.y1));
        let count = |axis: &Axis| (axis.copies.1 - axis.copies.0 + 1.0).max(1.0);
        self.spend(3.0 * touched.area() + 2000.0 * count(&x) * count(&y), 0.0, 0.0);
        let to_tile =
            Affine::scale_non_uniform(x.scale, y.scale) * Affine::translate((-x.start, -y.start));
        let offsets = |axis: Axis| {
            (axis.copies.0 as i32..=axis.copies.1 as i32).map(move |i| f64::from(i) * axis.step)
        };
        self.apart(Rect::new(0.0, 0.0, x.pixels, y.pixels), 4.0, |this| {
            for offset in offsets(y).flat_map(|down| offsets(x).map(move |across| (across, down))) {
                tiling.interpret(this, to_tile * Affine::translate(offset), false);
            }
        });
    }

    fn shading(&mut self, shading: &ShadingPattern, touched: Rect) {
        let sampled = Rect::new(0.0, 0.0, LONGEST_SIDE, LONGEST_SIDE);
        let around = |points: &[Point]| {
            let corners = points.iter().map(|point| shading.matrix * *point);
            let bounds = corners.map(|it| Rect::from_points(it, it)).reduce(|a, b| a.union(b));
            bounds.unwrap_or_default().expand().intersect(sampled)
        };
        let (parts, part_bytes): (Vec<_>, _) = match &*shading.shading.shading_type {
            ShadingType::TriangleMesh { triangles, .. } => {
                let corners = triangles.iter().map(|it| [it.p0.point, it.p1.point, it.p2.point]);
                (corners.map(|corners| around(&corners)).collect(), 0.0)
            }
            ShadingType::CoonsPatchMesh { patches, .. } => {
                (patches.iter().map(|it| around(&it.control_points)).collect(), PATCH_BYTES)
            }
            ShadingType::TensorProductPatchMesh { patches, .. } => {
                (patches.iter().map(|it| around(&it.control_points)).collect(), PATCH_BYTES)
            }
            ShadingType::RadialAxial { .. } if is_gradient(shading, touched) => {
                return self.spend(2.0 * touched.area() + 50e3, 16e3, 0.0);
            }
            _ => (Vec::new(), 0.0),
        };
        let (count, samples) = (parts.len() as f64, parts.iter().map(Rect::area).sum::<f64>());
        let hull = parts.into_iter().reduce(|a, b| a.union(b)).unwrap_or_default();
        let work = 60.0 * (touched.area() + samples) + count * (300.0 + part_bytes);
        let brief = count * part_bytes + SAMPLE_BYTES * samples.min(hull.area());
        self.spend(work, 4.0 * touched.area(), brief);
    }
}

/// Whether it is painted as it goes, and not sampled into a picture first.
fn is_gradient(shading: &ShadingPattern, touched: Rect) -> bool {
    let encoded = shading.encode();
    let EncodedShadingType::RadialAxial(gradient) = &encoded.shading_type else { return false };
    gradient.as_svg_gradient(&encoded, touched, 1.0).is_some()
}

/// One direction of a tile: a whole step that repeats, or else just the part that is seen.
#[derive(Clone, Copy)]
struct Axis {
    start: f64,
    scale: f64,
    step: f64,
    pixels: f64,
    /// The first and the last copy of the cell that reaches into the tile.
    copies: (f64, f64),
}

impl Axis {
    fn new(scale: f64, step: f32, cell: (f64, f64), seen: (f64, f64)) -> Self {
        let step = f64::from(step.abs());
        let scale = (step * scale).round().max(1.0) / step;
        let (start, length, copies) = if seen.1 - seen.0 >= step {
            (cell.0, step, (((cell.0 - cell.1) / step).floor() + 1.0, 0.0))
        } else {
            let copies = (((seen.0 - cell.1) / step).ceil(), ((seen.1 - cell.0) / step).floor());
            (seen.0, seen.1 - seen.0, copies)
        };
        let pixels = f64::from((length * scale + 1.0) as u16);
        Self { start, scale, step, pixels, copies }
    }
}
